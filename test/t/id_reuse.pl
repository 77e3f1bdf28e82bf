#!/usr/bin/env perl
# When the OID counter wraps round, a new value can get the very TOAST pointer of
# an old one, and a new lookup function the OID of an old one.  Neither a
# session's cache nor a shared copy may then answer for the old.
use strict;
use warnings;
use DetmphfSharing;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('node', conf => "autovacuum = off\nclient_min_messages = warning");
create_editions($node);

# The value in row 3 is too small to be shared.
$node->safe_psql(
	'postgres', q{
	CREATE FUNCTION small(edition bigint) RETURNS bytea
	RETURN (SELECT detmphf_dict_agg(k, v) FROM pairs(edition) WHERE k < 9000);
	CREATE FUNCTION edition_in(d bytea) RETURNS bigint LANGUAGE plpgsql
	AS 'BEGIN RETURN edition_of(7, detmphf_get(d, 7, NULL::bigint)); END';
	CREATE PROCEDURE next_oid_is(wanted bigint) LANGUAGE plpgsql
	AS 'BEGIN WHILE lo_create(0)::bigint <> wanted - 1 LOOP END LOOP; END';
	SELECT lo_create(0);
	INSERT INTO stored VALUES (2, dictionary(1)), (3, small(1))});
my $toast = $node->safe_psql('postgres', q{SELECT reltoastrelid::regclass FROM pg_class WHERE relname = 'stored'});
my $list_ids = "SELECT chunk_id FROM $toast WHERE chunk_seq = 0 ORDER BY 1";
my @ids = split /\n/, $node->safe_psql('postgres', $list_ids);
my $function = $node->safe_psql('postgres', q{SELECT 'find'::regproc::oid});

# The counter starts again at 16384.
$node->safe_psql('postgres', 'SELECT lo_unlink(oid) FROM pg_largeobject_metadata; VACUUM pg_largeobject_metadata');
$node->stop;
system_or_bail('pg_resetwal', '--next-oid=4294967295', $node->data_dir);
$node->start;

# The call site in edition_in lasts as long as the transaction.
my $session = $node->background_psql('postgres');
is($session->query_safe(join q{;}, in_function(), in_table(2), in_table(3)), "1\n1\n1", 'a session reads them all');
my $in_transaction = $node->background_psql('postgres');
is($in_transaction->query_safe('BEGIN; SELECT edition_in(d) FROM stored WHERE id = 1'), 1, 'so does a transaction');

# Rows 2 and 3 get values that differ from the old in one late byte, so only their origin tells them apart.
$node->safe_psql(
	'postgres', qq{
	CREATE FUNCTION pg_temp.flip(d bytea) RETURNS bytea RETURN set_byte(d, 50000, get_byte(d, 50000) # 1);
	DELETE FROM stored;
	DROP FUNCTION find;
	VACUUM (TRUNCATE false) stored, pg_proc;
	CALL next_oid_is($ids[0]);
	INSERT INTO stored VALUES (1, dictionary(2));
	SELECT detmphf_create_function('find', 'SELECT * FROM pairs(2)');
	CALL next_oid_is($ids[1]);
	INSERT INTO stored VALUES (2, pg_temp.flip(dictionary(1))), (3, pg_temp.flip(small(1)))});
is($node->safe_psql('postgres', $list_ids), join("\n", @ids), 'new values have the old IDs');
is($node->safe_psql('postgres', q{SELECT 'find'::regproc::oid}), $function, 'a new function has the old OID');
is($node->safe_psql('postgres', 'SELECT count(*) FROM detmphf_shared_values'), 3, 'the old copies are still there');
is($session->query_safe(q{SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'detmphf cached value'}),
	2, 'and the old values are still cached');

is($node->safe_psql('postgres', in_table() . q{;} . in_function()), "2\n2", 'a new session reads the new ones');
is($session->query_safe(in_function()), 2, 'so does the old session');
is($in_transaction->query_safe('SELECT edition_in(d) FROM stored WHERE id = 1'), 2, 'and the open transaction');
for my $id (2, 3)
{
	my $refused = qq{DO \$\$ BEGIN PERFORM detmphf_contains(d, 7) FROM stored WHERE id = $id; SET my.damage = unseen;
		EXCEPTION WHEN data_corrupted THEN SET my.damage = seen; END \$\$; SHOW my.damage};
	is($session->query_safe($refused), 'seen', "the old session reads the new bytes of row $id");
}
$_->quit for $session, $in_transaction;

done_testing();
