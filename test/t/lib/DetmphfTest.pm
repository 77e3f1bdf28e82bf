# Servers with the extension, for the TAP tests.  A node is a
# PostgreSQL::Test::Cluster, a name that PostgreSQL 14 also has from 14.3 on.
#
#   use DetmphfTest;
#   my $primary = start_node('primary', allows_streaming => 1, conf => 'work_mem = 1MB');
#   my $standby = start_standby($primary, 'standby');
package DetmphfTest;

use strict;
use warnings;
use parent 'Exporter';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;

our @EXPORT = qw(new_node start_node start_standby);    ## no critic (ProhibitAutomaticExportation)

# A node without a cluster yet.
sub new_node
{
	my ($name, %options) = @_;
	return PostgreSQL::Test::Cluster->new($name, %options);
}

# A running UTF8 node with the extension in its database "postgres".  The option
# conf adds to postgresql.conf, and the others go to init.
sub start_node
{
	my ($name, %options) = @_;
	my $conf = delete $options{conf};
	my $node = new_node($name);
	$node->init(extra => [ '--encoding=UTF8', '--no-locale' ], %options);
	$node->append_conf('postgresql.conf', $conf) if defined $conf;
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION detmphf');
	return $node;
}

# A running standby of a node that was started with allows_streaming.  Its slot
# keeps a checkpoint on the primary from removing WAL that it has yet to fetch.
sub start_standby
{
	my ($primary, $name, %options) = @_;
	my $node = new_node($name);
	$primary->safe_psql('postgres', "SELECT pg_create_physical_replication_slot('$name', true)");
	$primary->backup($name);
	$node->init_from_backup($primary, $name, has_streaming => 1);
	$node->append_conf('postgresql.conf', "primary_slot_name = '$name'");
	$node->append_conf('postgresql.conf', $options{conf}) if defined $options{conf};
	$node->start;
	return $node;
}

1;
