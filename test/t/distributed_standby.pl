#!/usr/bin/env perl
# A streaming standby serves values, lookup functions and indexes, follows a
# refresh, and takes writes once it is promoted.
use strict;
use warnings;
use DetmphfSample qw(create_sample check_sample change_sample);
use DetmphfTest;
use Test::More;

my $primary = start_node('primary', allows_streaming => 1);
create_sample($primary);
my $standby = start_standby($primary, 'standby');
check_sample($standby, 'standby');

my (undef, undef, $error) = $standby->psql('postgres', "SELECT detmphf_refresh_function('label(integer)')");
like($error, qr/in a read-only transaction/, 'the standby cannot refresh');

# One session on the standby, with the dictionary cached and a constant folded, outlasts a refresh.
local $ENV{PRIMARY} = $primary->connstr('postgres');
is($standby->safe_psql('postgres', <<'SQL'), "v7\nseven", 'a session hears of a refresh');
PREPARE folded AS SELECT label(7);
EXECUTE folded;
\! psql -Xq -o /dev/null "$PRIMARY" -c "UPDATE source SET v = 'seven' WHERE k = 7; SELECT detmphf_refresh_function('label(integer)')"
\set committed `psql -XAt "$PRIMARY" -c 'SELECT pg_current_wal_flush_lsn()'`
SET statement_timeout = '3min';
SET my.committed = :'committed';
DO $$BEGIN WHILE pg_last_wal_replay_lsn() < current_setting('my.committed')::pg_lsn LOOP PERFORM pg_sleep(0.01); END LOOP; END$$;
EXECUTE folded;
SQL

change_sample($primary);
$primary->wait_for_catchup($standby, 'replay', $primary->lsn('flush'));
is($standby->safe_psql('postgres', 'SELECT label(10)'), 'v10+', 'the standby has the change');
check_sample($standby, 'standby after a change');

$primary->stop;
$standby->promote;
$standby->safe_psql('postgres', 'DELETE FROM facts WHERE k > 3000; INSERT INTO facts SELECT generate_series(3001, 5000)');
change_sample($standby);
is($standby->safe_psql('postgres', 'SELECT v FROM facts WHERE k = 10'), 'v10++', 'the promoted standby refreshes');
check_sample($standby, 'promoted');

done_testing();
