#!/usr/bin/env perl
# Logical replication into a table that has detmphf indexes and a lookup column.
use strict;
use warnings;
use DetmphfSample qw(create_sample check_sample change_sample);
use DetmphfTest;
use Test::More;

my $publisher = start_node('publisher', allows_streaming => 'logical');
my $subscriber = start_node('subscriber');
create_sample($_) for $publisher, $subscriber;

$publisher->safe_psql('postgres', 'DELETE FROM facts WHERE k > 3000; CREATE PUBLICATION facts FOR TABLE facts');
my $connection = $publisher->connstr . ' dbname=postgres';
$subscriber->safe_psql('postgres', "TRUNCATE facts; CREATE SUBSCRIPTION facts CONNECTION '$connection' PUBLICATION facts");
$subscriber->wait_for_subscription_sync($publisher, 'facts');
is($subscriber->safe_psql('postgres', 'SELECT count(*) FROM facts JOIN source USING (k, v)'),
	3000, 'the first copy computes the lookup column');

$publisher->safe_psql('postgres', <<'SQL');
DELETE FROM facts WHERE k <= 100;
UPDATE facts SET k = k - 100 WHERE k <= 200;
INSERT INTO facts SELECT generate_series(101, 200) UNION SELECT generate_series(3001, 5000);
SQL
$publisher->wait_for_catchup('facts');
check_sample($subscriber, 'subscriber');

# The apply worker has the old dictionary cached by now.
change_sample($subscriber);
$publisher->safe_psql('postgres', 'DELETE FROM facts WHERE k <= 50; INSERT INTO facts SELECT generate_series(1, 50)');
$publisher->wait_for_catchup('facts');
is($subscriber->safe_psql('postgres', 'SELECT v FROM facts WHERE k = 10'), 'v10+', 'new rows get the new dictionary');
check_sample($subscriber, 'subscriber after its refresh');

change_sample($publisher) for 1, 2;
$publisher->wait_for_catchup('facts');
is($subscriber->safe_psql('postgres', 'SELECT v FROM facts WHERE k = 10'), 'v10+', "the publisher's refresh stays there");
check_sample($subscriber, "subscriber after the publisher's refresh");

# Such an update would stop the subscription, so the refresh is refused as an UPDATE would be.
my (undef, undef, $error) = $publisher->psql('postgres', <<'SQL');
ALTER TABLE facts REPLICA IDENTITY NOTHING;
UPDATE source SET v = 'new' WHERE k = 1;
SELECT detmphf_refresh_function('label(integer)');
SQL
like($error, qr/does not have a replica identity/, 'a published table needs a replica identity');

done_testing();
