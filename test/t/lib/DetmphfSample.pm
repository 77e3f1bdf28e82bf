# A small database that uses every part of the extension, for tests that carry
# one to another server.
package DetmphfSample;

use strict;
use warnings;
use parent 'Exporter';
use Test::More;

our @EXPORT_OK = qw(create_sample check_sample change_sample);

sub create_sample
{
	my ($node) = @_;
	$node->safe_psql('postgres', <<'SQL');
CREATE TABLE source AS SELECT k, 'v' || k AS v FROM generate_series(1, 5000) k;
CREATE TABLE stored AS SELECT detmphf_dict_agg(k, v) AS d, detmphf_agg(v) AS f FROM source;
SELECT detmphf_create_function('label', 'SELECT k, v FROM source');
CREATE TABLE facts (k integer PRIMARY KEY, v text GENERATED ALWAYS AS (label(k)) STORED);
INSERT INTO facts SELECT generate_series(1, 4000);
CREATE INDEX by_column ON facts USING detmphf (v);
CREATE INDEX by_expression ON facts USING detmphf (label(k));
INSERT INTO facts SELECT generate_series(4001, 5000);
SQL
	return;
}

# Changes every tenth value, and all that is built from the source.
sub change_sample
{
	my ($node) = @_;
	$node->safe_psql('postgres', <<'SQL');
BEGIN;
UPDATE source SET v = v || '+' WHERE k % 10 = 0;
UPDATE stored SET (d, f) = (SELECT detmphf_dict_agg(k, v), detmphf_agg(v) FROM source);
SELECT detmphf_refresh_function('label(integer)');
COMMIT;
SQL
	return;
}

sub check_sample
{
	my ($node, $name) = @_;
	is( $node->safe_psql('postgres', <<'SQL'), '5000|5000|5000', "$name: stored values and the function answer");
SELECT count(*) FILTER (WHERE detmphf_get(d, k) = v), count(DISTINCT detmphf_lookup(f, v)),
	count(*) FILTER (WHERE label(k) = v)
FROM source, stored
SQL
	is( $node->safe_psql('postgres', 'SELECT d = (SELECT detmphf_dict_agg(k, v) FROM source) FROM stored'),
		't', "$name: a new build gives the stored bytes");

	for my $index ([ 'by_column', 'f.v' ], [ 'by_expression', 'label(f.k)' ])
	{
		my ($index_name, $key) = @{$index};
		my $query = "SELECT count(*) FROM source s WHERE s.k = (SELECT f.k FROM facts f WHERE $key = s.v)";
		like(
			$node->safe_psql(
				'postgres', "SET enable_seqscan = off; SET jit = off; EXPLAIN $query;
				$query; SELECT detmphf_index_verify('$index_name')"),
			qr/\b$index_name\b.*^5000\nt\z/msx,
			"$name: $index_name finds every row");
	}
	return;
}

1;
