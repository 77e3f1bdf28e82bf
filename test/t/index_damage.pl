#!/usr/bin/env perl
# Damage to any kind of page gives an error that suggests REINDEX.
use strict;
use warnings;
use autodie qw(open close seek truncate);
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('node', conf => "autovacuum = off\nenable_seqscan = off");
plan skip_all => 'page checksums would catch the damage first'
  if $node->safe_psql('postgres', 'SHOW data_checksums') eq 'on' && !disable_checksums();

sub disable_checksums
{
	$node->stop;
	my $done = run_log([ 'pg_checksums', '--disable', $node->data_dir ]);
	$node->start;
	return $done;
}

my $PAGE = $node->safe_psql('postgres', 'SHOW block_size');
my @cases;

# Makes a table with an index of its own to damage.  The edit gets the file's bytes.
sub add_case
{
	my ($name, $sealed, $pending, $edit) = @_;
	my $table = 't' . @cases;
	my $path = $node->safe_psql(
		'postgres', qq{
		CREATE TABLE $table (k int, v text);
		INSERT INTO $table $sealed;
		CREATE INDEX ${table}_k ON $table USING detmphf (k) INCLUDE (v);
		INSERT INTO $table $pending;
		SELECT pg_relation_filepath('${table}_k')});
	push @cases, { name => $name, table => $table, file => $node->data_dir . "/$path", edit => $edit };
	return;
}

sub flip
{
	my ($at) = @_;
	return sub { substr($_[0], $at, 1) ^= "\x10"; return };
}

sub fill
{
	my ($at, $size, $byte) = @_;
	return sub { substr $_[0], $at, $size, $byte x $size; return };
}

# Block 0 is the metapage, 1 and 2 are sealed, 3 is the root, and 4 is its chain.
my $sealed = q{SELECT i, 'v' || i FROM generate_series(1, 700) i};
my $pending = q{SELECT CASE WHEN i < 800 THEN 1 ELSE i - 799 END, 'p' FROM generate_series(1, 1400) i};
my %places = (
	0 => [ 24, 26, 28, 32, 36, 39, 44, 64 ],
	1 => [ 24, 25, 26, 32, 40, 42, 44, 46, 50, 1000, 4000 ],
	3 => [ 24, 25, 26, 32, 40, 48, 64, 68, 72, 73, 82, $PAGE - 1 ],
	4 => [ 24, 48, 64, 73, $PAGE - 8 ]);
for my $block (sort keys %places)
{
	add_case("byte $_ of block $block", $sealed, $pending, flip($block * $PAGE + $_)) for @{ $places{$block} };
	add_case("block $block zeroed", $sealed, $pending, fill($block * $PAGE, $PAGE, "\0"));
	add_case("block $block filled", $sealed, $pending, fill($block * $PAGE + 25, $PAGE - 25, "\xFF"));
}
add_case('pages swapped', $sealed, $pending,
	sub { substr $_[0], $PAGE, 2 * $PAGE, substr($_[0], 2 * $PAGE, $PAGE) . substr($_[0], $PAGE, $PAGE); return });
add_case('a short file', $sealed, $pending, sub { $_[0] = substr $_[0], 0, 2 * $PAGE; return });
add_case('an empty file', $sealed, $pending, sub { $_[0] = q{}; return });
add_case(
	'a directory page',
	q{SELECT i, repeat('v', 3900) FROM generate_series(1, 2100) i},
	'SELECT 1 WHERE false',
	flip(-2 * $PAGE + 70));
add_case('a lost flag', $sealed, $pending, fill($PAGE + 25, 1, "\0"));
$cases[-1]{only_verify} = 1;

$node->stop;
for my $case (@cases)
{
	open my $file, '+<:raw', $case->{file};
	my $bytes = do { local $/ = undef; <$file> };
	$case->{edit}->($bytes);
	seek $file, 0, 0;
	truncate $file, 0;
	print {$file} $bytes;
	close $file;
}
$node->start;

my $corrupted = qr/ERROR:  index "\w+" is corrupted\nDETAIL:  .+\nHINT:  Rebuild the index with REINDEX/;
for my $case (@cases)
{
	my $table = $case->{table};
	my (undef, $output, $errors) = $node->psql(
		'postgres', qq{
		SELECT detmphf_index_verify('${table}_k');
		\\warn scanning
		SELECT count(v) FROM $table WHERE k = ANY (ARRAY(SELECT generate_series(1, 2100))) HAVING count(v) < 0;
		\\warn looking up
		SELECT FROM generate_series(1, 2100) i WHERE (SELECT count(v) FROM $table WHERE k = i) < 0;
		\\warn writing
		INSERT INTO $table $pending;
		DELETE FROM $table;
		VACUUM $table;
		\\warn repairing
		REINDEX INDEX ${table}_k;
		SELECT detmphf_index_verify('${table}_k');},
		on_error_stop => 0);
	my ($verify, $scan, $lookups) = split /^(?:scanning|looking up|writing)$/m, $errors;
	like($verify, $corrupted, "$case->{name}: verifying finds it");
	like($scan, $corrupted, "$case->{name}: so does a scan") unless $case->{only_verify};
	like($lookups, $corrupted, "$case->{name}: and so do lookups") unless $case->{only_verify};
	is($output, 't', "$case->{name}: writes do not crash, and REINDEX repairs it");
}

done_testing();
