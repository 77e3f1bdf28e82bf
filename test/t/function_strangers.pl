#!/usr/bin/env perl
# A lookup function never stops DDL on an object that PostgreSQL records no dependency on.
use strict;
use warnings;
use DetmphfTest;
use Test::More;

my $node = start_node('main');
$node->safe_psql('postgres', <<'SQL');
CREATE ROLE keeper;
CREATE ROLE stranger;
CREATE SCHEMA app AUTHORIZATION keeper;
CREATE SCHEMA stranger AUTHORIZATION stranger;
SET ROLE keeper;
CREATE TABLE app.a ();
CREATE TABLE app.b ();
CREATE TABLE app.c ();
CREATE TABLE app.d ();
CREATE TABLE app.e ();
SQL

my $tables = q{FROM pg_class WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = 'app')};
my $stranger = $node->background_psql('postgres');
$stranger->query_safe(<<"SQL");
SET ROLE stranger;
SET client_min_messages = warning;
CREATE FUNCTION stranger.veto() RETURNS boolean LANGUAGE plpgsql AS
	'BEGIN IF current_setting(''application_name'') = ''ddl'' THEN RAISE ''veto''; END IF; RETURN true; END';
CREATE DOMAIN stranger.guarded AS regclass CHECK (stranger.veto());
SELECT detmphf_create_function('pg_temp.fleeting', \$\$SELECT relname, oid::regclass $tables\$\$);
SELECT detmphf_create_function('stranger.lasting', \$\$SELECT relname, oid::regclass $tables\$\$);
SELECT detmphf_create_function('stranger.checked', \$\$SELECT relname, oid::stranger.guarded $tables\$\$);
SQL

# Returns the errors and warnings.
sub ddl
{
	my ($role, $sql) = @_;
	my (undef, undef, $errors) =
	  $node->psql('postgres', "SET application_name = ddl; SET client_min_messages = warning; SET ROLE $role; $sql");
	return $errors;
}

sub results
{
	my ($key) = @_;
	return $stranger->query_safe("SELECT pg_temp.fleeting('$key'), stranger.lasting('$key'), stranger.checked('$key')");
}

is(ddl('keeper', 'ALTER TABLE app.a RENAME TO renamed'), q{}, 'the owner renames a table');
is(results('a'), 'app.renamed|app.renamed|app.renamed', 'and the functions follow');

my $oid = $node->safe_psql('postgres', q{SELECT 'app.b'::regclass::oid});
is(ddl('keeper', 'DROP TABLE app.b; CREATE TABLE app.b ()'), q{}, 'the owner drops one, and uses its name again');
is(results('b'), "$oid|$oid|$oid", 'the functions give the OID that they gave before');

for my $hold (q{SELECT detmphf_refresh_function('stranger.lasting')}, 'ALTER FUNCTION stranger.lasting COST 2')
{
	my $table = $hold =~ /refresh/ ? 'c' : 'd';
	$stranger->query_safe("BEGIN; $hold");
	like(
		ddl('keeper', "DROP TABLE app.$table"),
		qr/\A[^\n]*WARNING:  lookup function stranger.lasting\(name\) keeps the old name(?!.*ERROR)/s,
		"an open transaction costs only a warning: $hold");
	$stranger->query_safe('ROLLBACK');
}

# The server logs each wait that lasts for deadlock_timeout.
$stranger->query_safe('BEGIN; ALTER FUNCTION stranger.lasting COST 2; ALTER FUNCTION stranger.checked COST 2');
my $messages = ddl('NONE',
	q{SET log_lock_waits = on; SET deadlock_timeout = '100ms'; SET client_min_messages = log; DROP TABLE app.e});
is(scalar(() = $messages =~ /keeps the old name/g), 2, 'two locked functions cost two warnings');
cmp_ok(scalar(() = $messages =~ /still waiting for/g), '<', 2, 'but not two waits');
$stranger->query_safe('ROLLBACK');

# With no check of its body, a function could be declared over a type of 10^12 fields.
$stranger->query_safe(join q{;}, map { "CREATE TYPE stranger.level$_ AS ()" } 0 .. 11);
for my $level (0 .. 11)
{
	my $field = $level < 11 ? 'stranger.level' . ($level + 1) : 'regclass';
	$stranger->query_safe("ALTER TYPE stranger.level$level " . join ', ', map { "ADD ATTRIBUTE f$_ $field" } 0 .. 9);
}
like(
	ddl('stranger', q{SET check_function_bodies = off;
		SELECT prosrc FROM pg_proc WHERE proname = 'lasting' \gset
		CREATE FUNCTION stranger.countless(name) RETURNS stranger.level0 IMMUTABLE STRICT PARALLEL SAFE
		LANGUAGE detmphf AS :'prosrc'}),
	qr/ERROR:  type has too many fields/,
	'a function that would take forever to follow is refused');

is(ddl('NONE', 'DROP SCHEMA app CASCADE; DROP OWNED BY keeper'), q{}, 'a superuser drops the rest');
$stranger->quit;

done_testing();
