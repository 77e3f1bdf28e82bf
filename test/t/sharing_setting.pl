#!/usr/bin/env perl
# No session gets round detmphf.shared_cache_size, though until the library is
# loaded the setting is a placeholder that anyone can change.
use strict;
use warnings;
use DetmphfSharing qw(create_editions in_table copy_files set_limit);
use DetmphfTest;
use Test::More;

my $node = start_node('main', conf => 'detmphf.shared_cache_size = 0');
create_editions($node);
$node->safe_psql('postgres', q{
	CREATE ROLE reader LOGIN;
	GRANT SELECT ON stored TO reader;
	CREATE FUNCTION late() RETURNS bigint PARALLEL SAFE LANGUAGE plpgsql AS $$ BEGIN RETURN (} . in_table() . q{); END $$});

# Runs SQL as the reader, with options for the connection.  Warnings are expected.
sub answer
{
	my ($options, $sql) = @_;
	local $ENV{PGOPTIONS} = $options;
	my (undef, $output) = $node->psql('postgres', $sql, extra_params => [qw(-U reader)]);
	return $output;
}

my $parallel = $node->safe_psql('postgres',
	q{SELECT name FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query')});
my $lookup = in_table();
my %attempts = (
	'a connection option' => [ '-c detmphf.shared_cache_size=1GB', $lookup ],
	'an empty one' => [ '-c DETMPHF.Shared_Cache_Size=', $lookup ],
	'SET' => [ q{}, "SET detmphf.shared_cache_size = '1GB'; $lookup" ],
	'a connection option and a worker' => [ "-c detmphf.shared_cache_size=1GB -c $parallel=on", $lookup ],
	'a worker that loads the library' => [ "-c $parallel=on", 'SELECT late()' ],
	'SET and a worker that loads the library' =>
	  [ "-c $parallel=on", "SET detmphf.shared_cache_size = '1GB'; SELECT late()" ],
	'a leader that loads it in parallel mode' =>
	  [ "-c $parallel=on -c max_parallel_workers=0", "SELECT late() \\gset\nSET max_parallel_workers = 2; $lookup" ]);

for my $name (sort keys %attempts)
{
	is(answer(@{ $attempts{$name} }), 1, "$name: the lookup works");
	is(scalar copy_files($node), 0, "$name: nothing is written");
	unlink copy_files($node);
}

set_limit($node, '1GB');
is(answer("-c $parallel=on", $lookup), 1, 'with sharing on, a worker answers');
is(scalar copy_files($node), 1, 'and shares its copy');
is(answer('-c detmphf.shared_cache_size=0', $lookup), 1, 'a session that asks for a lower limit answers');
is(scalar copy_files($node), 1, 'and removes no copy');

done_testing();
