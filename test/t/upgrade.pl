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

my $digests = "SELECT digest FROM detmphf_functions; SELECT digest FROM detmphf_index_info('by_column')";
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
is($new->safe_psql('postgres', $digests), $before, 'the function and the index have the same digests');
check_sample($new, 'upgraded');

my (undef, undef, $error) =
  $new->psql('postgres', "CREATE OR REPLACE FUNCTION label(integer) RETURNS text IMMUTABLE RETURN ''");
like($error, qr/stored data depends on it/, 'the function is still guarded');

change_sample($new);
is($new->safe_psql('postgres', 'SELECT v FROM facts WHERE k = 10'), 'v10+', 'a refresh finds the lookup column');
check_sample($new, 'upgraded and refreshed');

done_testing();
