-- Rows that fit in an entry only when compressed.  The index takes whatever a B-tree takes.
CREATE SCHEMA index_long_values;
SET search_path = index_long_values, public;
\i test/index_helpers.sql

-- Text that does not compress.
CREATE FUNCTION noise(length int) RETURNS text IMMUTABLE
	RETURN (SELECT left(string_agg(md5(i::text), '' ORDER BY i), length) FROM generate_series(0, length / 32) i);

-- Lengths on both sides of the limit, as a key and as an included value, sealed and then pending.
CREATE TEMPORARY TABLE t (id int, k text, note text, tags int[], amount numeric);
CREATE TEMPORARY VIEW samples AS
	SELECT n, repeat('k', n) || 'x' AS k, CASE WHEN n % 3 > 0 THEN repeat('n', n) END AS note,
		   CASE WHEN n % 2 = 0 THEN array_fill(n, ARRAY[n / 4]) END AS tags, repeat('7', 3 * n + 1)::numeric AS amount
	FROM unnest(series(3985, 4005) || '{0,1,1990,2000,9000,30000}'::int[]) n;
INSERT INTO t SELECT * FROM samples;
CREATE INDEX t_id ON t USING detmphf (id) INCLUDE (note, tags);
CREATE INDEX t_k ON t USING detmphf (k);
CREATE INDEX t_amount ON t USING detmphf (amount, (k::bpchar)) INCLUDE (k, note);
INSERT INTO t SELECT * FROM samples;
VACUUM t;
CREATE TEMPORARY VIEW answers AS SELECT
	agreed_rows('SELECT id, note, tags FROM t WHERE id = ANY (ARRAY(SELECT n FROM samples))') AS by_id,
	agreed_rows('SELECT note, tags FROM t WHERE id = 30000') AS one_id,
	agreed_rows('SELECT k FROM t WHERE k = repeat(''k'', 9000) || ''x''') AS one_key,
	agreed_rows('SELECT k FROM t WHERE k = repeat(''k'', 9000) || ''y''') AS absent_key,
	agreed_rows('SELECT k FROM t WHERE k = ANY (ARRAY(SELECT k FROM samples))') AS all_keys,
	agreed_rows('SELECT amount, k, note FROM t WHERE amount = repeat(''7'', 27001)::numeric') AS one_amount,
	detmphf_index_verify('t_id') AND detmphf_index_verify('t_k') AND detmphf_index_verify('t_amount') AS verified;
TABLE answers;
DELETE FROM t WHERE id % 2 = 1;
VACUUM (INDEX_CLEANUP ON) t;
TABLE answers;
REINDEX TABLE t;
TABLE answers;

-- An exclusion constraint compares such keys too.
CREATE TABLE distinct_keys (k text, EXCLUDE USING detmphf (k WITH =));
INSERT INTO distinct_keys VALUES (repeat('k', 5000)), (repeat('k', 5001)), (repeat('k', 5000)) ON CONFLICT DO NOTHING;
SELECT length(k) FROM distinct_keys;

-- The pages do not depend on how the table holds the values.
CREATE TABLE compressed (id int, note text);
CREATE TABLE external (LIKE compressed);
ALTER TABLE external ALTER note SET STORAGE EXTERNAL;
INSERT INTO compressed VALUES (1, repeat('some words ', 500));
INSERT INTO external VALUES (1, repeat('some words ', 500));
CREATE INDEX compressed_id ON compressed USING detmphf (id) INCLUDE (note);
CREATE INDEX external_id ON external USING detmphf (id) INCLUDE (note);
SELECT a.digest = b.digest AS same_digest
FROM detmphf_index_info('compressed_id') a, detmphf_index_info('external_id') b;

-- Rows around the limit of a B-tree, under each method of compression that the server has.
CREATE TABLE with_btree (k text, note text);
CREATE TABLE with_detmphf (LIKE with_btree);
CREATE INDEX ON with_btree (k) INCLUDE (note);
CREATE INDEX with_detmphf_k ON with_detmphf USING detmphf (k) INCLUDE (note);
CREATE FUNCTION accepts(target regclass, method text, k text, note text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
	PERFORM set_config('default_toast_compression', method, true);
	EXECUTE format('INSERT INTO %s VALUES ($1, $2)', target) USING k, note;
	RETURN true;
EXCEPTION WHEN program_limit_exceeded THEN
	RETURN false;
END
$$;
WITH texts (text) AS (
	SELECT repeat(noise(period), length / period)
	FROM unnest('{1,600,2400}'::int[]) period, unnest('{2400,9000,200000,600000}'::int[]) length),
trials AS MATERIALIZED (
	SELECT accepts('with_btree', method, k, note) AS btree, accepts('with_detmphf', method, k, note) AS detmphf
	FROM pg_settings, unnest(enumvals) method, texts,
		 LATERAL (VALUES ('k', text), (text, NULL), (text, text)) v (k, note)
	WHERE name = 'default_toast_compression')
SELECT bool_or(btree) AND NOT bool_and(btree) AS straddles_the_limit,
	   count(*) FILTER (WHERE btree AND NOT detmphf) AS refused_only_by_detmphf
FROM trials;
SELECT agreed_rows('SELECT k, note FROM with_detmphf WHERE k = ''k''') > 0 AS found, detmphf_index_verify('with_detmphf_k');

-- What still does not fit is refused, with today's name of its longest column.
CREATE TABLE refused (k text, old_name text, query tsquery);
CREATE INDEX refused_k ON refused USING detmphf (k) INCLUDE (old_name, query);
ALTER TABLE refused RENAME old_name TO note;
INSERT INTO refused VALUES (noise(4000), 'n');
INSERT INTO refused VALUES ('k', repeat('n', 2000000));
-- These sizes depend on how the server was built.
\set VERBOSITY terse
INSERT INTO refused VALUES (repeat('k', 9000), noise(4000));
INSERT INTO refused VALUES (noise(4000), repeat('n', 9000));
-- A type with plain storage is never compressed.
INSERT INTO refused VALUES ('k', 'n', (repeat('a & ', 300) || 'a')::tsquery);
INSERT INTO refused VALUES (noise(3000));
CREATE INDEX refused_twice ON refused USING detmphf ((k || reverse(k)));
\set VERBOSITY default

SET client_min_messages = warning;
DROP TABLE t CASCADE;
DROP VIEW samples;
DROP SCHEMA index_long_values CASCADE;
