#!/usr/bin/env perl
# A crash during and right after a build, and unlogged tables.
use strict;
use warnings;
use DetmphfTest;
use Test::More;

my $node = start_node('node', conf => 'wal_level = replica');

sub crash
{
	$node->stop('immediate');
	$node->start;
	return;
}

sub sql
{
	my ($statements) = @_;
	return $node->safe_psql('postgres', $statements);
}

my $state = q{SELECT sealed_rows, pending_rows, digest, detmphf_index_verify('t_k') FROM detmphf_index_info('t_k')};

# The build stops at row 40000 for as long as another session holds a lock.
sql(q{
	CREATE FUNCTION gate(k int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
		'BEGIN IF k = 40000 THEN PERFORM pg_advisory_xact_lock_shared(1); END IF; RETURN k; END';
	CREATE TABLE t AS SELECT generate_series(1, 50000) k;
	CREATE INDEX t_k ON t USING detmphf (gate(k));
	INSERT INTO t SELECT generate_series(1, 1000);
	CREATE UNLOGGED TABLE u AS SELECT generate_series(1, 1000) k;
	CREATE INDEX u_k ON u USING detmphf (k) WITH (store_keys = off);});
my $before = sql($state);

my $holder = $node->background_psql('postgres');
$holder->query_safe('SELECT pg_advisory_lock(1)');
my $builder = $node->background_psql('postgres');
$builder->query_until(qr/started/, "SET maintenance_work_mem = '1MB';\n\\echo started\nREINDEX INDEX t_k;\n");
ok( $node->poll_query_until(
		'postgres', q{
		SELECT phase = 'building index: scanning table' AND blocks_done > 0 AND wait_event = 'advisory'
			AND EXISTS (SELECT FROM pg_ls_tmpdir())
		FROM pg_stat_progress_create_index JOIN pg_stat_activity USING (pid)}),
	'the build reports its phase, and spills past maintenance_work_mem');
crash();
$_->{run}->kill_kill for $holder, $builder;
is(sql($state), $before, 'a crash during a build leaves the old index');

is( sql(q{
		SELECT sealed_rows, store_keys FROM detmphf_index_info('u_k');
		INSERT INTO u SELECT generate_series(1, 1000);
		SET enable_seqscan = off;
		SELECT k, detmphf_index_verify('u_k') FROM u WHERE k = 5}),
	"0|f\n5|t",
	'an unlogged index is empty after a crash, and works');

my $uncommitted = $node->background_psql('postgres');
$uncommitted->query_safe('BEGIN; REINDEX INDEX t_k');
sql('CHECKPOINT');
crash();
$uncommitted->{run}->kill_kill;
is(sql($state), $before, 'so does a crash between the build and its commit');

for my $level (qw(replica minimal))
{
	$node->append_conf('postgresql.conf', "wal_level = $level\nmax_wal_senders = 0");
	$node->restart;
	$before = sql("BEGIN; REINDEX INDEX t_k; INSERT INTO t SELECT generate_series(1, 1000); COMMIT; $state");
	crash();
	is(sql($state), $before, "a committed build survives a crash with wal_level = $level");
	$before = sql("BEGIN; TRUNCATE t; INSERT INTO t SELECT generate_series(1, 30000); COMMIT; $state");
	crash();
	is(sql($state), $before, 'so does a reload');
	like($before, qr/^30000[|]0[|]/, 'which is sealed');
}

my $other = $node->background_psql('postgres');
$other->query_safe('CREATE TEMPORARY TABLE mine (k int); CREATE INDEX mine_k ON mine USING detmphf (k)');
for my $function (qw(detmphf_index_info detmphf_index_verify))
{
	my (undef, undef, $error) = $node->psql('postgres', "SELECT $function(oid) FROM pg_class WHERE relname = 'mine_k'");
	like($error, qr/cannot access temporary indexes of other sessions/, "$function keeps out of another session's index");
}
is(sql(q{SELECT count(*) FROM detmphf_indexes WHERE index::text LIKE '%mine_k'}), 0, 'and so does detmphf_indexes');
$other->quit;

done_testing();
