#!/usr/bin/env perl
# The manual's recipe for keeping tables fast, run as their owner after each kind of wear.
use strict;
use warnings;
use DetmphfTest;
use PostgreSQL::Test::Utils;
use Test::More;

my ($recipe) = grep { /needs_reindex \\gexec/ } slurp_file('docs/indexes.md') =~ /^```sql\n(.*?)^```/msg;
defined $recipe or BAIL_OUT('the manual has no recipe');

my $node = start_node('primary', conf => "autovacuum = off\nenable_seqscan = off\nenable_bitmapscan = off");
$node->safe_psql('postgres', 'CREATE ROLE keeper; GRANT CREATE ON SCHEMA public TO keeper');

sub sql
{
	my ($statements) = @_;
	return $node->safe_psql('postgres', "SET ROLE keeper;\n$statements");
}

# Whether no index of the table needs a rebuild, and whether a lookup of every key does without the table.
sub health
{
	my ($table) = @_;
	my $sealed = sql(
		"SELECT NOT bool_or(needs_reindex) FROM detmphf_indexes
		WHERE coalesce(pg_partition_root(relation), relation) = '$table'::regclass");
	my $plan = sql("EXPLAIN ANALYZE SELECT k FROM $table WHERE k = ANY (ARRAY(SELECT generate_series(1, 5000)))");
	$plan =~ /Index Only Scan/ or BAIL_OUT("unexpected plan: $plan");
	return ($sealed eq 't' ? 'sealed' : 'worn') . ', ' . ($plan =~ /Heap Fetches: [1-9]/ ? 'fetches' : 'all visible');
}

my @tables = ('"Updated Keys"', 'hot', 'parts', 'excluding', 'shrunk');
sql(<<'SQL');
CREATE TABLE "Updated Keys" (k int, v int);
CREATE TABLE hot (k int, v int) WITH (fillfactor = 40);
CREATE TABLE parts (k int, v int) PARTITION BY HASH (k);
CREATE TABLE part_0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE part_1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE excluding (k int, v int);
CREATE TABLE shrunk (k int, v int);
SQL
for my $table (@tables)
{
	sql("INSERT INTO $table SELECT generate_series(1, 5000), 0");
	sql($table eq 'excluding'
		? "ALTER TABLE $table ADD EXCLUDE USING detmphf (k WITH =)"
		: "CREATE INDEX ON $table USING detmphf (k)");
	sql("VACUUM ANALYZE $table; SET enable_seqscan = on; UPDATE $table SET v = 1") if $table ne 'shrunk';
}
sql('DELETE FROM shrunk WHERE k % 2 = 0');

is(health($_),    'worn, fetches',   "$_: an update leaves pending rows") for '"Updated Keys"', 'parts', 'excluding';
is(health('hot'), 'sealed, fetches', 'a HOT update leaves none, but lookups still read the table');

sql($recipe);
is(health($_), 'sealed, all visible', "$_: the recipe restores it") for grep { $_ ne 'shrunk' } @tables;
is(health('shrunk'), 'worn, all visible', 'its VACUUM finds the deleted rows');

my $files = q{SELECT array_agg(pg_relation_filenode(index) ORDER BY index::text) FROM detmphf_indexes
	WHERE relation <> 'shrunk'::regclass};
my $before = sql($files);
sql($recipe);
is(health('shrunk'), 'sealed, all visible', 'and the next run gives back their space');
is(sql($files),      $before,               'but rebuilds nothing else');

done_testing();
