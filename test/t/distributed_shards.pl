#!/usr/bin/env perl
# A table is partitioned over two postgres_fdw shards by a spread, and lookups run on the shards.
use strict;
use warnings;
use DetmphfTest;
use Test::More;

my $front = start_node('front');
my @shards = map { start_node("shard$_") } 0, 1;

# Every node builds the same function from the same rows.
$_->safe_psql('postgres', <<'SQL') for $front, @shards;
CREATE TABLE prices AS SELECT item, item * 7 AS price FROM generate_series(1, 10) item;
SELECT detmphf_create_function('price', 'SELECT item, price FROM prices');
SQL
my $digest = 'SELECT digest FROM detmphf_functions';
is($_->safe_psql('postgres', $digest), $front->safe_psql('postgres', $digest), $_->name . ' has the same function')
  for @shards;

# These tenants are all even, so tenant % 2 would leave one shard empty.
my $tenants = 'ARRAY(SELECT 1000 * generate_series(1, 40))';
my $spread = $front->safe_psql('postgres', "SELECT detmphf_spread($tenants, 2)");
my $columns = 'tenant bigint, item integer, price integer GENERATED ALWAYS AS (price(item)) STORED';
$front->safe_psql('postgres',
	"CREATE EXTENSION postgres_fdw; CREATE TABLE orders ($columns) PARTITION BY LIST (detmphf_lookup('$spread', tenant))");

for my $bin (0, 1)
{
	my ($host, $port) = ($shards[$bin]->host, $shards[$bin]->port);
	$shards[$bin]->safe_psql('postgres',
		"CREATE TABLE orders ($columns, CHECK (detmphf_lookup('$spread', tenant) = $bin))");
	$front->safe_psql('postgres', <<"SQL");
CREATE SERVER shard$bin FOREIGN DATA WRAPPER postgres_fdw
	OPTIONS (host '$host', port '$port', dbname 'postgres', extensions 'detmphf');
CREATE USER MAPPING FOR CURRENT_USER SERVER shard$bin;
CREATE FOREIGN TABLE orders_$bin PARTITION OF orders FOR VALUES IN ($bin)
	SERVER shard$bin OPTIONS (table_name 'orders');
SQL
}

$front->safe_psql('postgres', "INSERT INTO orders SELECT tenant, item FROM unnest($tenants) tenant, prices");
my ($max_load) = $front->safe_psql('postgres', "SELECT max_load FROM detmphf_load('$spread', $tenants)");
my @loads = sort { $a <=> $b } map { $_->safe_psql('postgres', 'SELECT count(DISTINCT tenant) FROM orders') } @shards;
is_deeply(\@loads, [ 40 - $max_load, $max_load ], 'the shards hold what detmphf_load foretold');
cmp_ok($max_load, '<=', 24, 'which is about half each');

sub check_query
{
	my ($name, $condition, $rows, $remote, $scans) = @_;
	my $query = "SELECT count(*) FROM orders WHERE $condition";
	my $plan = $front->safe_psql('postgres', "EXPLAIN (VERBOSE, COSTS OFF) $query");
	is(scalar(() = $plan =~ /Remote[ ]SQL:.*WHERE.*\Q$remote\E/gx), $scans, "$name runs on $scans of the shards")
	  or diag $plan;
	unlike($plan, qr/Filter:/, "$name leaves nothing to filter");
	is($front->safe_psql('postgres', $query), $rows, "$name finds its rows");
	return;
}

check_query('a set', 'detmphf_contains(detmphf_set_build(ARRAY[2, 3]), item)', 80, 'detmphf_contains(', 2);
check_query('a dictionary from a sub-select',
	'detmphf_get((SELECT detmphf_dict_agg(item, price) FROM prices), item, 0) = 21',
	40, 'detmphf_get(', 2);
check_query('a lookup column', 'price = 21', 40, 'price = 21', 2);
check_query("one tenant's bin",
	"tenant = 3000 AND detmphf_lookup('$spread', tenant) = detmphf_lookup('$spread', 3000)",
	10, 'detmphf_lookup(', 1);

is( $_->safe_psql(
		'postgres', "UPDATE prices SET price = 0 WHERE item = 1; SELECT detmphf_refresh_function('price(integer)')"),
	't',
	$_->name . ' refreshes') for $front, @shards;
is($front->safe_psql('postgres', 'SELECT count(*), bool_and(price = price(item)) FROM orders'),
	'400|t', 'the shards have recomputed their rows');

done_testing();
