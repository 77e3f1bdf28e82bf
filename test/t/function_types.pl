#!/usr/bin/env perl
# Types that change under lookup functions, in what needs several processes or a
# database of its own: writers during DDL, parallel workers, a standby, restores,
# and the check that the update from 0.1.0 runs.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('main', allows_streaming => 1, conf => "client_min_messages = warning\nlog_statement = none");
my $directory = PostgreSQL::Test::Utils::tempdir();

$node->safe_psql('postgres', <<'SQL');
CREATE TYPE tier AS ENUM ('a', 'b');
CREATE TABLE parent (k integer);
CREATE TABLE source (spare text, name text) INHERITS (parent);
INSERT INTO source VALUES (1, 'wrong', 'right');
SELECT detmphf_create_function('whole', 'SELECT k, s FROM source s');
SELECT detmphf_create_function('is_first', 'SELECT t, t = enum_first(t) FROM unnest(enum_range(NULL::tier)) t');
CREATE TABLE facts (k integer, t tier, name text GENERATED ALWAYS AS ((whole(k)).name) STORED,
	first boolean GENERATED ALWAYS AS (is_first(t)) STORED);
INSERT INTO facts VALUES (1, 'a');
SQL
my $standby = start_standby($node, 'standby');

# Only client 0 changes the types.  Each change keeps the number of fields and the set of labels.
append_to_file("$directory/script", <<'SQL');
\if :client_id = 0
ALTER TABLE source DROP spare, ADD spare text;
BEGIN;
ALTER TYPE tier RENAME VALUE 'a' TO 'c';
ALTER TYPE tier RENAME VALUE 'b' TO 'a';
ALTER TYPE tier RENAME VALUE 'c' TO 'b';
COMMIT;
\else
INSERT INTO facts SELECT 1, enum_first(NULL::tier) FROM generate_series(1, 20);
\endif
SQL
$node->command_ok([ qw(pgbench -n -c 3 -j 3 -t 100 -f), "$directory/script", 'postgres' ], 'no writer fails during DDL');

my $summary = 'SELECT name, first, (whole(k)).name, is_first(t), count(*) FROM facts GROUP BY 1, 2, 3, 4';
is($node->safe_psql('postgres', $summary), 'right|t|right|t|4001', 'and none stores a wrong result');
$node->wait_for_catchup($standby, 'replay', $node->lsn('insert'));
is($standby->safe_psql('postgres', $summary), 'right|t|right|t|4001', 'a standby follows');

# This trigger runs before the dictionary is converted, and its workers must not see the fields shifted.
my (undef, undef, $plan) = $node->psql('postgres', <<'SQL');
CREATE FUNCTION count_in_workers() RETURNS event_trigger LANGUAGE plpgsql
SET parallel_setup_cost = 0 SET parallel_tuple_cost = 0 SET min_parallel_table_scan_size = 0
SET parallel_leader_participation = off AS $$
DECLARE plan json;
BEGIN
	EXPLAIN (ANALYZE, FORMAT JSON) SELECT k FROM facts WHERE (whole(k)).name = 'right' AND (whole(k)).late IS NULL
	INTO plan;
	RAISE WARNING 'workers: %, rows: %', plan #>> '{0,Plan,Workers Launched}', plan #>> '{0,Plan,Actual Rows}';
END $$;
CREATE EVENT TRIGGER a_counter ON ddl_command_end WHEN TAG IN ('ALTER TABLE') EXECUTE FUNCTION count_in_workers();
ALTER TABLE parent ADD late text;
DROP EVENT TRIGGER a_counter;
SQL
like($plan, qr/workers: [1-9], rows: 4001\b/, 'parallel workers call the function in the middle of a command');

# The column "late" is the last of source here, and the second after a restore.
$node->command_ok([ qw(pg_dump --no-sync -f), "$directory/dump", 'postgres' ], 'dump');
my $dump = slurp_file("$directory/dump");
my $without_triggers = $dump =~ s/^(CREATE EXTENSION .*)$/$1 ALTER EVENT TRIGGER detmphf_after_ddl DISABLE;/mr;
for my $case ([ 'converted', $dump, 'k, late, name, spare' ], [ 'unconverted', $without_triggers, 'k, name, spare, late' ])
{
	my ($database, $script, $order) = @{$case};
	$node->safe_psql('postgres', "CREATE DATABASE $database");
	$node->safe_psql($database, $script);
	is( $node->safe_psql(
			$database, "SELECT substring(prosrc, 'field_order: ([^\n]*)'), whole(1) FROM pg_proc WHERE proname = 'whole'"),
		"$order|(1,,right,)",
		"$database: a restore reorders the columns, and the results with them");
	is($node->safe_psql($database, $summary), 'right|t|right|t|4001', "$database: the table is whole");
}

my (undef, undef, $warnings) = $node->psql('converted', <<'SQL');
SELECT detmphf_create_function('unaffected', 'SELECT k, p FROM ONLY parent p');
ALTER EVENT TRIGGER detmphf_after_ddl DISABLE;
ALTER TABLE source ADD missed text;
ALTER TYPE tier RENAME VALUE 'a' TO 'missed';
CREATE FUNCTION adopt() RETURNS void AS 'detmphf', 'detmphf_adopt_functions' LANGUAGE c;
SELECT adopt();
SQL
is_deeply(
	[ sort $warnings =~ /WARNING: +lookup function (\w+).* no longer suits its types/g ],
	[qw(is_first whole)],
	'the check of an update names the functions that missed a change');

done_testing();
