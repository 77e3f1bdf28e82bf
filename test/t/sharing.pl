#!/usr/bin/env perl
# Sessions and parallel workers share one copy of a large value, within a limit.
# A copy is never stale, and no role reaches another's.
use strict;
use warnings;
use DetmphfSharing;
use DetmphfTest;
use Test::More;

my $node = start_node('main', conf => "autovacuum = off\nmax_prepared_transactions = 1");
create_editions($node);

# Each call is a new session.  Its results are joined by spaces.
sub run
{
	my (@queries) = @_;
	return $node->safe_psql('postgres', join q{;}, @queries) =~ tr/\n/ /r;
}

sub error_as
{
	my ($role, $sql) = @_;
	my (undef, undef, $error) = $node->psql('postgres', $sql, extra_params => [ '-U', $role ]);
	return $error;
}

is(run(in_table(), in_function(), mappings()), '1 1 2', 'the first session maps what it has decoded');
is( run(q{SELECT database, kind, function, relation, digest = (SELECT digest FROM detmphf_functions),
			chunk_id IS NULL, bytes = length(dictionary(1)), last_used BETWEEN pg_postmaster_start_time() AND now()
		FROM detmphf_shared_values ORDER BY kind}),
	'postgres|function|find(integer)||t|t|t|t postgres|table||stored||f|t|t',
	'the view says what each copy is of');
is( run('BEGIN', in_table(), in_function(), mappings(),
		q{SELECT pg_stat_get_xact_tuples_fetched(indexrelid) FROM pg_class JOIN pg_index ON indrelid = reltoastrelid
		WHERE relname IN ('stored', 'pg_seclabel') ORDER BY relname}),
	'1 1 2 0 1',
	'the next reads nothing of the label, and one chunk of the table');
is(run('SET detmphf.cache_size = 0', in_table(), mappings()), '1 0', 'a session unmaps what it may not keep');
is(run(in_function(), 'BEGIN', 'DROP FUNCTION find', mappings(), 'ROLLBACK'), '1 0', 'and a dropped function');

run('CREATE TABLE keys AS SELECT generate_series(1, 60000) AS k');
unlink copy_files($node);
is( run('SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0',
		'SET parallel_leader_participation = off',
		q{SELECT count(*) FROM keys
		WHERE edition_of(k, find(k)) = 1 AND edition_of(k, detmphf_get((SELECT d FROM stored), k, NULL::bigint)) = 1},
		mappings(), 'SELECT count(*) FROM detmphf_shared_values'),
	'60000 0 2',
	'parallel workers share copies that their leader never used');

unlink copy_files($node);
is( run('CREATE TEMP TABLE temporary AS TABLE stored',
		in_table(1, 'temporary'),
		'CREATE TABLE small AS SELECT 1 AS id, detmphf_dict_agg(k, v) AS d FROM pairs(2) WHERE k < 9000',
		in_table(1, 'small'), 'SELECT count(*) FROM detmphf_shared_values'),
	'1 2 0',
	'small values and temporary tables are not shared');
is( run(q{CREATE UNLOGGED TABLE packed AS SELECT detmphf_dict_agg(i, repeat('x', 200) || i) AS d
		FROM generate_series(1, 9000) i},
		'SELECT right(detmphf_get(d, 77), 3), pg_column_size(d) < length(d) / 2 FROM packed',
		'SELECT bytes = length(d) FROM detmphf_shared_values, packed'),
	'x77|t t',
	'a compressed value is shared as it is decompressed');

# One session stays, and one is new each time.
my $old = $node->background_psql('postgres');
my $writer = $node->background_psql('postgres');

sub others_see
{
	my ($edition, $name) = @_;
	my $both = in_table() . q{;} . in_function();
	return is(($old->query_safe($both) =~ tr/\n/ /r) . q{ } . run($both), join(q{ }, ($edition) x 4), $name);
}

sub write_edition
{
	my ($edition) = @_;
	$writer->query_safe(
		qq{SET client_min_messages = warning;
		UPDATE stored SET d = dictionary($edition);
		SELECT detmphf_refresh_function('find(integer)'::regprocedure, 'SELECT * FROM pairs($edition)')});
	return is($writer->query_safe(in_table() . q{;} . in_function()),
		"$edition\n$edition", "the writer sees edition $edition");
}

$writer->query_safe('BEGIN');
write_edition(2);
others_see(1, 'others do not see it before it commits');
$writer->query_safe('ROLLBACK');
others_see(1, 'nor after a rollback');
$writer->query_safe('BEGIN');
write_edition(3);
$writer->query_safe(q{PREPARE TRANSACTION 'three'});
others_see(1, 'nor while it is prepared');
$writer->query_safe(q{COMMIT PREPARED 'three'});
others_see(3, 'they see it once it commits');
is(run(q{SELECT count(*) FROM detmphf_shared_values WHERE kind = 'function'}), 2, 'a function keeps two copies');

$old->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
write_edition(4);
is($old->query_safe(in_table() . '; COMMIT'), 3, 'an old snapshot gets the old value');
for my $rewrite ('VACUUM FREEZE stored', 'VACUUM FULL stored', 'ALTER TABLE stored SET UNLOGGED')
{
	run($rewrite);
	others_see(4, "after $rewrite");
}
run('ALTER TABLE stored ALTER d TYPE bytea USING dictionary(5)');
is($old->query_safe(in_table()), 5, 'a rewrite that changes the value is seen');
$_->quit for $old, $writer;

# Three of these fit in 2 MB.
run('INSERT INTO stored SELECT i, dictionary(i) FROM generate_series(2, 4) i');
set_limit($node, '2MB');
is(run('SELECT sum(bytes) BETWEEN 1 AND 2 * 2 ^ 20 FROM detmphf_shared_values'), 't', 'a lower limit is applied');
unlink copy_files($node);

my %file_of;
for my $id (1 .. 3)
{
	run(in_table($id));
	($file_of{$id}) = grep { (stat)[9] > 3 } copy_files($node);
	utime $id, $id, $file_of{$id};
}
is(run(in_table(1), in_table(4), mappings()), '5 4 2', 'a fourth value is shared');
is(join(q{ }, grep { -e $file_of{$_} } 1 .. 3), '1 3', 'in place of the least recently used');

for my $limit ('600kB', '0')
{
	set_limit($node, $limit);
	is(run(in_table(), in_function(), mappings()), '5 4 0', "with a limit of $limit the copies are private");
	is(scalar copy_files($node), 0, 'and the files are gone');
}
set_limit($node, '1GB');

run('CREATE ROLE outsider LOGIN', 'CREATE ROLE monitor LOGIN IN ROLE pg_read_all_stats', in_table(), in_function());
is(error_as('monitor', 'TABLE detmphf_shared_values'), q{}, 'pg_read_all_stats may read the view');
like(error_as('outsider', $_), qr/permission denied/, "others may not: $_")
  for 'TABLE detmphf_shared_values', 'SELECT detmphf_shared_copies()', in_table();
like(
	error_as('outsider', 'SELECT detmphf_build(ARRAY[1]); SET detmphf.shared_cache_size = 0'),
	qr/cannot be changed now/,
	'a session cannot set the limit');

# A clone of the database has the same OIDs, and its own copies.
$node->safe_psql('template1', 'CREATE DATABASE clone TEMPLATE postgres');
is($node->safe_psql('clone', in_table() . q{;} . in_function()), "5\n4", 'a clone answers');
is( run(q{SELECT count(*), count(function), count(relation) FROM detmphf_shared_values WHERE database = 'clone'}),
	'2|0|0', 'from copies of its own, whose OIDs the view does not resolve here');

# The body of a function that is in use, without its dictionary.
my $copy_definition = q{SELECT replace(pg_get_functiondef('find'::regproc), 'public.find', 'pg_temp.find') \gexec};
like(
	error_as('outsider', "$copy_definition\nSELECT pg_temp.find(7)"),
	qr/ERROR:  dictionary of lookup function .* is missing/,
	'a digest alone does not lead to the copy of another function');

done_testing();
