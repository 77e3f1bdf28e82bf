# The earlier releases, which scripts/test builds from the git history.
package DetmphfReleases;

use strict;
use warnings;
use parent 'Exporter';
use Test::More;

our @EXPORT_OK = qw(releases need_release);

my %bindir_of = map { split /=/, $_, 2 } split /\n/, $ENV{RELEASES} // BAIL_OUT('run this through scripts/test');

sub releases
{
	my @versions = sort keys %bindir_of;
	return @versions;
}

# The directory of the programs of a server that has the release.  If its commit
# is missing, that is false, and counts as skipped, or as a failure where CI is set.
sub need_release
{
	my ($version) = @_;
	my $missing = "release $version is not in the git history";
	return $bindir_of{$version} if $bindir_of{$version};
	$ENV{CI} ? fail($missing) : Test::More->builder->skip($missing);
	return;
}

1;
