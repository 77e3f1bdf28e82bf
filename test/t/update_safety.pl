#!/usr/bin/env perl
# No script on disk installs the unsafe function of 0.2.0, and an update gives the
# overloads of that release the privileges of the functions whose calls they took.
use strict;
use warnings;
use DetmphfReleases qw(releases need_release);
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

if (grep { !need_release($_) } releases())
{
	done_testing();
	exit;
}

my $node = start_node('main', conf => 'client_min_messages = warning');
$node->safe_psql('postgres', 'CREATE ROLE keeper; CREATE ROLE job; CREATE ROLE other');
my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump';

sub fresh
{
	my ($sql) = @_;
	$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS work; CREATE DATABASE work OWNER keeper');
	return run($sql);
}

# Returns the output, and then any warnings and error.
sub run
{
	my ($sql) = @_;
	my (undef, $output, $errors) = $node->psql('work', $sql);
	return $output . $errors;
}

my $FIRST = q{CREATE EXTENSION detmphf VERSION '0.1.0';};
my $SECOND = qq{$FIRST ALTER EXTENSION detmphf UPDATE TO '0.2.0';};

like(
	fresh("SET ROLE $_; CREATE EXTENSION detmphf VERSION '0.2.0'"),
	qr/ERROR:  the script of version 0.2.0 .* is unsafe/,
	"role $_ cannot run the script that 0.2.0 left behind") for qw(keeper NONE);
is(fresh("SET ROLE keeper; $SECOND SELECT (detmphf_untyped_array_in('{-4}', 'integer'::regtype, -1))[1]"),
	'-4', 'an update to 0.2.0 has the safe function');

# Each overload, with the function that has its name and another type for one argument.
my $PAIRS = <<'SQL';
FROM pg_proc original JOIN pg_proc overload USING (proname, pronargs)
WHERE proname LIKE 'detmphf%' AND original.oid < overload.oid AND proname <> 'detmphf_function_is_current'
SQL

sub rights
{
	my ($function) = @_;
	return join ' || ', map {
		"has_function_privilege('$_', $function.oid, 'EXECUTE')::text || "
		  . "has_function_privilege('$_', $function.oid, 'EXECUTE WITH GRANT OPTION')"
	} qw(public job other);
}

my $AGREE = sprintf 'SELECT count(*), bool_and(%s = %s) %s', rights('original'), rights('overload'), $PAIRS;
my $CLOSE = 'REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC;';
my $DEFAULTS = 'ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;'
  . 'ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO other;';
my %setups = (
	'revoked' => "$CLOSE GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA public TO job WITH GRANT OPTION;",
	'other defaults' => $DEFAULTS,
	'both' => "$CLOSE $DEFAULTS GRANT EXECUTE ON FUNCTION detmphf_contains TO job;");

for my $name (sort keys %setups)
{
	for my $stop (q{}, q{ALTER EXTENSION detmphf UPDATE TO '0.2.0';})
	{
		is(fresh("$FIRST $setups{$name} $stop ALTER EXTENSION detmphf UPDATE; $AGREE"),
			'8|t', "$name: the overloads agree" . ($stop ? ', after a stay at 0.2.0' : q{}));
	}
	$node->command_ok([ qw(pg_dump -f), $dump, 'work' ], "$name: the database dumps");
	fresh(slurp_file($dump));
	is(run($AGREE), '8|t', "$name: they agree after a restore");
}

my $REFRESH = 'FUNCTION detmphf_refresh_function';
is(fresh(<<"SQL"), "f|t\nf", 'what was chosen for an overload under 0.2.0 stays');
$SECOND
REVOKE EXECUTE ON $REFRESH(regprocedure), detmphf_refresh_function(text, text) FROM PUBLIC;
GRANT EXECUTE ON $REFRESH(text) TO job;
ALTER EXTENSION detmphf UPDATE;
SELECT has_function_privilege('other', f, 'EXECUTE'), has_function_privilege('job', f, 'EXECUTE')
FROM to_regprocedure('detmphf_refresh_function(text)') f;
SELECT has_function_privilege('job', 'detmphf_refresh_function(text, text)', 'EXECUTE');
SQL

like(fresh(<<"SQL"), qr/ERROR:  role "job" cannot be dropped.*\(text\)/s, 'a copied privilege is recorded for its role');
$FIRST
GRANT EXECUTE ON $REFRESH(regprocedure) TO job;
ALTER EXTENSION detmphf UPDATE;
REVOKE EXECUTE ON $REFRESH(regprocedure) FROM job;
DROP ROLE job;
SQL

# The SQL objects of 0.1.0 follow no DDL, so an index can take the name that a result holds.
my @unrestorable = fresh(<<"SQL") =~ /WARNING:  a table that calls lookup function (.*) may not .*\nDETAIL: .* cannot name (.*?)\./g;
$FIRST
CREATE TABLE orders (id integer);
CREATE TABLE orders_id ();
SELECT detmphf_create_function('table_of', \$\$SELECT 1, 'orders'::regclass\$\$);
SELECT detmphf_create_function('index_of', \$\$SELECT 1, '{orders,orders_id}'::regclass[]\$\$);
DROP TABLE orders_id;
CREATE INDEX orders_id ON orders (id);
ALTER EXTENSION detmphf UPDATE;
SQL
is_deeply(\@unrestorable, [ 'index_of(integer)', 'index orders_id' ], 'the update warns of a result that names an index');

my @collated = fresh(<<"SQL") =~ /WARNING:  (.*) has a literal key with a COLLATE clause/g;
$FIRST
CREATE TABLE t (d bytea,
	kept text GENERATED ALWAYS AS (detmphf_get(d, 'a' COLLATE "C") || detmphf_get(d, 'b' COLLATE "C", '')) STORED,
	retyped bigint GENERATED ALWAYS AS (detmphf_lookup(d, 'a' COLLATE "C")) STORED,
	CONSTRAINT kept CHECK (detmphf_get(fallback => '', key => 'a' COLLATE "C", d => d) < 'b'),
	CONSTRAINT retyped CHECK (detmphf_contains(d, 'a' COLLATE "C") AND detmphf_get(d, 'a') COLLATE "C" < 'b'),
	CONSTRAINT typed CHECK (detmphf_get(d, 'a'::text COLLATE "C") < 'b'));
CREATE INDEX in_key ON t (detmphf_lookup(d, 'a' COLLATE "C"));
CREATE INDEX in_predicate ON t (d) WHERE detmphf_contains(d, 'a' COLLATE "C");
CREATE INDEX bare ON t (detmphf_get(d, 'a'));
ALTER EXTENSION detmphf UPDATE;
SQL
is_deeply(
	\@collated,
	[ 'column kept of table t', 'constraint kept on table t', 'index in_key', 'index in_predicate' ],
	'the update names, once each, the objects that keep a literal key with COLLATE');

my @warned = fresh(<<"SQL") =~ /WARNING:  (.*) names a lookup function/g;
$FIRST
SELECT detmphf_create_function('f', 'SELECT 1, 2');
CREATE FUNCTION by_name() RETURNS boolean RETURN detmphf_refresh_function('f(integer)');
CREATE FUNCTION by_argument(f regprocedure) RETURNS boolean RETURN detmphf_refresh_function(f);
ALTER EXTENSION detmphf UPDATE;
SQL
is_deeply(\@warned, ['function by_name()'], 'the update names what a script would now create with another meaning');

like(run(<<'SQL'), qr/ERROR:  function "f\(integer\)" does not exist/, 'a closed path does not choose between two schemas');
CREATE FUNCTION closed() RETURNS boolean SET search_path = '' RETURN detmphf_refresh_function('f(integer)');
CREATE SCHEMA second;
SELECT detmphf_create_function('second.f', 'SELECT 1, 2');
SELECT closed();
SQL
is(run('ALTER FUNCTION second.f OWNER TO other; SELECT closed()'), 'f', 'and passes over the function of another role');

done_testing();
