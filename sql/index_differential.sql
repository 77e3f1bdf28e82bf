-- After each of a seeded series of random changes, every scan agrees with a sequential one.
CREATE SCHEMA index_differential;
SET search_path = index_differential, public;
\i test/index_helpers.sql

-- random() differs between versions of PostgreSQL, and md5 does not.
CREATE FUNCTION pick(seed text, choices int) RETURNS int IMMUTABLE
	RETURN ('x' || left(md5(seed), 7))::bit(28)::int % choices;
-- A few keys are frequent, most are rare, and some are null.
CREATE FUNCTION key(seed text) RETURNS int IMMUTABLE
	RETURN nullif(pick(seed, (ARRAY[3, 40, 4000])[1 + pick(seed || '.', 3)]), 7);

CREATE FUNCTION words(first int) RETURNS text[] IMMUTABLE
	RETURN ARRAY(SELECT repeat('b', i % 9) || i FROM generate_series(first, 4000, 3) i);

CREATE TEMPORARY TABLE t (id serial, a int, b text, c bigint, d int);
CREATE INDEX ON t USING detmphf (a) INCLUDE (b);
CREATE INDEX ON t USING detmphf (b) WITH (store_keys = off);
CREATE INDEX ON t USING detmphf (c, d);

CREATE FUNCTION change(step int) RETURNS text IMMUTABLE RETURN format((ARRAY[
	'INSERT INTO t (a, b, c, d) SELECT key(s), repeat(''b'', key(s || 1) %% 9) || key(s || 1), key(s || 2), key(s || 3) %% 3
		FROM (SELECT %1$s || '':'' || generate_series(1, 2500)) seeds (s)',
	'UPDATE t SET a = key(%1$s || '':'' || id), c = key(id || '':%1$s'') WHERE pick(%1$s || ''u'' || id, 5) = 0',
	'DELETE FROM t WHERE pick(%1$s || ''d'' || id, 3) = 0 OR a = key(''%1$s'')',
	-- Replaces a batch of rows that have one key, so that VACUUM frees pages and later inserts use them again.
	'DELETE FROM t WHERE d = 9;
		INSERT INTO t (a, b, c, d) SELECT %1$s, repeat(''b'', %1$s %% 9) || %1$s, %1$s %% 3, 9 FROM generate_series(1, 2500)'])
	[1 + pick('change' || step, 4)], step);

CREATE TABLE checked (step int, rows bigint);
CREATE PROCEDURE compare(step int) LANGUAGE sql AS $$
	INSERT INTO checked SELECT step, agreed_rows(format(query, key('x' || step), key('y' || step), pick('z' || step, 3)),
		index_only => query NOT LIKE 'SELECT id%')
	FROM unnest(ARRAY[
		'SELECT a, b FROM t WHERE a = (SELECT %L::int)',
		'SELECT a, b FROM t WHERE a = ANY (series(%3$s, 4000, 3))',
		'SELECT id FROM t WHERE b = ANY (words(%3$s))',
		'SELECT c, d FROM t WHERE c IN (%L, %L, 1) AND d IN (%s, 1)',
		'SELECT c, d FROM t WHERE c = %3$s']) query;
	SELECT detmphf_index_verify(indexrelid) FROM pg_index WHERE indrelid = 't'::regclass;
$$;

\set ECHO none
SELECT 'BEGIN', change(step), CASE pick('end' || step, 4) WHEN 0 THEN 'ROLLBACK' ELSE 'COMMIT' END,
	(ARRAY['REINDEX TABLE t', 'VACUUM t', 'VACUUM t', 'VACUUM t'])[1 + pick('upkeep' || step, 8)],
	format('CALL compare(%s)', step)
FROM generate_series(1, 50) step \gexec
\set ECHO all
SELECT count(DISTINCT step) AS steps, sum(rows) AS rows_compared FROM checked;

DROP TABLE t;
SET client_min_messages = warning;
DROP SCHEMA index_differential CASCADE;
