-- The join node in rescans, cursors, cached plans and writes, and what it reads ahead.
CREATE SCHEMA join_execution;
SET search_path = join_execution, public;
\i test/join_helpers.sql
CREATE TEMPORARY TABLE f AS SELECT i AS id, i % 1200 AS k FROM generate_series(1, 6000) i;
CREATE TEMPORARY TABLE d AS SELECT i AS k, i % 10 AS v, 'd' || i AS s FROM generate_series(1, 1000) i;
INSERT INTO d SELECT 3, 100 + n, 'again' FROM generate_series(1, 50) n;
CREATE INDEX d_k ON d USING detmphf (k) INCLUDE (v);
VACUUM ANALYZE f, d;

-- Rescans with new parameters on either side and in the key, some in the middle of a batch or of a key's rows.
SELECT what, nodes, rows, ways FROM (VALUES
	('outer', 'SELECT (SELECT sum(v) FROM f JOIN d USING (k) WHERE id > n * 500) FROM generate_series(1, 9) n'),
	('inner', 'SELECT (SELECT sum(id) FROM f JOIN d USING (k) WHERE v = n) FROM generate_series(1, 9) n'),
	('key', 'SELECT (SELECT sum(v) FROM f JOIN d ON d.k = f.k + n) FROM generate_series(1, 9) n'),
	('cut short', 'SELECT (SELECT count(*) FROM (SELECT FROM f JOIN d USING (k) LIMIT n * n * n) l) FROM generate_series(1, 9) n'),
	('below a hash table', 'SELECT (SELECT sum(v) FROM (SELECT DISTINCT k FROM f WHERE id < n * 99) g JOIN d USING (k))
		FROM generate_series(1, 9) n'),
	('recursive', 'WITH RECURSIVE r (k) AS (SELECT generate_series(4, 90) UNION SELECT d.k * 2 + d.v FROM r JOIN d USING (k)) SELECT * FROM r')
	) t (what, query), compared(query);

SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_nestloop = off;
SET detmphf.join_load_after = 2147483647;

-- A generic plan is run many times, and follows a REINDEX that takes the keys away, and a DROP INDEX.
CREATE TEMPORARY TABLE e AS TABLE d;
CREATE INDEX e_k ON e USING detmphf (k);
SET plan_cache_mode = force_generic_plan;
PREPARE total (int) AS SELECT count(*), sum(e.k) FROM f LEFT JOIN e ON e.k = f.k + $1;
SELECT uses_node('EXECUTE total(0)');
EXECUTE total(0);
EXECUTE total(500);
EXECUTE total(NULL);
SET detmphf.join_load_after = 0;
EXECUTE total(500);
SET detmphf.join_load_after = 50;
EXECUTE total(500);
SELECT way_of(measured('EXECUTE total(500)'));
SET detmphf.join_load_after = 2147483647;
ALTER INDEX e_k SET (store_keys = off);
EXECUTE total(0);
REINDEX INDEX e_k;
EXECUTE total(0);
SELECT uses_node('EXECUTE total(0)');
DROP INDEX e_k;
EXECUTE total(500);
RESET plan_cache_mode;

-- Columns that were added or dropped since the rows were written.
CREATE INDEX e_k ON e USING detmphf (k);
ALTER TABLE e DROP v, ADD added text DEFAULT 'later';
SELECT added, count(*) FROM f JOIN e USING (k) GROUP BY 1;
SELECT * FROM compared('SELECT e FROM f JOIN e USING (k)');

-- Cursors scroll and are held.  An open one keeps its snapshot, also for loading, and its index from being rebuilt.
SET detmphf.join_load_after = 1000;
BEGIN;
SELECT uses_node('DECLARE c SCROLL CURSOR FOR SELECT id, v FROM f JOIN d USING (k)');
DECLARE c SCROLL CURSOR WITH HOLD FOR SELECT id, v FROM f JOIN d USING (k);
MOVE 100 IN c;
FETCH 2 FROM c;
FETCH BACKWARD 1 FROM c;
SAVEPOINT s;
REINDEX INDEX d_k;
ROLLBACK TO s;
DELETE FROM d WHERE k = 1000;
FETCH LAST FROM c;
INSERT INTO d VALUES (1000, 0, 'd1000');
COMMIT;
FETCH ABSOLUTE 101 FROM c;
CLOSE c;

-- As for any join, a cursor has no current row of one table.  With FOR UPDATE it has.
BEGIN;
DECLARE c NO SCROLL CURSOR FOR SELECT id FROM f JOIN d USING (k);
MOVE 2 IN c;
DELETE FROM f WHERE CURRENT OF c;
ROLLBACK;
BEGIN;
DECLARE c CURSOR FOR SELECT id FROM f JOIN d USING (k) WHERE id > 10 ORDER BY id FOR UPDATE OF f;
FETCH 2 FROM c;
DELETE FROM f WHERE CURRENT OF c RETURNING id;
ROLLBACK;
SELECT query, uses_node(query) FROM unnest(ARRAY['SELECT FROM f JOIN d USING (k) FOR SHARE OF d',
	'UPDATE f SET id = v FROM d WHERE d.k = f.k', 'DELETE FROM f USING d WHERE d.k = f.k',
	'INSERT INTO d SELECT id, v FROM f JOIN d USING (k)']) query;

-- Writes and row locks reach the same rows in each way.  What a statement has written is not found by it.
CREATE FUNCTION written(statement text, way way, OUT ran way, OUT state text) LANGUAGE plpgsql AS $$
BEGIN
	PERFORM force_node(way IS NOT NULL), ask_for(coalesce(way, 'adaptive'), 100);
	ran := (SELECT way_of(nodes_in(analyzed(statement))) LIMIT 1);
	state := (SELECT sum(hashtext(f::text)) FROM f) || ' ' || (SELECT sum(hashtext(d::text)) FROM d);
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
END $$;
SELECT statement, array_agg(w.ran ORDER BY way) AS ways, bool_and(w.state = plain.state) AS same FROM unnest(ARRAY[
	'UPDATE f SET k = d.k + 1 FROM d WHERE d.k = f.k AND d.v = 4',
	'UPDATE d SET k = d.k + 1 FROM f WHERE d.k = f.id',
	'DELETE FROM f WHERE NOT EXISTS (SELECT FROM d WHERE d.k = f.k)',
	'DELETE FROM d USING f WHERE d.k = f.k AND f.id % 2 = 0',
	'INSERT INTO d SELECT f.k + 1, v FROM f JOIN d ON d.k = f.id',
	'WITH l AS (SELECT id FROM f JOIN d USING (k) WHERE v = 4 FOR UPDATE) INSERT INTO f TABLE l']) statement,
	written(statement, NULL) plain, unnest('{probed,loaded,switched}'::way[]) way, written(statement, way) w
GROUP BY statement ORDER BY statement;
VACUUM FULL f, d;
VACUUM f, d;
BEGIN;
WITH added AS (INSERT INTO d SELECT f.k + 1, v FROM f JOIN d USING (k) RETURNING 1) SELECT count(*) FROM added;
ROLLBACK;
SELECT count(*) FROM f JOIN d USING (k);

-- Nothing runs for rows that the query does not reach, if that could be noticed.  Here the seventh would fail.
CREATE SEQUENCE calls;
SELECT what, nodes, rows, ways FROM (VALUES
	('condition', 'SELECT v FROM f JOIN d USING (k) WHERE 1 / (7 - id) >= 0 AND id <> 3 LIMIT 5'),
	('key', 'SELECT v FROM f JOIN d ON d.k = 100 / (7 - id) LIMIT 6'),
	('column', 'SELECT v FROM (SELECT 100 / (7 - id) AS k FROM f OFFSET 0) g JOIN d USING (k) LIMIT 6'),
	('EXISTS', 'SELECT 1 WHERE EXISTS (SELECT FROM f LEFT JOIN d ON d.k = 100 / (7 - id) WHERE coalesce(v, 0) + id = 6)')
	) t (what, query), compared(query);

-- Nor where the planner cannot know that it stops: a cursor, SELECT INTO, and from PostgreSQL 15 on a window's run condition.
DO $$
DECLARE
	found_id int;
BEGIN
	FOR rows IN 0 .. 7 LOOP
		PERFORM ask_for('switched', rows);
		ASSERT uses_node('SELECT id FROM f JOIN d ON d.k = 100 / (7 - id) WHERE v + id = 6');
		EXECUTE 'DECLARE c NO SCROLL CURSOR FOR SELECT id FROM f JOIN d ON d.k = 100 / (7 - id)';
		EXECUTE 'MOVE 6 IN c';
		EXECUTE 'CLOSE c';
		SELECT id INTO found_id FROM f JOIN d ON d.k = 100 / (7 - id) WHERE v + id = 6;
		ASSERT found_id = 6;
		IF current_setting('server_version_num')::int >= 150000 THEN
			ASSERT 4 = count(*) FROM (SELECT row_number() OVER () AS n, v FROM f JOIN d ON d.k = 100 / (7 - id)) w WHERE n <= 4;
		END IF;
	END LOOP;
END $$;

-- A volatile function on the outer side stays in step with the result, even inside a subquery.  In a key it rules the node out.
\set stepped 'SELECT id, currval(''calls'') AS taken FROM f JOIN d USING (k) WHERE (SELECT nextval(''calls'') + 0 * id) > 0'
SET detmphf.join_load_after = 100;
SELECT uses_node(:'stepped'), count(*) FILTER (WHERE id <> taken) AS out_of_step, max(taken) FROM (:stepped OFFSET 0) s;
SELECT uses_node('SELECT v FROM f JOIN d ON d.k = id + nextval(''calls'')');
ALTER SEQUENCE calls RESTART;

-- A subquery locks no more rows than are asked for.
BEGIN;
\set locking 'SELECT id FROM (SELECT * FROM f WHERE id > 10 FOR UPDATE) l JOIN d USING (k) LIMIT 20'
SELECT uses_node(:'locking'), count(*) FROM (:locking) s;
SELECT count(*) AS locked FROM f WHERE xmax = pg_current_xact_id()::xid;
COMMIT;
RESET enable_hashjoin;
RESET enable_mergejoin;
RESET enable_nestloop;
SET detmphf.join_load_after = 2147483647;

-- Conditions on matches and the result's columns run only for rows that are returned.
SELECT m -> 'Probes' AS probes FROM measured('SELECT nextval(''calls''), 1 / (15 - id) FROM f JOIN d ON d.k = f.id
	AND 1 / (15 - id - v * 0) >= 0 WHERE id > 10 LIMIT 4') m;
SELECT last_value FROM calls;

-- Outer values outlive their slot: computed ones, and arrays that PL/pgSQL holds in expanded form.
CREATE FUNCTION grown(n int) RETURNS int[] LANGUAGE plpgsql IMMUTABLE AS $$
DECLARE a int[] := '{}';
BEGIN a := a || n; a[3] := -n; RETURN a; END $$;
SELECT * FROM compared('SELECT g.*, d.s FROM (SELECT k, grown(id), repeat(id::text, id % 50), point(id, k) FROM f OFFSET 0) g
	LEFT JOIN d USING (k)');

-- Memory stays within the limit for a hash table, however wide the rows and many the matches.
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SELECT (m -> 'Memory Usage')::int BETWEEN 32 AND 64 AS within_limit, m -> 'Probes' AS probes
FROM measured('SELECT max(g.wide), max(d.s) FROM (SELECT k % 7 AS k, repeat(''w'', id % 900) AS wide FROM f OFFSET 0) g JOIN d USING (k)') m;
RESET work_mem;

-- Probing a table that is not vacuumed costs one fetch for each of its rows, not for each probe.
CREATE TEMPORARY TABLE fresh AS TABLE d;
CREATE INDEX fresh_k ON fresh USING detmphf (k) INCLUDE (v);
BEGIN;
SELECT (m -> 'Heap Fetches')::int BETWEEN 1050 AND 1150 AS once_each FROM measured('SELECT v FROM f LEFT JOIN fresh USING (k)') m;

-- The statistics count each probe as a scan, and each entry found.  A key with many rows may be searched twice.
SELECT pg_stat_get_xact_numscans(i) AS scans, pg_stat_get_xact_tuples_returned(i) BETWEEN 5250 AND 5500 AS entries,
	pg_stat_get_xact_tuples_fetched(i) BETWEEN 1050 AND 1150 AS fetches FROM CAST('fresh_k' AS regclass) i;
COMMIT;
RESET detmphf.join_load_after;

-- A join that returns nothing for a long time can be cancelled.
BEGIN;
SELECT force_node(true);
\set endless 'SELECT FROM (SELECT generate_series(2000, 2000000000) AS k) g JOIN d USING (k)'
SELECT uses_node(:'endless');
SET LOCAL statement_timeout = '100ms';
:endless;
ROLLBACK;

DROP TABLE f, d, e, fresh;
SET client_min_messages = warning;
DROP SCHEMA join_execution CASCADE;
