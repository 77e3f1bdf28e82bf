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

# EUC_JP has two characters for U+2252, and gives the first back.  Unicode has two for its broken bar.
for my $encoding (qw(euc_jp sql_ascii win1252))
{
	run('postgres', "CREATE DATABASE $encoding ENCODING '$encoding' TEMPLATE template0");
	run($encoding, 'CREATE EXTENSION detmphf');
}
my ($usual, $twin) = map { "convert_from('\\x$_', 'EUC_JP')" } qw(a2e2 adf0);

is(run('euc_jp', "SELECT detmphf_get(detmphf_dict_agg($usual, to_jsonb($usual)), $usual, NULL::jsonb) = to_jsonb($usual)"),
	't', 'a character that converts faithfully is stored');
for my $pair ("$twin, 1", "ROW(1, ARRAY[$twin]), 1", "1, $twin", "1, to_jsonb($twin)", "1, array_to_tsvector(ARRAY[$twin])")
{
	like(error_of('euc_jp', "SELECT detmphf_dict_agg($pair)"), qr/does not convert faithfully/, "refused: $pair");
}
is( run('euc_jp', qq{
		SELECT detmphf_contains(detmphf_set_agg($usual), $twin), detmphf_contains(detmphf_set_agg(ROW($usual)), ROW($twin))}),
	'f|f', 'its twin is another key');
is( run('euc_jp', qq{
		SELECT detmphf_lookup(s, $twin) = detmphf_lookup(s, $usual)
		FROM detmphf_spread(array(SELECT i::text FROM generate_series(1, 1000) i), 1000) s}),
	't', 'but stays in the bin of a spread that it always had');

my $broken_bar = run('utf8', q{SELECT detmphf_dict_agg(1, '¦')});
like(error_of('euc_jp', "SELECT detmphf_get('$broken_bar', 1)"), qr/does not convert faithfully/,
	'a stored text is not read as another');

for my $case ([ sql_ascii => q{convert_from('\xe9', 'SQL_ASCII')} ], [ win1252 => 'chr(129)' ])
{
	my ($database, $key) = @{$case};
	like(error_of($database, "SELECT detmphf_set_agg($key)"), qr/invalid byte sequence|no equivalent/,
		"$database: a key without a UTF-8 form is refused in a build");
	is( run($database, qq{
			SELECT detmphf_create_function('known', 'SELECT ''a''') \\gset
			SELECT known($key), detmphf_get(detmphf_dict_agg('a', 1), $key, -1), detmphf_lookup(detmphf_agg('a'::text), $key),
				detmphf_lookup_many(detmphf_set_agg('a'::text), ARRAY[$key, 'a'])}),
		'f|-1|0|{NULL,0}', "$database: and is absent in a lookup");
}

done_testing();
