-- Generated joins give the same rows with the node as without, in each way of running and
-- whatever state the inner tables are in.
-- They are temporary, so that no other session can keep VACUUM from marking them all-visible.
CREATE SCHEMA join_differential;
SET search_path = join_differential, public;
\i test/join_helpers.sql

CREATE FUNCTION one_of(seed text, VARIADIC choices text[]) RETURNS text IMMUTABLE
	RETURN choices[1 + pick(seed, cardinality(choices))];
-- Most keys are rare, a few have dozens of rows or hundreds, and some are null.
CREATE FUNCTION key(seed text) RETURNS int IMMUTABLE
	RETURN nullif(pick(seed, CASE pick(seed || '.', 10) WHEN 0 THEN 20 ELSE 4000 END), 7);
CREATE FUNCTION label(k int) RETURNS text IMMUTABLE RETURN repeat('b', k % 9) || k;
-- Null, short, compressed in place, or in the TOAST table.
CREATE FUNCTION note(seed text) RETURNS text IMMUTABLE RETURN CASE pick(seed, 200)
	WHEN 0 THEN (SELECT string_agg(md5(seed || i), '') FROM generate_series(1, 150) i)
	WHEN 1 THEN repeat(seed, 2000) WHEN 2 THEN NULL ELSE left(md5(seed), pick(seed, 30)) END;

CREATE TEMPORARY TABLE fact AS
	SELECT i AS id, k AS a, k::bigint AS big, label(k) AS b, i % 3 AS c, note('n' || i) AS note
	FROM generate_series(1, 4000) i, nullif(pick('f' || i, 4400), 7) k;
CREATE TEMPORARY TABLE dim (id serial, a int, b text, c int, v bigint, note text) WITH (fillfactor = 90);
CREATE PROCEDURE add_rows(seed text, count int) LANGUAGE sql AS $$
	INSERT INTO dim (a, b, c, v, note)
	SELECT key(s), label(key(s)), nullif(pick(s || 'c', 4), 3), pick(s || 'v', 1000), note(s)
	FROM (SELECT seed || ':' || generate_series(1, count)) seeds (s)
$$;
CALL add_rows('first', 3000);
CREATE TEMPORARY TABLE uniq AS SELECT i AS id, i AS a, label(i) AS b, i % 3 AS c, i * 7 % 1000::bigint AS v, note('u' || i) AS note
	FROM generate_series(1, 4000) i;
CREATE UNIQUE INDEX ON uniq (a);
CREATE INDEX ON uniq USING detmphf (a) INCLUDE (v, c);
CREATE INDEX ON uniq USING detmphf (b) INCLUDE (v);
CREATE INDEX ON uniq USING detmphf (lower(b), c) WITH (store_keys = off);
CREATE INDEX ON dim USING detmphf (a) INCLUDE (v, b);
CREATE INDEX ON dim USING detmphf (b) WITH (store_keys = off);
CREATE INDEX ON dim USING detmphf (lower(b), c) INCLUDE (v);
ANALYZE fact, dim, uniq;

-- A condition that an index of either table can answer, and perhaps further ones.
CREATE FUNCTION condition(seed text, d text) RETURNS text IMMUTABLE RETURN replace(
	one_of(seed || 'key', 'D.a = f.a', 'f.big = D.a', 'D.a = f.id + 30', 'D.b = f.b', 'D.b = f.b || ''''',
		'lower(D.b) = f.b AND D.c = f.c', 'lower(D.b) = f.b AND D.c = 1') ||
	one_of(seed || 'more', '', '', '', ' AND D.v < 500', ' AND D.v > f.id % 1000', ' AND f.id % 2 = 0',
		' AND length(D.note) < length(f.note)'), 'D.', d || '.');

CREATE FUNCTION query(seed text) RETURNS text IMMUTABLE RETURN format(
	one_of(seed || 'shape',
		'SELECT %1$s, %2$s FROM fact f JOIN %3$s d ON %4$s',
		'SELECT %1$s, %2$s FROM fact f LEFT JOIN %3$s d ON %4$s',
		'SELECT %1$s, %2$s FROM fact f LEFT JOIN %3$s d ON %4$s WHERE coalesce(d.v, 0) %% 3 = f.c',
		'SELECT %1$s FROM fact f WHERE EXISTS (SELECT FROM %3$s d WHERE %4$s)',
		'SELECT %1$s FROM fact f WHERE NOT EXISTS (SELECT FROM %3$s d WHERE %4$s)',
		'SELECT %1$s, %2$s, e.v FROM fact f LEFT JOIN %3$s d ON %4$s JOIN uniq e ON %5$s',
		'SELECT %1$s, %2$s, e.b FROM fact f LEFT JOIN %3$s d ON %4$s LEFT JOIN uniq e ON e.a = d.v'),
	one_of(seed || 'outer', 'f.id', 'f.id, f.b', 'f.note, f.a', '1'),
	one_of(seed || 'inner', 'd.v', 'd.v', 'd.a, d.b', 'd.note, d.id', 'coalesce(d.v, -f.id)'),
	one_of(seed || 'table', 'dim', 'dim', 'uniq'), condition(seed, 'd'), condition(seed || 'e', 'e'));

CREATE TABLE checked (state text, nodes bigint, rows bigint, ways way[]);
CREATE PROCEDURE compare(state text) LANGUAGE plpgsql AS $$
BEGIN
	FOR i IN 1 .. 20 LOOP
		INSERT INTO checked SELECT state, * FROM compared(query(state || i));
	END LOOP;
END $$;

CALL compare('1 sealed, never vacuumed');
VACUUM dim, uniq;
CALL compare('2 sealed and vacuumed');

CALL add_rows('second', 1500);
UPDATE dim SET v = v + 1 WHERE id % 7 = 0;
UPDATE dim SET a = key('moved' || id), b = label(key('moved' || id)) WHERE id % 11 = 0;
UPDATE dim SET note = 'in place' WHERE id % 13 = 0;
DELETE FROM dim WHERE id % 5 = 0 AND id < 2000;
UPDATE uniq SET v = v + 1 WHERE id % 40 = 0 AND id > 2000;
DELETE FROM uniq WHERE id % 3 = 0 AND id > 3000;
BEGIN;
CALL add_rows('lost', 500);
DELETE FROM uniq WHERE id < 500;
ROLLBACK;
CALL compare('3 written');
VACUUM (INDEX_CLEANUP ON) dim, uniq;
CALL compare('4 written and vacuumed');

BEGIN;
DELETE FROM dim WHERE id % 4 = 0;
REINDEX TABLE dim;
CALL add_rows('third', 300);
CALL compare('5 rebuilt with dead rows, uncommitted');
COMMIT;

SELECT state, count(*) AS queries, count(*) FILTER (WHERE nodes > 0) AS with_the_node, sum(rows) AS rows,
	ARRAY(SELECT DISTINCT unnest(ways) FROM checked c WHERE c.state = checked.state ORDER BY 1) AS ways
FROM checked GROUP BY state ORDER BY state;

DROP TABLE fact, dim, uniq;
SET client_min_messages = warning;
DROP SCHEMA join_differential CASCADE;
