#!/usr/bin/env perl
# Values of every kind and type, mutated and given a valid checksum, go to every
# function.  Each call gives a result or an ordinary error, in valid text.
#
# MUTANTS sets how many are made of each value, and SEED which.
use strict;
use warnings;
use DetmphfTest;
use IPC::Run ();
use PostgreSQL::Test::Utils;
use Test::More;

my $mutants = $ENV{MUTANTS} // 24;
my $state = $ENV{SEED} // 1;

my $seal = PostgreSQL::Test::Utils::tempdir() . '/seal';
system_or_bail('cc', '-DXXH_INLINE_ALL', '-o', $seal, 'test/t/lib/seal.c');

# Park and Miller's generator, so that a seed means the same under any Perl.
sub below
{
	my ($bound) = @_;
	$state = $state * 48_271 % 2_147_483_647;
	return $state % $bound;
}

sub any_of
{
	my @choices = @_;
	return $choices[ below(scalar @choices) ];
}

# Where the key type and the value type end.
sub end_of_types
{
	my ($bytes) = @_;
	my ($key_size, $value_size) = unpack 'x32 v v', $bytes;
	return 40 + $key_size + $value_size;
}

# The value with the key type or the value type of another, so that its records are read as foreign data.
sub retype
{
	my ($bytes, $other) = @_;
	my @types = unpack 'x32 v v', $bytes;
	my @others = unpack 'x32 v v', $other;
	@types = unpack "x40 a$types[0] a$types[1]", $bytes;
	@others = unpack "x40 a$others[0] a$others[1]", $other;
	$types[ $types[1] eq q{} ? 0 : below(2) ] = $others[1] eq q{} ? $others[0] : $others[1];
	return pack 'a32 v v a4 a* a* a*', $bytes, (map { length } @types), substr($bytes, 36), @types,
	  substr $bytes, end_of_types($bytes);
}

# Half the changes fall on the second half, where the records are.
sub change
{
	my ($bytes) = @_;
	my $size = length $bytes;
	my $at = below(2) ? below($size) : $size - 1 - below(1 + int($size / 2));
	my $byte = ord substr $bytes, $at, 1;
	my ($length, $new) = @{
		any_of(
			[ 1, chr($byte ^ (1 << below(8))) ],
			[ 1, chr(($byte + any_of(1, 255)) % 256) ],
			[ 1, chr below(256) ],
			[ 1, chr any_of(0, 0x7F, 0x80, 0xC3, 0xFF) ],
			[ 3, any_of("\xED\xA0\x80", "\xE2\x82\xAC") ],    # a surrogate, and a sign that LATIN2 lacks
			[ 4, pack 'V', any_of(0, 1, 0x7FFF_FFFF, 0x8000_0000, 0xFFFF_FFFF) ],
			[ below(3), 'x' x below(3) ])
	};
	substr $bytes, $at, $length, $new;
	return $bytes;
}

sub seal_all
{
	my @values = @_;
	my $input = join q{}, map { unpack('H*', $_) . "\n" } @values;
	IPC::Run::run([$seal], '<', \$input, '>', \my $output) or BAIL_OUT('could not seal values');
	return split /\n/, $output;
}

my $node = start_node('main', conf => "statement_timeout = '170s'\nlog_statement = none");
$node->safe_psql('postgres', q{CREATE DATABASE latin2 ENCODING 'LATIN2' TEMPLATE template0});
$node->safe_psql('latin2', 'CREATE EXTENSION detmphf');

for my $database ('postgres', 'latin2')
{
	$node->safe_psql($database, slurp_file('test/samples.sql') . slurp_file('test/call_everything.sql'));

	my %built = map { split /[|]/ } split /\n/,
	  $node->safe_psql($database, q{SELECT name, encode(sample_build(samples), 'hex') FROM samples WHERE count < 100});
	my @names = sort keys %built;
	my @values = map { pack 'H*', $built{$_} } @names;
	is_deeply([ seal_all(@values) ], [ @built{@names} ], "$database: sealing leaves a sound value as it is");

	my (@owners, @changed);
	for my $number (0 .. $#names)
	{
		for (1 .. $mutants)
		{
			my $bytes = below(6) ? change($values[$number]) : retype($values[$number], any_of(@values));
			$bytes = change($bytes) while below(3) == 0;
			push @owners, $names[$number];
			push @changed, $bytes;
		}
	}
	my @sealed = seal_all(@changed);
	$node->safe_psql($database,
		"COPY mutants FROM STDIN;\n" . join(q{}, map { "$owners[$_]\t\\\\x$sealed[$_]\n" } 0 .. $#sealed) . "\\.\n");

	# A crash, a timeout or invalid text ends the test here.
	$node->safe_psql($database, 'CREATE TABLE outcomes AS SELECT name, o.* FROM samples, call_everything(samples) o');
	note $node->safe_psql($database, 'SELECT state, count(*), min(message) FROM outcomes GROUP BY 1 ORDER BY 1');

	is( $node->safe_psql(
			$database, q{
			SELECT DISTINCT name, call, message FROM outcomes
			WHERE state = 'XX000' AND NOT (call LIKE '%NULL::tsvector%' OR call LIKE '%RETURNS tsvector%'
										   OR message LIKE 'unsupported jsonb version%')
			   OR state LIKE '53%' OR state IN ('42601', '42P01', '42703', '42725')}),
		q{},
		"$database: no error is internal, but for those of PostgreSQL's receive functions");
	is($node->safe_psql($database, q{SELECT count(*) FROM outcomes WHERE message ~ 'checksum does not'}),
		'0', "$database: no mutant is stopped by its checksum");
	is( $node->safe_psql(
			$database, q{
			SELECT proname FROM pg_proc
			WHERE proname LIKE 'detmphf%' AND proargtypes[0] = 'bytea'::regtype AND prorettype <> 'internal'::regtype
			  AND (SELECT count(DISTINCT state = '00000') FROM outcomes WHERE strpos(call, proname || '(') > 0) < 2}),
		q{},
		"$database: every function that takes a value gave both results and errors");
	is( $node->safe_psql(
			$database, q{
			SELECT bool_or(state = '22021') AND bool_or(state = '00000' AND call LIKE 'CREATE FUNCTION%') FROM outcomes}),
		't',
		"$database: mutants reach the check of text, and lookup functions");
}

unlike(slurp_file($node->logfile), qr/terminated by signal|TRAP|WARNING/, 'the log shows no crash and no warning');
done_testing();
