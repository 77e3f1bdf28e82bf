# Dictionaries that are large enough to be shared, and ways to see their copies.
#
# Every pair of a dictionary encodes one number, its edition.  So any lookup
# tells which dictionary has answered.
package DetmphfSharing;

use strict;
use warnings;
use parent 'Exporter';
use Test::More;

our @EXPORT =    ## no critic (ProhibitAutomaticExportation)
  qw(create_editions in_table in_function mappings copy_directory copy_files set_limit);

# Makes the table "stored", and the lookup function "find", both of edition 1.
sub create_editions
{
	my ($node, $database) = @_;
	$node->safe_psql(
		$database // 'postgres', q{
		CREATE FUNCTION pairs(edition bigint) RETURNS TABLE (k integer, v bigint) LANGUAGE sql IMMUTABLE
		AS 'SELECT i, hashint4extended(i, 0) # edition FROM generate_series(1, 60000) i';
		CREATE FUNCTION edition_of(k integer, v bigint) RETURNS bigint IMMUTABLE PARALLEL SAFE
		RETURN hashint4extended(k, 0) # v;
		CREATE FUNCTION dictionary(edition bigint) RETURNS bytea
		RETURN (SELECT detmphf_dict_agg(k, v) FROM pairs(edition));
		CREATE TABLE stored (id integer, d bytea);
		INSERT INTO stored VALUES (1, dictionary(1));
		SELECT detmphf_create_function('find', 'SELECT * FROM pairs(1)')});
	return;
}

# Queries for the edition that answers.
sub in_table
{
	my ($id, $table) = @_;
	return sprintf 'SELECT edition_of(7, detmphf_get(d, 7, NULL::bigint)) FROM %s WHERE id = %d', $table // 'stored',
	  $id // 1;
}

sub in_function
{
	return 'SELECT edition_of(7, find(7))';
}

# A query for the number of copies that its session has mapped.
sub mappings
{
	return q{SELECT count(*) FROM regexp_matches(pg_read_file('/proc/self/maps'), 'pgsql_tmp_detmphf', 'g')};
}

sub copy_directory
{
	my ($node) = @_;
	return $node->data_dir . '/base/pgsql_tmp/pgsql_tmp_detmphf';
}

sub copy_files
{
	my ($node) = @_;
	my @files = glob copy_directory($node) . '/*';
	return @files;
}

sub set_limit
{
	my ($node, $size) = @_;
	$node->safe_psql('postgres', "LOAD 'detmphf'; ALTER SYSTEM SET detmphf.shared_cache_size = '$size'");
	$node->reload;
	$node->poll_query_until('postgres', "SELECT current_setting('detmphf.shared_cache_size', true) = '$size'")
	  or BAIL_OUT('the server did not reload');
	return;
}

1;
