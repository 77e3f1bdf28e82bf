#!/usr/bin/env perl
# Lookup functions and their dependents survive each kind of dump and restore,
# also into another encoding, and work in parallel workers.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('main');
$node->safe_psql('postgres', 'CREATE ROLE maker LOGIN; CREATE DATABASE original OWNER maker');

# A role that is no superuser does everything, with the extension in a schema of its own.
sub as_maker
{
	my ($database, $sql) = @_;
	return $node->safe_psql($database, "SET client_encoding = 'UTF8'; $sql", extra_params => [ '-U', 'maker' ]);
}

as_maker('original', <<'SQL');
CREATE SCHEMA hashing;
CREATE EXTENSION detmphf SCHEMA hashing;
CREATE SCHEMA "Odd ""one";
SET search_path = "Odd ""one";
CREATE TABLE words AS SELECT i AS k, U&'\017C\00F3\0142w ' || i AS v FROM generate_series(1, 20000) i;
SELECT hashing.detmphf_create_function('"Word"', U&'SELECT k, v -- \017C $$ '' \\\000A FROM words');
SELECT hashing.detmphf_create_function('known', 'SELECT v FROM words');
SELECT hashing.detmphf_create_function('pair', 'SELECT k, v, w FROM words w');
CREATE DOMAIN word AS text CHECK (known(VALUE));
CREATE TABLE facts (k integer CHECK ("Word"(k) IS NOT NULL), v word GENERATED ALWAYS AS ("Word"(k)) STORED);
INSERT INTO facts SELECT k FROM words;
CREATE INDEX ON facts ("Word"(k));
SQL

my $state = <<'SQL';
SET search_path = "Odd ""one";
SELECT function, query, keys, digest FROM hashing.detmphf_functions ORDER BY function::text;
SELECT md5(convert_to(prosrc, 'UTF8')) FROM pg_proc WHERE proname = 'Word';
SELECT count(*) FROM facts JOIN words USING (k, v) WHERE (pair(k, v)).k = k;
SET enable_seqscan = off;
SELECT k FROM facts WHERE "Word"(k) = U&'\017C\00F3\0142w 77';
SQL
my $expected = as_maker('original', $state);
like($expected, qr/^20000\n77\z/m, 'the original answers rightly');

my $refresh = <<'SQL';
SET search_path = '';
SELECT hashing.detmphf_refresh_function('"Odd ""one"."Word"(integer)');
UPDATE "Odd ""one".words SET k = 3 - k WHERE k < 3;
SELECT hashing.detmphf_refresh_function('"Odd ""one"."Word"(integer)');
SELECT right(v, 1) FROM "Odd ""one".facts WHERE k = 1;
SQL

my $directory = PostgreSQL::Test::Utils::tempdir();
my @psql = qw(psql -X -q -v ON_ERROR_STOP=1 -f);
for my $case (
	[ 'plain', 'UTF8', ['-Fp'], \@psql ],
	[ 'custom', 'UTF8', ['-Fc'], [qw(pg_restore --single-transaction)] ],
	[ 'jobs', 'UTF8', [qw(-Fd -j2)], [qw(pg_restore --exit-on-error -j2)] ],
	[ 'latin2', 'LATIN2', ['-Fp'], \@psql ])
{
	my ($name, $encoding, $dump, $restore) = @{$case};
	my $file = "$directory/$name";
	$node->safe_psql('postgres', "CREATE DATABASE $name OWNER maker TEMPLATE template0 ENCODING '$encoding'");
	$node->command_ok([ 'pg_dump', @{$dump}, qw(-U maker --no-sync -f), $file, 'original' ], "$name: dump");
	$node->command_ok([ @{$restore}, $file, qw(-U maker -d), $name ], "$name: restore");
	is(as_maker($name, $state), $expected, "$name: the same functions and answers");
	is(as_maker($name, $refresh), "f\nt\n2", "$name: a refresh finds the source and the dependents");
}

my $parallel = <<'SQL';
SET search_path = "Odd ""one";
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
SQL
my $count = 'SELECT count(*) FROM words WHERE "Word"(k) = v AND (pair(k, v)).k = k';
like(
	as_maker('original', "$parallel EXPLAIN (ANALYZE) $count"),
	qr/Workers[ ]Launched:[ ][1-9].*Filter:.*Word/sx,
	'workers call the functions');
is(as_maker('original', "$parallel $count"), 20_000, 'and get the right answers');
is( as_maker(
		'original', qq{$parallel BEGIN; UPDATE words SET k = 3 - k WHERE k < 3;
		SELECT hashing.detmphf_refresh_function('"Word"(integer)');
		SELECT count(*) FROM words WHERE "Word"(k) = v}),
	"t\n20000",
	"workers see their leader's uncommitted refresh");

done_testing();
