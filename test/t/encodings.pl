#!/usr/bin/env perl
# A LATIN2 database and a UTF8 one build the same bytes from the same words, and
# read each other's values, whatever the client's encoding.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('main', conf => "statement_timeout = '120s'");
my @databases = qw(utf8 latin2);
my %other = (utf8 => 'latin2', latin2 => 'utf8');
my %built;

# This file is in UTF-8.
sub run
{
	my ($database, $sql) = @_;
	return $node->safe_psql($database, "SET client_encoding = 'UTF8';\n$sql");
}

sub error_of
{
	my ($database, $sql) = @_;
	my (undef, undef, $error) = $node->psql($database, "SET client_encoding = 'UTF8';\n$sql");
	return $error;
}

for my $database (@databases)
{
	run('postgres', "CREATE DATABASE $database ENCODING '$database' TEMPLATE template0");
	run($database, 'CREATE EXTENSION detmphf;' . slurp_file('test/samples.sql'));
	for my $client (@databases)
	{
		$built{$database}{$client} = run($database,
			"SET client_encoding = '$client'; COPY (SELECT name, sample_build(samples) FROM samples ORDER BY 1) TO STDOUT");
	}
}

is(run('utf8', 'SELECT octet_length(word(4))'), '8', 'the words are not ASCII');
is(run('latin2', 'SELECT octet_length(word(4))'), '5', 'and are stored differently in LATIN2');
like($built{utf8}{utf8}, qr/^value jsonb\t\\\\x444d5048/m, 'values were built');

for my $database (@databases)
{
	run($database, "CREATE TABLE carried (name text, bytes bytea); COPY carried FROM STDIN;\n"
		  . "$built{ $other{$database} }{ $other{$database} }\n\\.\n");
	for my $client (@databases)
	{
		is_deeply(
			[ split /\n/, $built{$database}{$client} ],
			[ split /\n/, $built{utf8}{utf8} ],
			"a $database database with a $client client builds the same bytes")
		  if "$database $client" ne 'utf8 utf8';
		is( run($database, qq{
				SET client_encoding = '$client';
				SELECT name FROM samples LEFT JOIN carried USING (name) WHERE sample_reads(samples, bytes) IS NOT TRUE}),
			q{},
			"a $database database with a $client client reads the other's values");
	}
}

my @digests = map {
	run($_, q{
		SELECT detmphf_create_function('hue_of', 'SELECT word(i), hue(i) FROM generate_series(1, 9) i') \gset
		SELECT hue_of('łódź4'), digest FROM detmphf_functions})
} @databases;
like($digests[0], qr/^żółty[|][[:xdigit:]]{64}$/, 'a lookup function finds a word');
is($digests[1], $digests[0], 'and has the same digest in both');

my $euro = run('utf8', q{SELECT detmphf_dict_build(ARRAY['€', 'euro', 'złoty'], ARRAY['euro', '€', 'zł'])});
is(run('latin2', "SELECT detmphf_get('$euro', 'złoty')"), 'zł', 'characters that LATIN2 lacks do not hide the rest');
like(error_of('latin2', "SELECT detmphf_get('$euro', 'euro')"), qr/has no equivalent in encoding "LATIN2"/,
	'such a value is an error');
like(
	error_of('latin2', "SELECT * FROM detmphf_keys('$euro', NULL::text)"),
	qr/has no equivalent in encoding "LATIN2"/,
	'and so is listing such a key');

done_testing();
