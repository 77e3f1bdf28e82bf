#!/usr/bin/env perl
# A standby gives the primary's advice, as the first statement of a session, and
# passes over the tables that it cannot read.
use strict;
use warnings;
use DetmphfTest;
use Test::More;

my $ADVICE = q{SELECT command FROM detmphf_advise('SELECT sum(v) FROM f JOIN d USING (k)') WHERE command IS NOT NULL};
my $CONF = "autovacuum = off\nwork_mem = 64kB";

my $primary = start_node('primary', allows_streaming => 1, conf => $CONF);
$primary->safe_psql(
	'postgres', q{
	CREATE TABLE d (k int PRIMARY KEY, v int);
	INSERT INTO d SELECT i, i FROM generate_series(1, 8000) i;
	CREATE TABLE f (k int REFERENCES d);
	INSERT INTO f SELECT 1 + i * 7 % 8000 FROM generate_series(1, 30000) i;
	CREATE UNLOGGED TABLE scratch (k int PRIMARY KEY, parent int REFERENCES scratch);
	ANALYZE});
my $standby = start_standby($primary, 'standby', conf => $CONF);

for my $step (qr/^CREATE INDEX .* INCLUDE \(v\)$/, qr/^VACUUM public\.d$/)
{
	$primary->wait_for_catchup($standby);
	my $command = $standby->safe_psql('postgres', $ADVICE);
	like($command, $step, 'the standby gives the step that is due');
	is($primary->safe_psql('postgres', $ADVICE), $command, 'and so does the primary');
	$primary->safe_psql('postgres', $command);
}
$primary->safe_psql('postgres', 'CHECKPOINT');
$primary->wait_for_catchup($standby);
is($standby->safe_psql('postgres', $ADVICE), q{}, 'then nothing is left to do');
is($standby->safe_psql('postgres', 'SELECT relation, uses_node FROM detmphf_advise()'),
	'd|t', 'an unlogged table is passed over');

done_testing();
