-- A parameter or a literal that has no type is read as the stored key type, in every lookup.
CREATE TEMP TABLE built AS
SELECT type, d FROM (VALUES
  ('bigint', detmphf_dict_build('{7,8}'::int[], '{a,b}'::text[])),
  ('numeric', detmphf_dict_build('{7.00,8.5}'::numeric[], '{a,b}'::text[])),
  ('text', detmphf_dict_build('{7,8}'::text[], '{a,b}'::text[]))) v (type, d);

PREPARE every_lookup AS
SELECT type, detmphf_lookup(d, $1) IS NOT NULL AS has_slot, detmphf_contains(d, $1), detmphf_get(d, $1) AS plain,
       detmphf_get(d, $1, 'none') AS with_fallback, detmphf_lookup_many(d, $2) = ARRAY[detmphf_lookup(d, $1), NULL] AS many,
       (detmphf_load(d, $2)).empty_bins
FROM built ORDER BY type;
SELECT parameter_types FROM pg_prepared_statements;
EXECUTE every_lookup('7', '{7,9}');
SET plan_cache_mode = force_generic_plan;
EXECUTE every_lookup('07', '{07,NULL}');
EXECUTE every_lookup(NULL, NULL);
EXECUTE every_lookup('seven', '{}');
RESET plan_cache_mode;

-- A key that has a type keeps it.
SELECT detmphf_contains(d, '7'::text) FROM built WHERE type = 'bigint';
SELECT detmphf_lookup_many(d, '{7}'::varchar[]) FROM built WHERE type = 'bigint';

-- A query with a literal matches an index on the same call.
CREATE INDEX on_untyped ON built (detmphf_get(d, '7'));
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS OFF) SELECT type FROM built WHERE detmphf_get(d, '7') = 'a';
RESET enable_seqscan;
RESET enable_bitmapscan;

-- A value remembers real as double precision, and char(n) as text, so these literals need their cast.
SELECT detmphf_contains(reals, '0.1') AS bare, detmphf_contains(reals, '0.1'::real) AS as_real,
       detmphf_contains(chars, 'ab  ') AS padded, detmphf_contains(chars, 'ab  '::bpchar) AS as_bpchar
FROM detmphf_set_build('{0.1}'::real[]) reals, detmphf_set_build('{ab}'::char(4)[]) chars;
SELECT detmphf_contains(networks, '10.1'::cidr) AS as_cidr FROM detmphf_set_build('{10.1}'::cidr[]) networks;

-- A literal is read in the session's time zone, as = reads it.  In a stored expression that gives a warning.
SET TimeZone = 'Asia/Tokyo';
CREATE TEMP TABLE instants AS
SELECT detmphf_set_agg(t) AS d, detmphf_set_agg(ROW(1, t)) AS rows FROM (VALUES (timestamptz '2020-01-01 00:00+00')) v (t), generate_series(1, 3) i GROUP BY i;
PREPARE in_query AS SELECT bool_and(detmphf_contains(d, '2020-01-01 09:00') AND detmphf_contains(d, $1)) FROM instants;
EXECUTE in_query('2020-01-01 09:00');
CREATE INDEX ON instants (detmphf_contains(d, '2020-01-01 09:00'::timestamptz), detmphf_contains(d, '2020-01-01 09:00+09'));
ALTER TABLE instants ADD hit boolean GENERATED ALWAYS AS (detmphf_contains(d, '2020-01-01 09:00')) STORED;
INSERT INTO instants SELECT d, rows FROM instants;
\set VERBOSITY terse
CREATE TEMP VIEW in_row AS SELECT bool_and(detmphf_contains(rows, ROW(hit::integer, '2020-01-01 09:00'))) FROM instants;
TABLE in_row;
CREATE TEMP VIEW in_array AS SELECT DISTINCT detmphf_lookup_many(d, '{NULL,2020-01-01 09:00}') FROM instants;
TABLE in_array;
