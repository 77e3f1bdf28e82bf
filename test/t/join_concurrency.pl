#!/usr/bin/env perl
# Joins stay right beside writers and VACUUM, on a primary and its standby, in each
# way of running and with nothing preloaded.  A damaged page gives the index's error.
use strict;
use warnings;
use autodie qw(open close seek);
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $FORCE = 'SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_nestloop = off;';
my $JOIN = 'SELECT count(*) AS rows, sum(v) AS total FROM f JOIN d USING (k)';

my $primary = start_node('primary', allows_streaming => 1, conf => "autovacuum = off\njit = off\nwork_mem = 256kB\nhash_mem_multiplier = 1");

# Every transaction of the writers keeps one row for each key, and the sum of v at 0.
# Most entries are on pending pages.  check_join fails on a wrong answer, or if the node ran in another way.
$primary->safe_psql(
	'postgres', q{
	CREATE TABLE d (k int PRIMARY KEY, v int, pad text) WITH (fillfactor = 90);
	INSERT INTO d SELECT i, 0, repeat('p', 100) FROM generate_series(1, 1000) i;
	CREATE INDEX d_k ON d USING detmphf (k) INCLUDE (v);
	INSERT INTO d SELECT i, 0, repeat('p', 100) FROM generate_series(1001, 5000) i;
	CREATE TABLE f AS SELECT 1 + i * 7 % 5000 AS k FROM generate_series(1, 20000) i;
	CREATE PROCEDURE check_join(way text, load_after int, memory text) LANGUAGE plpgsql AS $$
	DECLARE
		counted text;
		plan jsonb;
	BEGIN
		PERFORM set_config('detmphf.join_load_after', load_after::text, true), set_config('work_mem', memory, true);
		FOREACH counted IN ARRAY '{v,pad}'::text[] LOOP
			EXECUTE format('EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON)
				SELECT 1 / (count(%s) = 20000 AND sum(v) = 0)::int FROM f JOIN d USING (k)', counted) INTO plan;
			ASSERT plan #>> '{0,Plan,Plans,0,Inner Side}' = way, plan::text;
		END LOOP;
	END $$;
	VACUUM ANALYZE f, d});

sub pending_pages
{
	return $primary->safe_psql('postgres', q{SELECT pending_pages FROM detmphf_index_info('d_k')});
}

cmp_ok(pending_pages(), '>', 8, 'there are many pending pages');
my $standby = start_standby($primary, 'standby', conf => "hot_standby_feedback = on\nmax_standby_streaming_delay = -1");
$primary->wait_for_catchup($standby);

like($_->safe_psql('postgres', "EXPLAIN $JOIN"), qr/Custom Scan \(detmphf join\)/, 'the first query of a session has the node')
  for $primary, $standby;

sub script
{
	my ($name, $text) = @_;
	my $path = $primary->basedir . "/$name.sql";
	append_to_file($path, $text);
	return $path;
}

my $reader = script(
	'reader', <<"END");
$FORCE
\\set row random(1, 19999)
CALL check_join('Probed', 2147483647, '256kB');
CALL check_join('Loaded', 0, '4MB');
CALL check_join('Loaded', :row, '4MB');
CALL check_join('Too Large', :row, '64kB');
END
my $mover = script(
	'mover', <<'END');
\set a random(1, 2500)
\set b random(2501, 5000)
BEGIN;
SELECT pg_advisory_xact_lock(1);
UPDATE d SET v = v + 1 WHERE k = :a;
WITH gone AS (DELETE FROM d WHERE k = :b RETURNING *) INSERT INTO d SELECT k, v - 1, pad FROM gone;
COMMIT;
BEGIN;
SELECT pg_advisory_xact_lock(1);
UPDATE d SET v = v + 100 WHERE k = :a;
ROLLBACK;
END
my $vacuum = script('vacuum', "VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) d;\n");

sub pgbench_command
{
	my ($node, @arguments) = @_;
	return [ 'pgbench', '--no-vacuum', '--random-seed=1', @arguments, $node->connstr('postgres') ];
}

my $output = q{};
my $on_standby = IPC::Run::start(pgbench_command($standby, '--transactions=25', "--file=$reader"), '>&', \$output);
command_ok(
	pgbench_command($primary, '--client=4', '--transactions=120', "--file=$reader\@1", "--file=$mover\@12", "--file=$vacuum\@1"),
	'joins on the primary are right beside writers and VACUUM');
ok($on_standby->finish, 'so are those on the standby') or diag $output;
cmp_ok(pending_pages(), '>', 8, 'there still are many pending pages');

$primary->safe_psql('postgres', 'REINDEX INDEX d_k; VACUUM d');
$primary->wait_for_catchup($standby);
is($standby->safe_psql('postgres', "$FORCE $JOIN"), '20000|0', 'the standby follows a REINDEX');
cmp_ok($primary->safe_psql('postgres', 'SELECT count(*) FROM d WHERE v <> 0'), '>', 100, 'the writers did write');
$standby->stop;

# The hook is there in every database once the library is loaded.
$primary->safe_psql('postgres', 'CREATE DATABASE plain TEMPLATE template0');
is( $primary->safe_psql(
		'plain', q{LOAD 'detmphf'; CREATE TABLE t (k int PRIMARY KEY); INSERT INTO t VALUES (1), (2);
		SELECT count(*) FROM t a JOIN t b USING (k)}),
	2,
	'a database without the extension joins as before');

my ($file, $at) = split /[|]/, $primary->safe_psql(
	'postgres', q{SELECT pg_relation_filepath('d_k'), sealed_pages * current_setting('block_size')::int + 2000
	FROM detmphf_index_info('d_k')});
$primary->stop;
run_log([ 'pg_checksums', '--disable', $primary->data_dir ]);
open my $handle, '+<:raw', $primary->data_dir . "/$file";
seek $handle, $at, 0;
print {$handle} 'damage';
close $handle;
$primary->start;
my (undef, undef, $error) = $primary->psql('postgres', "$FORCE $JOIN");
like($error, qr/index "d_k" is corrupted.*REINDEX/s, 'a damaged page is reported');

done_testing;
