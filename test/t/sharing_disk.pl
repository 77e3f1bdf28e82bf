#!/usr/bin/env perl
# Shared copies leave the disk to the server: dead ones go, live ones take a
# small share, and none is published that the disk has not taken.
use strict;
use warnings;
use DetmphfSharing;
use DetmphfTest;
use Fcntl qw(:flock);
use PostgreSQL::Test::Utils;
use Test::More;

my $MB = 1024 * 1024;
my $SPARE = 128 * $MB;

my $node = start_node('main', allows_streaming => 1, conf => 'autovacuum = off');
create_editions($node);

sub run
{
	my (@queries) = @_;
	return $node->safe_psql('postgres', join q{;}, @queries) =~ tr/\n/ /r;
}

run('CREATE TABLE current AS SELECT 1 AS edition',
	'CREATE MATERIALIZED VIEW viewed AS SELECT 1 AS id, dictionary(edition) AS d FROM current');
my $standby = start_standby($node, 'standby');

# Each way to rebuild a value, and the table that then holds it.
my @rebuilds = (
	[ 'an update', 'stored', 'UPDATE stored SET d = dictionary(%d)' ],
	[ 'an update and VACUUM', 'stored', 'UPDATE stored SET d = dictionary(%d); VACUUM stored' ],
	[ 'a truncation', 'stored', 'TRUNCATE stored; INSERT INTO stored VALUES (1, dictionary(%d))' ],
	[ 'a new table', 'stored', 'DROP TABLE stored; CREATE TABLE stored AS SELECT 1 AS id, dictionary(%d) AS d' ],
	[ 'a refresh', 'viewed', 'UPDATE current SET edition = %d; REFRESH MATERIALIZED VIEW viewed' ]);
for my $rebuild (@rebuilds)
{
	my ($name, $table, $sql) = @{$rebuild};
	unlink copy_files($node), copy_files($standby);
	my @sessions = map { $_->background_psql('postgres') } $node, $standby;
	my @answers;
	for my $edition (2 .. 4)
	{
		run(sprintf $sql, $edition);
		$node->wait_for_catchup($standby, 'replay', $node->lsn('flush'));
		push @answers, map { $_->query_safe(in_table(1, $table)) } @sessions;
	}
	is("@answers", '2 2 3 3 4 4', "after $name, a primary and its standby answer");
	is(join(q{ }, map { scalar copy_files($_) } $node, $standby), '1 1', 'and each keeps one copy');
	is(join(q{ }, map { $_->query_safe(mappings()) } @sessions), '1 1', 'and its session lets go of the others');
	$_->quit for @sessions;
}
$standby->stop;

unlink copy_files($node);
my $writer = $node->background_psql('postgres');
run(in_table());
$writer->query_safe('BEGIN; UPDATE stored SET d = dictionary(5)');
run('INSERT INTO stored VALUES (2, dictionary(2))', in_table(2));
is(scalar copy_files($node), 2, 'a value keeps its copy while another session may still roll back');
$writer->query_safe(in_table() . '; ROLLBACK');
$writer->quit;
is(run(in_table(), 'INSERT INTO stored VALUES (3, dictionary(3))', in_table(3)), '4 3', 'after the rollback');
is(scalar copy_files($node), 3, 'the value that never committed has lost its copy');

unlink copy_files($node);
$node->safe_psql('template1', 'CREATE DATABASE clone TEMPLATE postgres');
$node->safe_psql('clone', in_table());
run(in_function(), in_table(1, 'viewed'));
is(scalar copy_files($node), 3, 'other tables, functions and databases keep their copies');
run('DROP DATABASE clone', 'DROP FUNCTION find', 'DROP MATERIALIZED VIEW viewed', in_table());
is(scalar copy_files($node), 1, 'until they are dropped');

sub set_disk
{
	my ($bytes) = @_;
	unlink $node->data_dir . '/disk_bytes';
	append_to_file($node->data_dir . '/disk_bytes', $bytes);
	return;
}

my $library = PostgreSQL::Test::Utils::tempdir() . '/small_disk.so';
system_or_bail('cc', '-shared', '-fPIC', '-o', $library, 'test/t/lib/small_disk.c');
$node->stop;
{
	local $ENV{LD_PRELOAD} = $library;
	$node->start;
}

my $size = run('SELECT max(length(d)) FROM stored');
my @all = map { in_table($_) } 1 .. 3;

set_disk($SPARE + 3 * $size);
is(run(@all, mappings()), '4 2 3 3', 'values are shared while they leave the reserve');
set_disk($SPARE + $size);
is(run(in_table(3), mappings()), '3 1', 'when the disk fills, a session still maps the latest');
is(scalar copy_files($node), 1, 'and the others give way');
set_disk($SPARE);
is(run(in_table(3), mappings()), '3 0', 'with only the reserve left, it decodes for itself');
is(scalar copy_files($node), 0, 'and the last copy goes');

# The test holds a claim, as a writer does that has yet to write its first byte.
sub mapped_beside_writer
{
	my ($bytes) = @_;
	my $path = copy_directory($node) . "/pgsql_tmp.t.1.1.$bytes.1-ab.partial";
	unlink copy_files($node);
	open my $claim, '>', $path or BAIL_OUT("cannot open: $!");
	flock $claim, LOCK_EX or BAIL_OUT("cannot lock: $!");
	my $result = run(in_table(3), mappings());
	close $claim or BAIL_OUT("cannot close: $!");
	return $result;
}

set_disk($SPARE + 10 * $MB);
is(mapped_beside_writer(9 * $MB), '3 1', 'two writers share what is above the reserve');
is(mapped_beside_writer(10 * $MB), '3 0', 'and do not both count on it');
set_disk(400 * $MB);
is(mapped_beside_writer(99 * $MB), '3 1', 'copies take a quarter of the free space');
is(mapped_beside_writer(100 * $MB), '3 0', 'and no more');

append_to_file($node->data_dir . '/disk_fails', q{});
is(run(@all, mappings()), '4 2 3 0', 'a copy that the disk did not take is not mapped');
is(scalar copy_files($node), 0, 'nor left for others');
like(slurp_file($node->logfile), qr{could not sync shared copy .*: Input/output error}, 'and the log says why');
unlink $node->data_dir . '/disk_fails';
is(run(@all, mappings()), '4 2 3 3', 'sharing resumes when the disk works');

done_testing();
