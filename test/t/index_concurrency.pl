#!/usr/bin/env perl
# Writers, readers and VACUUM on one index at once, a crash among them, and a
# standby that replays it all with wal_consistency_checking.
use strict;
use warnings;
use DetmphfTest;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

my $primary = start_node('primary', allows_streaming => 1, conf => 'autovacuum = off');
$primary->safe_psql(
	'postgres', q{
	CREATE TABLE t (id serial, k int, s text);
	INSERT INTO t (k, s) SELECT i % 2000, i % 2000 FROM generate_series(1, 6000) i;
	CREATE INDEX t_k ON t USING detmphf (k) INCLUDE (id);
	CREATE INDEX t_s ON t USING detmphf (s) WITH (store_keys = off);

	-- Being stable, it uses one snapshot throughout.
	CREATE FUNCTION compare(keys int[]) RETURNS boolean STABLE LANGUAGE plpgsql SET enable_seqscan = off SET jit = off AS $$
	DECLARE
		expected int[] := ARRAY(SELECT id FROM t WHERE k + 0 = ANY (keys) ORDER BY id);
	BEGIN
		ASSERT ARRAY(SELECT id FROM t WHERE k = ANY (keys) ORDER BY id) = expected, 'with keys';
		ASSERT ARRAY(SELECT id FROM t WHERE s = ANY (keys::text[]) ORDER BY id) = expected, 'without keys';
		RETURN true;
	END $$;
	CREATE VIEW verified AS SELECT detmphf_index_verify('t_k') AND detmphf_index_verify('t_s')
		AND compare(ARRAY(SELECT generate_series(0, 3000)));
	-- A crash can leave the primary's file longer than the standby's.
	CREATE VIEW summary AS SELECT to_jsonb(detmphf_index_info(name::regclass)) - 'bytes' FROM unnest('{t_k,t_s}'::text[]) name;
});
my $standby = start_standby($primary, 'standby', conf => 'max_standby_streaming_delay = -1');

# Key 0 is frequent, and so gets a chain.
my %scripts = (
	'insert@8' => q{
		\set k random(0, 3000)
		INSERT INTO t (k, s) SELECT k, k FROM unnest(ARRAY[:k, :k + 1, :k + 2, 0, 0]) k, generate_series(1, 3);},
	'rollback@2' => q{
		BEGIN;
		INSERT INTO t (k, s) SELECT i % 2 * i, i % 2 * i FROM generate_series(1, 40) i;
		ROLLBACK;},
	'update@4' => q{
		\set k random(0, 3000)
		UPDATE t SET k = k + 1, s = k + 1 WHERE ctid = ANY (ARRAY(SELECT ctid FROM t WHERE k = :k FOR UPDATE SKIP LOCKED));},
	'delete@4' => q{
		\set k random(1, 3000)
		DELETE FROM t WHERE ctid = ANY (ARRAY(SELECT ctid FROM t WHERE k IN (0, :k) LIMIT 12 FOR UPDATE SKIP LOCKED));},
	# Leaves a chain of dead entries among live ones, for VACUUM to free while the others use it.
	'batch@1' => q{
		\set k random(1, 3)
		BEGIN;
		INSERT INTO t (k, s) SELECT :k, :k FROM generate_series(1, 1200);
		ROLLBACK;
		INSERT INTO t (k, s) VALUES (:k, :k);},
	'read@6' => q{
		\set k random(1, 3000)
		\set bitmap random(0, 1)
		SET enable_bitmapscan = :bitmap;
		SELECT compare(ARRAY[0, 1 + :k % 3, :k, :k + 1]);},
	'vacuum@1' => 'VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t;');

my $directory = PostgreSQL::Test::Utils::tempdir;
my @pgbench = ('pgbench', '--no-vacuum', '--client=4', '--random-seed=1', $primary->connstr('postgres'));
for my $name (sort keys %scripts)
{
	append_to_file("$directory/" . ($name =~ s/@.*//r), $scripts{$name});
	splice @pgbench, 1, 0, "--file=$directory/$name";
}

sub pgbench
{
	my ($transactions) = @_;
	return [ $pgbench[0], "--transactions=$transactions", @pgbench[ 1 .. $#pgbench ] ];
}

sub check_both
{
	my ($when) = @_;
	is($primary->safe_psql('postgres', 'TABLE verified'), 't', "the primary's indexes are whole $when");
	# Flushes the WAL of transactions that rolled back.
	$primary->safe_psql('postgres', 'CHECKPOINT');
	$primary->wait_for_catchup($standby);
	is($standby->safe_psql('postgres', 'TABLE verified'), 't', "the standby's indexes are whole $when");
	is( $standby->safe_psql('postgres', 'TABLE summary'),
		$primary->safe_psql('postgres', 'TABLE summary'),
		"counts and digests are the same on both $when");
	return;
}

{
	local $ENV{PGOPTIONS} = '-c wal_consistency_checking=generic';
	$primary->command_ok(pgbench(100), 'readers agree with sequential scans beside writers and VACUUM');
}
check_both('after the load');
is( $primary->safe_psql('postgres', q{SELECT dead_rows > 0, pending_pages > 5 FROM detmphf_index_info('t_k')}),
	't|t', 'the load reached sealed and pending pages');

my $last_id = $primary->safe_psql('postgres', 'SELECT max(id) FROM t');
my $file = $primary->data_dir . '/' . $primary->safe_psql('postgres', q{SELECT pg_relation_filepath('t_k')});
my $page_of_zeros = "\0" x $primary->safe_psql('postgres', 'SHOW block_size');
my $load = IPC::Run::start(pgbench(1_000_000), '>', \my $output, '2>&1');
$primary->poll_query_until('postgres', "SELECT max(id) > $last_id + 20000 FROM t") or BAIL_OUT('no load');
$primary->stop('immediate');
$load->finish;
# What is left, now and then, by a crash between extending the file and logging the new page.
append_to_file($file, $page_of_zeros);
$primary->start;
check_both('after a crash under load');

my $size = -s $file;
$primary->safe_psql(
	'postgres', q{
	INSERT INTO t (k, s) SELECT 0, 0 FROM generate_series(1, pg_relation_size('t_k') / 12);
	DELETE FROM t WHERE id % 3 = 0;
	VACUUM (INDEX_CLEANUP ON) t});
cmp_ok(-s $file, '>', $size, 'the index grows past the page of zeros');
check_both('with a page of zeros among the others');

$primary->safe_psql('postgres', 'REINDEX TABLE t');
check_both('after REINDEX');

# An index-only scan has copied TIDs of dead rows when VACUUM comes for them.
sub open_cursor
{
	my ($node) = @_;
	$primary->safe_psql(
		'postgres', q{
		DROP TABLE IF EXISTS race;
		CREATE TABLE race AS SELECT 1 AS k FROM generate_series(1, 1000);
		CREATE INDEX ON race USING detmphf (k);
		VACUUM race; -- so that the scan finds a visibility map
		DELETE FROM race WHERE ctid >= '(1,0)' AND ctid <> '(4,1)';
		SELECT txid_current();});
	$primary->wait_for_catchup($standby);

	my $session = $node->background_psql('postgres');
	$session->query_safe('SET enable_seqscan = off; SET enable_bitmapscan = off; BEGIN');
	like($session->query_safe('EXPLAIN SELECT k FROM race WHERE k = 1'), qr/Index Only Scan/, 'the scan is index-only');
	$session->query_safe('DECLARE c CURSOR FOR SELECT k FROM race WHERE k = 1; FETCH c');
	return $session;
}

sub check_cursor
{
	my ($session, $name) = @_;
	my @rows = split /\n/, $session->query_safe('FETCH ALL c');
	$session->quit;
	is(1 + @rows, $primary->safe_psql('postgres', 'SELECT count(*) FROM race'), $name);
	return;
}

my $vacuum = 'VACUUM (TRUNCATE OFF) race';
my $session = open_cursor($primary);
my $waiter = IPC::Run::start([ 'psql', '-Xq', '-c', $vacuum, $primary->connstr('postgres') ]);
ok($primary->poll_query_until('postgres', q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'BufferPin'}),
	'VACUUM waits for the scan');
check_cursor($session, 'the scan returns no dead row');
$waiter->finish;

$session = open_cursor($standby);
$primary->safe_psql('postgres', "$vacuum; SELECT txid_current()");
$primary->wait_for_catchup($standby);
check_cursor($session, 'on a standby, where replay does not wait, the scan returns no dead row');

done_testing();
