#!/usr/bin/env perl
# A function with OUT parameters decodes its rows itself.  On every change to a
# byte of a stored row, it agrees with a function that returns a named row type.
use strict;
use warnings;
use DetmphfTest;
use IPC::Run ();
use PostgreSQL::Test::Utils;
use Test::More;

my $seal = PostgreSQL::Test::Utils::tempdir() . '/seal';
system_or_bail('cc', '-DXXH_INLINE_ALL', '-o', $seal, 'test/t/lib/seal.c');

my $node = start_node('main', conf => 'log_statement = none');
$node->safe_psql('postgres', <<'SQL');
CREATE TYPE two AS (a text, b text);
CREATE TABLE mutants (bytes bytea);
CREATE FUNCTION outcome(declaration text, bytes bytea) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result text;
BEGIN
	EXECUTE format('CREATE FUNCTION f%s LANGUAGE detmphf AS %L', declaration,
		E'detmphf: 1\nquery: \nsearch_path: \noptions: \ndictionary: ' || replace(encode(bytes, 'base64'), E'\n', ''));
	EXECUTE 'SELECT f(1)::text' INTO result;
	RAISE SQLSTATE 'ZZ000';
EXCEPTION WHEN OTHERS THEN
	RETURN CASE SQLSTATE WHEN 'ZZ000' THEN 'row ' || result ELSE 'error ' || SQLSTATE END;
END$$;
SQL

# Rows shorter than a word, shorter than a vector, and longer
my $input = q{};
for my $fields ([ 'ab', 'c' ], [ 'abcde', 'fghij' ], [ 'abcdefghijklm', 'nopqrstuvwxyz0123456' ])
{
	my $value = pack 'H*',
	  $node->safe_psql('postgres', "SELECT encode(detmphf_dict_agg(1, ('$fields->[0]', '$fields->[1]')::two), 'hex')");
	my $row = join q{}, map { chr(1 + length) . $_ } @{$fields};
	my $start = rindex $value, $row;
	cmp_ok($start, '>', 0, 'the row is found in its dictionary');
	for my $at ($start .. $start + length($row) - 1)
	{
		my $byte = ord substr $value, $at, 1;
		for my $new (0, 1, $byte - 1, $byte + 1, length $row, 0x7F, 0x80)
		{
			substr my $mutant = $value, $at, 1, chr $new;
			$input .= unpack('H*', $mutant) . "\n";
		}
	}
}
IPC::Run::run([$seal], '<', \$input, '>', \my $sealed) or BAIL_OUT('could not seal values');
$node->safe_psql('postgres', "COPY mutants FROM STDIN;\n" . $sealed =~ s/^/\\\\x/mgr . "\\.\n");
$node->safe_psql('postgres', <<'SQL');
CREATE TABLE outcomes AS
SELECT outcome('(integer, OUT a text, OUT b text)', bytes) AS ours, outcome('(integer) RETURNS two', bytes) AS named
FROM mutants
SQL

is($node->safe_psql('postgres', 'SELECT * FROM outcomes WHERE ours IS DISTINCT FROM named'), q{}, 'both agree');
is( $node->safe_psql('postgres', q{SELECT DISTINCT substring(ours FROM 'row|error.*') FROM outcomes ORDER BY 1}),
	"error 22021\nerror XX001\nrow",
	'the mutants give rows, invalid text and damage');

done_testing();
