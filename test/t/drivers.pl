#!/usr/bin/env perl
# The examples of docs/applications.md, run in order through real drivers.  Each
# must print the text block that follows it.  Then the casts that the page asks
# for are shown to be needed, and to be enough.
use strict;
use warnings;
use DetmphfTest;
use IPC::Run ();
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_node('main');

# Debian's drivers are for Debian's interpreters.
my %interpreter = (python => [ '/usr/bin/python3', '-B', q{-} ], js => ['node']);
local $ENV{NODE_PATH} = join q{:}, $ENV{NODE_PATH} // (), '/usr/share/nodejs', '/usr/lib/nodejs';
local @ENV{qw(PGHOST PGPORT PGDATABASE PGUSER)} =
  ($node->host, $node->port, 'postgres', $node->safe_psql('postgres', 'SELECT current_user'));

sub output_of
{
	my ($language, $program) = @_;
	IPC::Run::run($interpreter{$language}, '<', \$program, '>&', \my $output, IPC::Run::timeout(180));
	return $output;
}

my $has_node_postgres = eval { output_of('js', q{require('pg'); console.log('yes')}) eq "yes\n" };
my $page = slurp_file('docs/applications.md');
my %drivers;

while ($page =~ /^```(sql|python|js)\n(.*?)^```\n(?:```text\n(.*?)^```$)?/msg)
{
	my ($language, $program, $shown, $start) = ($1, $2, $3, $-[0]);
	my $line = 1 + (substr($page, 0, $start) =~ tr/\n//);
	if ($language eq 'sql')
	{
		$node->safe_psql('postgres', $program);
		next;
	}
	$drivers{$_} = 1 for $program =~ /^import (psycopg|asyncpg)$/mg;
  SKIP:
	{
		skip 'node-postgres is not installed', 1 if $language eq 'js' && !$has_node_postgres;
		is(output_of($language, $program), $shown, "the $language example on line $line");
	}
}
is_deeply([ sort keys %drivers ], [qw(asyncpg psycopg)], 'the page has examples for both Python drivers');

is(output_of('python', <<'PYTHON'), <<'TEXT', 'the casts that the page lists');
import asyncio
import asyncpg

CASES = [
    ("detmphf_get(by_dial, $1{})", "::bigint", 48),
    ("detmphf_contains(pairs, ROW($1{}, 48))", "::text", "PL"),
    ("detmphf_get(detmphf_dict_build(ARRAY[1], ARRAY[1]), 2, $1{})::text", "::integer", 7),
    ("detmphf_get(by_code, $1{}) || ('JP'::text = $1)", "::text", "JP"),
    ("detmphf_contains(detmphf_set_build(ARRAY['ab'::char(3)]), $1{})", "::bpchar", "ab "),
]

async def main():
    db = await asyncpg.connect()

    async def outcome(call, argument):
        try:
            return await db.fetchval(f"SELECT {call} FROM lookups", argument)
        except (asyncpg.PostgresError, asyncpg.InterfaceError):
            return "refused"

    for call, cast, argument in CASES:
        print(await outcome(call.format(""), argument), await outcome(call.format(cast), argument))
    await db.close()

asyncio.run(main())
PYTHON
refused Poland
refused True
refused 7
refused Japantrue
False True
TEXT

done_testing();
