#!/usr/bin/env perl
# A refresh is not lost in a table that pg_repack is copying.
use strict;
use warnings;
use DetmphfTest;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

my ($sharedir) = run_command([qw(pg_config --sharedir)]);
plan skip_all => 'this PostgreSQL has no pg_repack' if !-e "$sharedir/extension/pg_repack.control";

my $node = start_node('main');

# pg_repack stops in pause() when it indexes the copy, until the sequence is set.
$node->safe_psql('postgres', <<'SQL');
CREATE EXTENSION pg_repack;
CREATE TABLE source AS SELECT k, 'old' AS v FROM generate_series(1, 10) k;
SELECT detmphf_create_function('f', 'SELECT k, v FROM source');
CREATE TABLE facts (k integer PRIMARY KEY, v text GENERATED ALWAYS AS (f(k)) STORED);
INSERT INTO facts SELECT k FROM source;
CREATE SEQUENCE resume;
CREATE FUNCTION pause(k integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	WHILE current_setting('application_name') = 'pg_repack' AND pg_sequence_last_value('public.resume') IS NULL LOOP
		PERFORM pg_sleep(0.05);
	END LOOP;
	RETURN k;
END$$;
CREATE INDEX ON facts (pause(k));
UPDATE source SET v = 'new' WHERE k = 7;
CREATE ROLE keeper;
GRANT SELECT ON source TO keeper;
ALTER FUNCTION f OWNER TO keeper;
SQL

local $ENV{PGAPPNAME} = 'pg_repack';
my $repack = IPC::Run::start([ qw(pg_repack -t facts -d postgres -p), $node->port, '-h', $node->host ], '>&', \my $output);
local $ENV{PGAPPNAME} = 'test';
$node->poll_query_until('postgres', "SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep'")
  or BAIL_OUT('pg_repack did not reach the index');

# Some versions of pg_repack hold a lock that makes the refresh wait instead.
my $refresh = "SELECT detmphf_refresh_function('f(integer)')";
my (undef, undef, $error) = $node->psql('postgres', "SET ROLE keeper; SET lock_timeout = '1s'; $refresh");
like(
	$error,
	qr/cannot recompute table "facts" while pg_repack is copying it|while waiting for table "facts"/,
	'a refresh does not get past pg_repack');

$node->safe_psql('postgres', "SELECT nextval('resume')");
ok($repack->finish, 'pg_repack finishes') or diag $output;
my $state = 'SELECT v, f(k) FROM facts WHERE k = 7';
is($node->safe_psql('postgres', $state), 'old|old', 'the table agrees with the function');
is($node->safe_psql('postgres', "$refresh; $state"), "t\nnew|new", 'and a later refresh changes both');

done_testing();
