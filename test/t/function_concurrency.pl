#!/usr/bin/env perl
# Writers at every isolation level run beside refreshes, and leave nothing stale.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('main', conf => 'log_statement = none');
$node->safe_psql('postgres', <<'SQL');
CREATE TABLE source AS SELECT k, 0 AS v FROM generate_series(1, 50) k;
SELECT detmphf_create_function('f', 'SELECT k, v FROM source');
CREATE TABLE stored (k integer, v integer GENERATED ALWAYS AS (f(k)) STORED);
CREATE INDEX ON stored (v);
CREATE TABLE indexed (k integer);
CREATE INDEX ON indexed (f(k));
CREATE TABLE stale (rows bigint);

SQL

# A refresh repairs stale values, so each one first counts those that the last one left.
my %scripts = (
	refresh => <<'SQL',
\set k random(1, 50)
SELECT pg_advisory_lock(1);
INSERT INTO stale SELECT count(*) FROM stored WHERE v <> f(k);
INSERT INTO stale SELECT count(*) FROM indexed a WHERE NOT EXISTS
	(SELECT FROM indexed b WHERE f(b.k) = f(a.k) AND b.ctid::text = a.ctid::text OFFSET 0);
UPDATE source SET v = v + 100 + k WHERE k % 5 = :k % 5;
SELECT detmphf_refresh_function('f(integer)');
SELECT pg_advisory_unlock(1);
SQL
	map { (tr/ /_/r => <<"SQL") } 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE');
\\set k random(1, 50)
BEGIN ISOLATION LEVEL $_;
SELECT f(:k);
INSERT INTO stored VALUES (:k);
INSERT INTO indexed VALUES (:k);
COMMIT;
SQL

my $directory = PostgreSQL::Test::Utils::tempdir();
append_to_file("$directory/$_", $scripts{$_}) for keys %scripts;

local $ENV{PGOPTIONS} = '-c enable_seqscan=off -c jit=off';
$node->command_ok(
	[ qw(pgbench -n -M prepared -c 4 -j 4 -t 60), (map { ('-f', "$directory/$_") } sort keys %scripts), 'postgres' ],
	'writers and refreshes all finish');
is($node->safe_psql('postgres', 'SELECT count(*) > 20, sum(rows) FROM stale'), 't|0', 'no refresh met a stale value');
is($node->safe_psql('postgres', 'SELECT count(*) > 100, bool_and(v = f(k)) FROM stored'), 't|t', 'and none is left');

sub refresh_elsewhere
{
	my ($value) = @_;
	return qq{\\! psql -XqAt -c "UPDATE source SET v = $value; SELECT detmphf_refresh_function('f(integer)')" postgres 2>&1\n};
}

local $ENV{PGPORT} = $node->port;
like(
	$node->safe_psql('postgres', "CREATE TEMP TABLE mine (k integer CHECK (f(k) >= 0)); INSERT INTO mine VALUES (1);\n" . refresh_elsewhere(1)),
	qr/temporary table of another session/,
	"another session's temporary table cannot be brought along");
is( $node->safe_psql(
		'postgres',
		"CREATE TEMP TABLE mine (k integer); CREATE UNIQUE INDEX ON mine (k) WHERE k = f(1);\n"
		  . refresh_elsewhere(2)
		  . 'INSERT INTO mine VALUES (2), (2) ON CONFLICT DO NOTHING; TABLE mine'),
	"t\n2",
	'an empty one is no obstacle, and its index takes the new constant');

done_testing();
