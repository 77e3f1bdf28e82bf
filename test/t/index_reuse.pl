#!/usr/bin/env perl
# Pages that are freed and used again, and entries that scans kill, beside open
# cursors, a standby, a crash and a promotion.
use strict;
use warnings;
use DetmphfTest;
use Test::More;

my $primary = start_node(
	'primary',
	allows_streaming => 1,
	conf => "autovacuum = off\nwal_consistency_checking = generic\nmax_prepared_transactions = 1\n"
	  . "enable_seqscan = off\nenable_bitmapscan = off\nenable_indexonlyscan = off\njit = off");
my $standby = start_standby($primary, 'standby', conf => 'max_standby_streaming_delay = 0');

sub sql
{
	my ($statements, $node) = @_;
	return ($node // $primary)->safe_psql('postgres', $statements);
}

# Only a commit that has logged something waits for the WAL of scans and of VACUUM to be flushed.
sub flush_wal
{
	sql(q{SELECT pg_logical_emit_message(true, 'flush', '')});
	return;
}

sub catch_up
{
	flush_wal();
	$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
	return;
}

sub same_on_standby
{
	my ($index, $name) = @_;
	my $state = "SELECT to_jsonb(i) - 'bytes', detmphf_index_verify('$index') FROM detmphf_index_info('$index') i";
	catch_up();
	is(sql($state, $standby), sql($state), $name);
	return;
}

sub pages
{
	my ($node) = @_;
	return sql(q{SELECT pending_pages FROM detmphf_index_status('t_k')}, $node);
}

# A cursor stops on a chain page whose successors hold only rows that were rolled
# back.  VACUUM frees those, and they are used again before the cursor goes on.
my %refills = (
	'nothing' => 'SELECT 1, 0 WHERE false',
	'the same key' => 'SELECT 1, 0 FROM generate_series(1, 5000)',
	'another chain' => 'SELECT 2, 0 FROM generate_series(1, 5000)',
	'many keys' => 'SELECT i, 0 FROM generate_series(2, 1200) i');
for my $refill (sort keys %refills)
{
	sql(q{
		DROP TABLE IF EXISTS t;
		CREATE TABLE t (k int, n int);
		CREATE INDEX t_k ON t USING detmphf (k);
		INSERT INTO t SELECT 1, i FROM generate_series(1, 1000) i;
		BEGIN; INSERT INTO t SELECT 1, -1 FROM generate_series(1, 6000); ROLLBACK;
		INSERT INTO t SELECT 1, i FROM generate_series(1001, 2000) i;});
	catch_up();

	my %sessions = map { $_->name => $_->background_psql('postgres') } $primary, $standby;
	$_->query_safe('BEGIN; DECLARE c CURSOR FOR SELECT n FROM t WHERE k = 1; MOVE 900 IN c') for values %sessions;
	my $before = pages();
	sql("VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t; INSERT INTO t $refills{$refill}");
	is(pages(), $before, "$refill: the file has not grown");
	catch_up();
	for my $name (sort keys %sessions)
	{
		is( $sessions{$name}->query_safe('FETCH ALL c') =~ s/\s+/ /gr,
			join(q{ }, 901 .. 2000),
			"$refill: a cursor on the $name returns each of its other rows once");
		$sessions{$name}->quit;
	}
	same_on_standby('t_k', "$refill: the standby's index is the same");
}

# A long statement remembers where its paths were full.  Halfway, VACUUM frees pages below those places.
sql(q{
	CREATE TABLE long (k int);
	CREATE INDEX long_k ON long USING detmphf (k);
	SET wal_consistency_checking = '';
	INSERT INTO long SELECT generate_series(1, 3000);
	BEGIN; INSERT INTO long SELECT generate_series(3001, 50000); ROLLBACK;});
my $holder = $primary->background_psql('postgres');
my $writer = $primary->background_psql('postgres');
$holder->query_safe('SELECT pg_advisory_lock(1)');
$writer->query_until(
	qr/started/, q{
	SET wal_consistency_checking = '';
	\echo started
	INSERT INTO long SELECT -i FROM generate_series(1, 50000) i WHERE i <> 12000 OR pg_advisory_xact_lock_shared(1) IS NOT NULL;
	});
ok($primary->poll_query_until('postgres', q{SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'advisory'}),
	'an insert stops halfway');
sql('VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) long');
$holder->quit;
is($writer->query_safe(q{SELECT pending_rows, detmphf_index_verify('long_k') FROM detmphf_index_info('long_k')}),
	'53000|t', 'and goes on after VACUUM');
$writer->quit;

# The rows are dead on the primary, but their pages are too empty to be pruned.
sql(q{
	CREATE TABLE old (k int) WITH (fillfactor = 10);
	INSERT INTO old SELECT 1 FROM generate_series(1, 1000);
	CREATE INDEX old_k ON old USING detmphf (k);
	INSERT INTO old SELECT 1 FROM generate_series(1, 1000);
	ALTER TABLE old SET (fillfactor = 100);});
catch_up();
my $reader = $standby->background_psql('postgres');
$reader->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
sql('DELETE FROM old; SELECT count(*) FROM old WHERE k = 1');
is( sql(q{
		BEGIN;
		SELECT FROM old WHERE k = 1;
		SELECT pg_stat_get_xact_tuples_returned('old_k'::regclass)}),
	1000,
	'a scan has killed the pending entries, and left the sealed ones');
# These reach full pages and try to purge them.
sql('INSERT INTO old SELECT 1 FROM generate_series(1, 1000)');
catch_up();
is($reader->query_safe('SELECT count(*) FROM old WHERE k = 1'), 2000, 'an older snapshot on the standby finds them all');
$reader->quit;

sql(q{
	CREATE TABLE hot AS SELECT i / 2000 AS k, 0 AS n FROM generate_series(1, 4000) i;
	CREATE INDEX hot_k ON hot USING detmphf (k);
	CREATE INDEX ON hot (n);
	DELETE FROM hot WHERE k = 1;
	SET wal_consistency_checking = '';
	SET synchronous_commit = off;
	DO $$ BEGIN FOR i IN 1..1500 LOOP UPDATE hot SET n = n + 1 WHERE k = 2; COMMIT; END LOOP; END $$;
	RESET wal_consistency_checking;
	SELECT count(*) FROM hot WHERE k IN (1, 2);});
is(sql(q{SELECT dead_rows > 1000, pending_rows < 700 FROM detmphf_index_info('hot_k')}),
	't|t', 'without VACUUM, sealed entries have been marked dead and pending ones removed');
same_on_standby('hot_k', 'counts and digest are the same on the standby');

sql(q{
	BEGIN; TRUNCATE hot; INSERT INTO hot SELECT generate_series(1, 3000); PREPARE TRANSACTION 'reload';
	DELETE FROM t;
	VACUUM t;});
flush_wal();
my $before = pages();
$primary->stop('immediate');
$primary->start;
is( sql(q{COMMIT PREPARED 'reload'; SELECT sealed_rows, pending_rows FROM detmphf_index_info('hot_k')}),
	'3000|0', 'a prepared reload is sealed, and survives a crash');
same_on_standby('hot_k', 'and so it is on the standby');

# Neither has the free space map that VACUUM wrote.
$standby->promote;
for my $node ($primary, $standby)
{
	is( sql(q{
			VACUUM t;
			INSERT INTO t SELECT 3, 0 FROM generate_series(1, 6000);
			SELECT count(*), detmphf_index_verify('t_k') FROM t WHERE k = 3}, $node) . q{|} . pages($node),
		"6000|t|$before",
		'after one VACUUM, the ' . $node->name . ' uses the pages that were freed before the crash');
}

done_testing();
