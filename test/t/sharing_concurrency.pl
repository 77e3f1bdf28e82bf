#!/usr/bin/env perl
# Readers that reconnect for each transaction never see a stale or uncommitted
# dictionary, beside a writer that refreshes, updates, rewrites and rolls back.
# Nor do they on a standby, or once it is promoted.  Backups ignore the copies.
use strict;
use warnings;
use DetmphfSharing;
use DetmphfTest;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

# So few copies fit that they are evicted all the time.
my $primary = start_node(
	'primary',
	allows_streaming => 1,
	extra => [ '--encoding=UTF8', '--no-locale', '--data-checksums' ],
	conf => "detmphf.shared_cache_size = 2MB\nhot_standby_feedback = on\nmax_standby_streaming_delay = -1\n"
	  . "max_connections = 30\nlog_statement = none\nclient_min_messages = warning");
create_editions($primary);
$primary->safe_psql(
	'postgres', q{
	CREATE TABLE committed AS SELECT 1::bigint AS edition;
	CREATE PROCEDURE write_edition(number bigint) LANGUAGE plpgsql AS $$
	BEGIN
		UPDATE stored SET d = dictionary(number);
		PERFORM detmphf_refresh_function('find(integer)'::regprocedure, format('SELECT * FROM pairs(%s)', number));
		UPDATE committed SET edition = number;
		ASSERT edition_of(7, find(7)) = number;
		ASSERT (SELECT edition_of(7, detmphf_get(d, 7, NULL::bigint)) FROM stored) = number;
	END $$});

sub warm
{
	my ($node) = @_;
	$node->safe_psql('postgres', in_table() . q{;} . in_function());
	return is(scalar copy_files($node), 2, $node->name . ' has shared copies');
}

warm($primary);
my $standby = start_standby($primary, 'standby');
my $backup = $primary->backup_dir . '/standby';
ok(!-e "$backup/base/pgsql_tmp", 'pg_basebackup leaves them out');
command_ok([ 'pg_verifybackup', $backup ], 'pg_verifybackup passes');
warm($standby);

# A wrong edition divides by zero.  A function is read with the newest catalog, so the
# editions before and after bound it.  Those that are rolled back are negative.
my $script = PostgreSQL::Test::Utils::tempdir() . '/reader';
append_to_file(
	$script, q{\set k random(1, 60000)
	SELECT edition AS before FROM committed \gset
	SELECT edition_of(:k, find(:k)) AS seen \gset
	SELECT 1 / (:seen BETWEEN :before AND edition)::integer FROM committed;
	SELECT 1 / (edition_of(:k, detmphf_get(d, :k, NULL::bigint)) IS NOT DISTINCT FROM edition)::integer
	FROM stored, committed;
});

# Runs readers on the nodes for as long as the writer takes.
sub read_beside_writer
{
	my ($writer, $editions, @nodes) = @_;
	my @commands = map {
		("BEGIN; CALL write_edition(-$_); ROLLBACK", "CALL write_edition($_)", $_ % 3 ? 'VACUUM stored' : 'VACUUM FULL stored')
	} @{$editions};
	my @psql = (qw(psql -Xq -v ON_ERROR_STOP=1), map { ('-c', $_) } @commands);
	my @pgbench = (qw(pgbench --no-vacuum --connect --client=3 --jobs=3 --transactions=5 --file), $script);
	my ($complaints, $failures) = (q{}, q{});
	my $writing = IPC::Run::start([ @psql, '-d', $writer->connstr('postgres') ], '>&', \$complaints);

	while ($writing->pumpable)
	{
		for my $node (@nodes)
		{
			my $output;
			IPC::Run::run([ @pgbench, $node->connstr('postgres') ], '>&', \$output) or $failures .= $output;
		}
		$writing->pump_nb if $writing->pumpable;
	}
	ok($writing->finish, 'the writer on ' . $writer->name . ' finishes') or diag($complaints);
	return is($failures, q{}, 'and no reader sees a wrong edition');
}

read_beside_writer($primary, [ 2 .. 7 ], $primary, $standby);

# The standby is promoted before edition 10.
$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
my $session = $standby->background_psql('postgres');
is($session->query_safe(in_table() . q{;} . in_function()), "7\n7", 'the standby has the last edition');
$standby->promote;
$primary->safe_psql('postgres', 'CALL write_edition(10)');
read_beside_writer($standby, [ 11 .. 13 ], $standby);
is($session->query_safe(in_table() . q{;} . in_function()), "13\n13", 'a session follows it through promotion');
$session->quit;

$primary->stop;
ok(scalar copy_files($primary), 'a stopped server still has its copies');
command_ok([ 'pg_checksums', '--check', '-D', $primary->data_dir ], 'pg_checksums passes');

done_testing();
