#!/usr/bin/env perl
# Values and lookup functions that give a regclass or one of its kin name the same
# objects after a restore, in which every OID is new, and after pg_upgrade.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('old');

# A restore creates the functions first, and the tables by name: a_early before those that it names.
$node->safe_psql('postgres', <<'SQL');
CREATE TABLE eu ();
CREATE TABLE us ();
CREATE TEXT SEARCH CONFIGURATION our_german (COPY = german);
SELECT detmphf_create_function('route', $$VALUES ('eu', 'eu'::regclass), ('us', 'us')$$);
SELECT detmphf_create_function('row_types', $$VALUES ('all', '{eu,us[]}'::regtype[])$$);
SELECT detmphf_create_function('config_of', $$VALUES ('en', 'english'::regconfig), ('de', 'our_german')$$);
CREATE TABLE a_early (
	region text, language text, body text,
	target regclass GENERATED ALWAYS AS (route(region)) STORED,
	is_home boolean GENERATED ALWAYS AS (route(region) = route('eu')) STORED,
	words tsvector GENERATED ALWAYS AS (to_tsvector(config_of(language), body)) STORED);
INSERT INTO a_early VALUES ('eu', 'de', 'die laufenden Hunde'), ('us', 'en', 'the running dogs');
CREATE INDEX ON a_early (region) WHERE target = route('us');
CREATE TABLE stored AS SELECT detmphf_dict_agg(1, ROW('our_german'::regconfig, 'route(text)'::regprocedure)) AS d;
SQL

my $answers = <<'SQL';
SELECT target, is_home, words, route(region), config_of(language) FROM a_early ORDER BY region;
SELECT row_types('all'), detmphf_get(d, 1, NULL::record) FROM stored;
SELECT bool_or(detmphf_refresh_function(function)) FROM detmphf_functions;
SQL
my $expected = <<'TEXT' =~ s/\n\z//r;
eu|t|'hund':3 'laufend':2|eu|our_german
us|f|'dog':3 'run':2|us|english
{eu,us[]}|(our_german,"route(text)")
f
TEXT
is($node->safe_psql('postgres', $answers), $expected, 'the answers before');

my $dump = PostgreSQL::Test::Utils::tempdir() . '/dump';
$node->command_ok([ 'pg_dump', '--format=custom', "--file=$dump", 'postgres' ], 'dump');
for my $option ('--single-transaction', '--jobs=2')
{
	$node->safe_psql('postgres', 'DROP DATABASE IF EXISTS restored; CREATE DATABASE restored');
	$node->command_ok([ 'pg_restore', '--exit-on-error', $option, '--dbname=restored', $dump ], "restore $option");
	is($node->safe_psql('restored', $answers), $expected, "the answers after a restore $option");
}
for my $option ('--single-transaction', '--exit-on-error')
{
	$node->command_ok([ 'pg_restore', '--clean', $option, '--dbname=restored', $dump ], "restore --clean $option");
	is($node->safe_psql('restored', $answers), $expected, "the answers after a restore --clean $option");
}
my ($before, $after) = map { $node->safe_psql($_, q{SELECT 'eu'::regclass::oid}) } qw(postgres restored);
isnt($after, $before, 'with other OIDs');

$node->safe_psql('postgres', 'DROP DATABASE restored');
$node->stop;
my $new = new_node('new');
$new->init(extra => [ '--encoding=UTF8', '--no-locale' ]);
my $programs = $new->config_data('--bindir');
chdir PostgreSQL::Test::Utils::tempdir() or BAIL_OUT("could not change directory: $!");
command_ok(
	[
		'pg_upgrade', '-d', $node->data_dir, '-D', $new->data_dir, '-b', $programs, '-B', $programs,
		'-s', $new->host, '-p', $node->port, '-P', $new->port
	],
	'pg_upgrade');
$new->start;
is($new->safe_psql('postgres', $answers), $expected, 'the answers after pg_upgrade');

done_testing();
