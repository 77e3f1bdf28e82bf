#!/usr/bin/env perl
# Lookup functions and their dependents survive each kind of dump and restore,
# also into another encoding, and work in parallel workers and on a standby.
# "Word" and "pair" are large enough for a label, and "small" is not.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('main', allows_streaming => 1);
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
SELECT hashing.detmphf_create_function('first_name', U&'SELECT k, v -- \017C $$ '' \\\000A FROM words');
SELECT hashing.detmphf_create_function('known', 'SELECT v FROM words');
SELECT hashing.detmphf_create_function('pair', 'SELECT k, v, w FROM words w');
SELECT hashing.detmphf_create_function('small', 'SELECT k, v FROM words WHERE k BETWEEN 10 AND 20');
SELECT hashing.detmphf_create_function('parts', 'SELECT k, v, -k AS "Minus" FROM words', 'keys=1');
ALTER FUNCTION first_name RENAME TO "Word";
CREATE DOMAIN word AS text CHECK (known(VALUE));
CREATE TABLE facts (k integer CHECK ("Word"(k) IS NOT NULL), v word GENERATED ALWAYS AS ("Word"(k)) STORED,
	minus integer GENERATED ALWAYS AS ((parts(k))."Minus") STORED, few text GENERATED ALWAYS AS (small(k)) STORED);
INSERT INTO facts SELECT k FROM words;
CREATE INDEX ON facts ("Word"(k));
CREATE INDEX ON facts (((parts(k)).v));
SQL

my $state = <<'SQL';
SET search_path = "Odd ""one";
SELECT function, query, keys, digest FROM hashing.detmphf_functions ORDER BY function::text;
SELECT md5(convert_to(prosrc, 'UTF8')) FROM pg_proc WHERE proname = 'Word';
SELECT count(few), string_agg(DISTINCT objoid::regproc::text, ' ') FROM facts LEFT JOIN pg_seclabel ON k = 1;
SELECT count(*) FROM facts JOIN words USING (k, v) WHERE (pair(k, v)).k = k AND minus = -k;
SET enable_seqscan = off;
SELECT k FROM facts WHERE "Word"(k) = U&'\017C\00F3\0142w 77';
SQL
my $expected = as_maker('original', $state);
like($expected, qr/^11[|]"Word"[ ]known[ ]pair[ ]parts\n20000\n77\z/mx, 'the original has its labels, and answers rightly');

my $refresh = <<'SQL';
SET search_path = '';
SELECT hashing.detmphf_refresh_function('"Odd ""one"."Word"(integer)');
UPDATE "Odd ""one".words SET k = 3 - k WHERE k < 3;
SELECT hashing.detmphf_refresh_function('"Odd ""one"."Word"(integer)');
SELECT right(v, 1) FROM "Odd ""one".facts WHERE k = 1;
SQL

my $directory = PostgreSQL::Test::Utils::tempdir();
my %formats = (plain => ['-Fp'], custom => ['-Fc'], directory => [qw(-Fd -j2)], bare => [qw(-Fc --no-security-labels)]);
$node->command_ok([ 'pg_dump', @{ $formats{$_} }, qw(-U maker --no-sync -f), "$directory/$_", 'original' ], "$_ dump")
  for sort keys %formats;

sub new_database
{
	my ($name, $encoding) = @_;
	$encoding //= 'UTF8';
	$node->safe_psql('postgres', "CREATE DATABASE $name OWNER maker TEMPLATE template0 ENCODING '$encoding'");
	return;
}

sub restore
{
	my ($database, $dump, @options) = @_;
	my @program = $dump eq 'plain' ? qw(psql -X -q -v ON_ERROR_STOP=1 -f) : (qw(pg_restore --exit-on-error), @options);
	$node->command_ok([ @program, "$directory/$dump", qw(-U maker -d), $database ], "$database: restore @options");
	return;
}

sub check
{
	my ($database) = @_;
	is(as_maker($database, $state), $expected, "$database: the same functions and answers");
	is(as_maker($database, $refresh), "f\nt\n2", "$database: a refresh finds the source and the dependents");
	return;
}

new_database($_) for qw(plain custom jobs sections one_schema no_labels);
new_database('latin2', 'LATIN2');
restore($_, 'plain') for qw(plain latin2);
restore('custom', 'custom', '--single-transaction');
restore('jobs', 'directory', '-j2');
restore('sections', 'custom', "--section=$_") for qw(pre-data data post-data);
as_maker('one_schema', 'CREATE SCHEMA hashing; CREATE EXTENSION detmphf SCHEMA hashing; CREATE SCHEMA "Odd ""one"');
restore('one_schema', 'custom', '-n', 'Odd "one');
check($_) for qw(plain latin2 custom jobs sections one_schema);

# The check has changed this database, so the functions must go back too.
restore('custom', 'custom', '--clean');
check('custom');

# Without its label a function says so, and a refresh mends it once its source is there.
restore('no_labels', 'bare', '--section=pre-data');
my @load = (qw(pg_restore --exit-on-error -U maker -d no_labels --data-only), "$directory/bare", '-t');
$node->command_ok([ @load, 'words' ], 'no_labels: the source loads');
$node->command_fails_like(
	[ @load, 'facts' ],
	qr/dictionary[ ]of[ ]lookup[ ]function[ ].*[ ]is[ ]missing.*detmphf_refresh_function/sx,
	'no_labels: a table with a lookup column does not');
is(as_maker('no_labels', 'SELECT count(*) FROM hashing.detmphf_refresh_all() WHERE changed'),
	4, 'no_labels: a refresh mends the functions that lack a label');
$node->command_ok([ @load, 'facts' ], 'no_labels: then the table loads');
check('no_labels');

my $parallel = <<'SQL';
SET search_path = "Odd ""one";
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
SQL
my $count = 'SELECT count(*) FROM words WHERE "Word"(k) = v AND (pair(k, v)).k = k AND (parts(k)).v = v';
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

is( as_maker('original', qq{$parallel SELECT count(DISTINCT p) FROM (SELECT parts(k) AS p FROM words OFFSET 0) whole}),
	20_000, 'whole records reach the leader');

my $standby = start_standby($node, 'standby');
my $current = q{SELECT hashing.detmphf_function_is_current('"Odd ""one"."Word"'), right("Odd ""one"."Word"(1), 1)};
for my $step (
	[ 'SELECT 1', 't|1', 'a standby finds a function current' ],
	[ 'UPDATE "Odd ""one".words SET k = 3 - k WHERE k < 3', 'f|1', 'then stale' ],
	[ 'SELECT hashing.detmphf_refresh_all()', 't|2', 'and current after a refresh on the primary' ])
{
	my ($change, $answer, $name) = @{$step};
	as_maker('original', $change);
	$node->wait_for_catchup($standby, 'replay', $node->lsn('insert'));
	is($standby->safe_psql('original', $current), $answer, $name);
}

done_testing();
