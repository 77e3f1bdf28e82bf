#!/usr/bin/env perl
# The join node beside other extensions: scan paths that they have replaced, their
# join hooks, and their table access methods.  test/t/lib/other_extension.c plays them.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $FORCE = 'SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_nestloop = off;';
my %LOAD_AFTER = (Probed => 2_147_483_647, Loaded => 30);

# The copy of PostgreSQL that scripts/test runs has no headers.
my $headers = $ENV{SERVER_HEADERS} // (run_command([ 'pg_config', '--includedir-server' ]))[0];
my $library = PostgreSQL::Test::Utils::tempdir() . '/other_extension.so';
system_or_bail('cc', '-shared', '-fPIC', "-I$headers", '-D_GNU_SOURCE', '-o', $library, 'test/t/lib/other_extension.c');

# The server cannot prune at run time among paths that have a partition twice.
my $node = start_node('main', conf => "autovacuum = off\njit = off\nenable_partition_pruning = off");
$node->safe_psql(
	'postgres', qq{
	CREATE FUNCTION join_hook_calls() RETURNS int LANGUAGE c AS '$library';
	CREATE FUNCTION half_handler(internal) RETURNS table_am_handler LANGUAGE c AS '$library';
	CREATE ACCESS METHOD half TYPE TABLE HANDLER half_handler});
$node->safe_psql(
	'postgres', q{
	CREATE TABLE f AS SELECT 1 + i % 200 AS k FROM generate_series(1, 2000) i;
	CREATE TABLE d AS SELECT i AS k, i AS v FROM generate_series(1, 200) i;
	CREATE TABLE twice AS TABLE d;
	CREATE TABLE custom AS TABLE d;
	CREATE TABLE halved USING half AS TABLE d;
	CREATE TABLE partly_twice (LIKE d) PARTITION BY RANGE (k);
	CREATE TABLE partly_custom (LIKE d) PARTITION BY RANGE (k);
	CREATE TABLE partly_halved (LIKE d) PARTITION BY RANGE (k);
	SELECT format('CREATE TABLE plain_%s PARTITION OF partly_%1$s FOR VALUES FROM (1) TO (101)', kind),
		format('CREATE TABLE %s_part PARTITION OF partly_%1$s FOR VALUES FROM (101) TO (201) USING %s', kind,
			CASE kind WHEN 'halved' THEN 'half' ELSE 'heap' END),
		format('INSERT INTO partly_%s TABLE d', kind),
		format('CREATE INDEX ON %s USING detmphf (k) INCLUDE (v)', kind),
		format('CREATE INDEX ON partly_%s USING detmphf (k) INCLUDE (v)', kind)
	FROM unnest('{twice,custom,halved}'::text[]) kind \gexec
	CREATE INDEX ON d USING detmphf (k) INCLUDE (v);
	ANALYZE});

sub run
{
	my ($commands) = @_;
	return $node->safe_psql('postgres', "LOAD '$library'; $commands");
}

# The query gives so many rows, as it does without the node.  With has_node, each way of running is seen to run.
sub check
{
	my ($name, $from, $rows, $has_node) = @_;
	my $query = "SELECT count(i.v), sum(i.v) FROM $from";
	my $expected = run("SET detmphf.enable_join = off; $query");

	like($expected, qr/^$rows[|]/, "$name: PostgreSQL's own plan");
	for my $way (sort keys %LOAD_AFTER)
	{
		my $settings = "$FORCE SET detmphf.join_load_after = $LOAD_AFTER{$way};";
		my ($ran) = run("$settings EXPLAIN ANALYZE $query") =~ /Inner Side: (\w+)/;

		is(run("$settings $query"), $expected, "$name: $way");
		is($ran, $has_node ? $way : undef, "$name: what ran");
	}
	return;
}

check('an inner table that is read twice', 'f LEFT JOIN twice i USING (k)', 4000, 0);
check('an inner partition that is read twice', 'f LEFT JOIN partly_twice i USING (k)', 3000, 0);
check('an inner table with a custom scan', 'f LEFT JOIN custom i USING (k)', 0, 0);
check('an inner partition with a custom scan', 'f LEFT JOIN partly_custom i USING (k)', 1000, 0);
check('an outer table that is read twice', 'twice JOIN d i USING (k)', 400, 1);
check('an outer partition with a custom scan', 'partly_custom o JOIN d i ON i.k = o.v', 100, 1);
check('an outer table of another method', 'halved o JOIN d i ON i.k = o.v', 100, 1);
check('an outer partition of another method', 'partly_halved o JOIN d i ON i.k = o.v', 150, 1);
check('an inner table of another method', 'f LEFT JOIN halved i USING (k)', 1000, 1);
check('an inner partition of another method', 'f LEFT JOIN partly_halved i USING (k)', 1500, 1);

$node->safe_psql('postgres', 'ALTER DATABASE postgres SET enable_partition_pruning = on');
check('a partition that is read twice, but pruned', 'f LEFT JOIN partly_twice i ON i.k = f.k AND i.k < 101', 1000, 1);

for my $order ([ $library, 'detmphf' ], [ 'detmphf', $library ])
{
	like(
		$node->safe_psql(
			'postgres',
			"LOAD '$order->[0]'; LOAD '$order->[1]'; $FORCE EXPLAIN SELECT FROM f JOIN d USING (k); SELECT join_hook_calls()"),
		qr/detmphf join.*^2$/ms,
		'both join hooks run, with ours loaded ' . ($order->[0] eq 'detmphf' ? 'first' : 'last'));
}

done_testing;
