#!/usr/bin/env perl
# When the OID counter wraps round, a new value can get the very TOAST pointer of
# one that a session has cached.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('node', conf => 'autovacuum = off');
$node->safe_psql(
	'postgres', q{
	CREATE TABLE stored (answer int, d bytea);
	ALTER TABLE stored ALTER d SET STORAGE EXTERNAL;
	CREATE FUNCTION dictionary(answer int) RETURNS bytea
	RETURN (SELECT detmphf_dict_agg(i, CASE WHEN i = 1000 THEN answer ELSE i END) FROM generate_series(1, 1000) i);
	INSERT INTO stored VALUES (0, dictionary(0))});
my $toast = $node->safe_psql('postgres', q{SELECT reltoastrelid::regclass FROM pg_class WHERE relname = 'stored'});
my $id = $node->safe_psql('postgres', "SELECT DISTINCT chunk_id FROM $toast");

$node->stop;
system_or_bail('pg_resetwal', '--next-oid=4294967295', $node->data_dir);
$node->start;

my $session = $node->background_psql('postgres');
is($session->query_safe('SELECT detmphf_get(d, 1000, -1) FROM stored'), 0, 'the session reads the first value');

# The counter starts again at 16384.
$node->safe_psql(
	'postgres', qq{
	DELETE FROM stored;
	VACUUM stored;
	INSERT INTO stored SELECT i, dictionary(i) FROM generate_series(1, $id - 16384 + 2) i});
is( $node->safe_psql(
		'postgres', qq{
		SELECT EXISTS (SELECT FROM $toast WHERE chunk_id = $id), bool_and(length(d) = length(dictionary(0))) FROM stored}),
	't|t',
	'another value of the same size has its ID');
is($session->query_safe(q{SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'detmphf cached value'}),
	1, 'the first value is still cached');
is($session->query_safe('SELECT bool_and(detmphf_get(d, 1000, -1) = answer) FROM stored'),
	't', 'the session reads the new values');
$session->quit;

done_testing();
