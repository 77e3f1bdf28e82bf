#!/usr/bin/env perl
# pg_upgrade carries over stored values, lookup functions with their columns, and indexes.
#
# The old cluster is of the same version, unless OLD_PG_CONFIG names an older
# installation with the extension.  scripts/test puts the extension into a copy.
use strict;
use warnings;
use DetmphfSample qw(create_sample check_sample change_sample);
use DetmphfTest;
use File::Basename;
use PostgreSQL::Test::Utils;
use Test::More;

sub bindir
{
	my ($pg_config) = @_;
	my ($directory) = run_command([ $pg_config, '--bindir' ]);
	return $directory;
}

my $old_bindir = bindir($ENV{OLD_PG_CONFIG} || 'pg_config');
my $old = new_node('old', $ENV{OLD_PG_CONFIG} ? (install_path => dirname($old_bindir)) : ());
my $new = new_node('new');

# The default for checksums differs between versions, and the clusters must agree.
$_->init(extra => [qw(--encoding=UTF8 --no-locale --data-checksums)]) for $old, $new;
$old->start;
$old->safe_psql('postgres', 'CREATE EXTENSION detmphf');
create_sample($old);

# pg_upgrade keeps the OIDs of tables and types, but not those of functions or text search configurations.
$old->safe_psql('postgres', <<'SQL');
CREATE TEXT SEARCH CONFIGURATION mine (COPY = english);
CREATE VIEW objects AS
	SELECT 1 AS k, 'facts'::regclass AS relation, 'mine'::regconfig AS config, ARRAY['label(integer)'::regprocedure] AS calls;
SELECT detmphf_create_function('relation_of', 'SELECT k, relation FROM objects');
SELECT detmphf_create_function('config_of', 'SELECT k, config FROM objects');
CREATE TABLE stored_objects AS SELECT detmphf_dict_agg(k, calls) AS d FROM objects;
CREATE TABLE documents (k integer, body text, words tsvector GENERATED ALWAYS AS (to_tsvector(config_of(k), body)) STORED);

CREATE TABLE digests AS SELECT k, md5(k::text) AS v FROM generate_series(1, 20000) k;
SELECT detmphf_create_function('first_name', 'SELECT k, v FROM digests');
CREATE TABLE signed (k integer, v text GENERATED ALWAYS AS (first_name(k)) STORED);
INSERT INTO signed SELECT generate_series(1, 10);
CREATE SCHEMA moved;
ALTER FUNCTION first_name RENAME TO large;
ALTER FUNCTION large SET SCHEMA moved;
SQL
my $config = "SELECT 'mine'::regconfig::oid";
my $old_config = $old->safe_psql('postgres', $config);

my $digests = "SELECT digest FROM detmphf_functions ORDER BY 1; SELECT digest FROM detmphf_index_info('by_column')";
my $before = $old->safe_psql('postgres', $digests);
note 'upgrading from ', $old->safe_psql('postgres', 'SHOW server_version');
$old->stop;

my $home = PostgreSQL::Test::Utils::tempdir();
command_ok(
	[
		'env', '-C', $home, 'pg_upgrade',
		'-b', $old_bindir, '-B', bindir('pg_config'), '-d', $old->data_dir, '-D', $new->data_dir,
		'-s', $new->host, '-p', $old->port, '-P', $new->port
	],
	'pg_upgrade runs');

$new->start;
note 'upgraded to ', $new->safe_psql('postgres', 'SHOW server_version');
is($new->safe_psql('postgres', $digests), $before, 'the functions and the index have the same digests');
check_sample($new, 'upgraded');

isnt($new->safe_psql('postgres', $config), $old_config, 'an object has another OID');
is( $new->safe_psql('postgres', <<'SQL'), "facts|mine|{label(integer)}\n'cat':1\nf", 'payloads name the same objects');
SELECT relation_of(1), config_of(1), detmphf_get(d, 1, NULL::regprocedure[]) FROM stored_objects;
INSERT INTO documents VALUES (1, 'cats') RETURNING words;
SELECT detmphf_refresh_function('config_of');
SQL

is( $new->safe_psql('postgres', <<'SQL'), "moved.large(integer)\n20000\nt\nnew", 'a large function keeps its label, and refreshes');
SELECT objoid::regprocedure FROM pg_seclabel WHERE provider = 'detmphf' AND objoid = 'moved.large'::regproc;
SELECT count(*) FROM digests WHERE moved.large(k) = v;
UPDATE digests SET v = 'new' WHERE k = 1;
SELECT detmphf_refresh_function('moved.large');
SELECT v FROM signed WHERE k = 1;
SQL

my (undef, undef, $error) =
  $new->psql('postgres', "CREATE OR REPLACE FUNCTION label(integer) RETURNS text IMMUTABLE RETURN ''");
like($error, qr/stored data depends on it/, 'the function is still guarded');

change_sample($new);
is($new->safe_psql('postgres', 'SELECT v FROM facts WHERE k = 10'), 'v10+', 'a refresh finds the lookup column');
check_sample($new, 'upgraded and refreshed');

done_testing();
