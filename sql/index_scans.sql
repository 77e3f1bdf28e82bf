-- Every kind of scan of a detmphf index returns what a sequential scan does.
CREATE SCHEMA index_scans;
SET search_path = index_scans, public;
SET detmphf.enable_join = off;
\i test/index_helpers.sql

CREATE TABLE t (k bigint, v text) WITH (autovacuum_enabled = off);
INSERT INTO t SELECT i, 'v' || i FROM generate_series(1, 20000) i;
INSERT INTO t SELECT 7, 'again' FROM generate_series(1, 9000);
INSERT INTO t VALUES (NULL, 'null'), (-1, NULL), (1::bigint << 40, 'wide');
CREATE INDEX t_k ON t USING detmphf (k) INCLUDE (v);
VACUUM ANALYZE t;

-- The planner picks the index unforced, over a B-tree and a hash index too.
CREATE INDEX t_btree ON t (k) INCLUDE (v);
CREATE INDEX t_hash ON t USING hash (k);
EXPLAIN (COSTS OFF) SELECT v FROM t WHERE k = 5;
EXPLAIN (COSTS OFF) SELECT ctid FROM t WHERE k = 5;
DROP INDEX t_btree, t_hash;
EXPLAIN (COSTS OFF) SELECT v FROM t WHERE k IN (5, 6);
EXPLAIN (COSTS OFF) SELECT v FROM generate_series(1, 3) i JOIN t ON k = i;
EXPLAIN (COSTS OFF) SELECT ctid FROM t WHERE k = 5 OR ctid IS NULL AND k = 6;
EXPLAIN (COSTS OFF) SELECT v FROM t WHERE k > 5;

CREATE TABLE conditions (condition text);
INSERT INTO conditions VALUES
	('k = 5'), ('k = 0'), ('k = 7'), ('k = -1::smallint'), ('1::bigint << 40 = k'),
	('k = (SELECT NULL::int)'), ('k = (SELECT 5) AND k = (SELECT 6)'), ('k = (SELECT 5) AND k = ANY (''{4,5}'')'),
	('k IN (7, 8, 8, 7, 30000)'), ('k = ANY (''{{1,NULL},{2,1}}''::int2[])'), ('k = ANY (''[5:6]={1,2}''::int4[])'),
	('k = ANY ((SELECT ''{}''::int[])::int[])'), ('k = ANY ((SELECT NULL::int[])::int[])'),
	('k = ANY (''{1,2,3}'') AND k = ANY (''{2,3,4}'')'),
	('k = ANY (series(-30000, 30000, 3)::bigint[])');
CREATE VIEW results AS
	SELECT condition, agreed_rows('SELECT k, v FROM t WHERE ' || condition,
		index_only => pg_index_column_has_property(to_regclass('t_k'), 1, 'returnable'))
	FROM conditions;
CREATE TABLE sealed_results AS TABLE results;
TABLE sealed_results;

-- The same from pending pages, and without keys.
CREATE TABLE saved AS TABLE t;
TRUNCATE t;
INSERT INTO t TABLE saved;
VACUUM t;
SELECT sealed_rows, pending_rows FROM detmphf_index_info('t_k');
TABLE results EXCEPT TABLE sealed_results;
DROP INDEX t_k;
CREATE INDEX t_k ON t USING detmphf (k) WITH (store_keys = off);
EXPLAIN (COSTS OFF) SELECT k FROM t WHERE k = 5;
TABLE results EXCEPT TABLE sealed_results;
TRUNCATE t;
INSERT INTO t TABLE saved;
TABLE results EXCEPT TABLE sealed_results;

-- With so many words, the scan reads the whole index.
CREATE TABLE few AS SELECT generate_series(1, 100) k;
CREATE INDEX ON few USING detmphf (k);
SELECT agreed_rows('SELECT k FROM few WHERE k = ANY (series(51, 20000))');

-- Several columns.
CREATE TABLE m (a int, b text, c smallint) WITH (autovacuum_enabled = off);
INSERT INTO m SELECT i % 1000, nullif(i % 7, 0), nullif(i % 3, 0) FROM generate_series(1, 10000) i;
CREATE INDEX m_abc ON m USING detmphf (a, b, c);
INSERT INTO m SELECT i % 1000, nullif(i % 7, 0), nullif(i % 3, 0) FROM generate_series(1, 5000) i;
VACUUM ANALYZE m;
TRUNCATE conditions;
INSERT INTO conditions VALUES
	('a = 1 AND b = ''1'' AND c = 1'), ('a = 1'), ('a = 1 AND c = 2'), ('a = 1 AND b IS NULL'),
	('a IN (1, 2, 3) AND b IN (''1'', ''2'', ''x'') AND c IN (1, 2)');
SELECT condition, agreed_rows('SELECT * FROM m WHERE ' || condition) FROM conditions;
ALTER INDEX m_abc SET (store_keys = off);
-- The option waits for a rebuild.
EXPLAIN (COSTS OFF) SELECT * FROM m WHERE a = 1 AND b = '1' AND c = 1;
REINDEX INDEX m_abc;
EXPLAIN (COSTS OFF) SELECT * FROM m WHERE a = 1 AND b = '1' AND c = 1;
SELECT condition, agreed_rows('SELECT * FROM m WHERE ' || condition, index_only => false) FROM conditions;
-- The first column alone is costed as a scan of everything.
EXPLAIN (COSTS OFF) SELECT * FROM m WHERE a = 1;

-- Arrays on two columns: lookups while they are short, and then one pass, with the memory of the arrays alone.
CREATE TABLE grid WITH (autovacuum_enabled = off) AS SELECT i / 200 AS a, i % 200 AS b FROM generate_series(0, 39999) i;
CREATE INDEX grid_ab ON grid USING detmphf (a, b);
VACUUM ANALYZE grid;
CREATE FUNCTION scan_grid(length int, OUT rows bigint, OUT pages bigint, OUT within_work_mem boolean) LANGUAGE plpgsql
SET work_mem = '64kB' SET enable_seqscan = off SET enable_bitmapscan = off AS $$
DECLARE
	c refcursor;
BEGIN
	OPEN c NO SCROLL FOR EXECUTE format('SELECT * FROM grid WHERE a = ANY (%1$s) AND b = ANY (%1$s)',
		format('ARRAY(SELECT generate_series(1, %s))', length));
	pages := -pg_stat_get_xact_blocks_fetched('grid_ab'::regclass);
	MOVE FORWARD ALL IN c;
	GET DIAGNOSTICS rows = ROW_COUNT;
	pages := pages + pg_stat_get_xact_blocks_fetched('grid_ab'::regclass);
	SELECT sum(total_bytes) <= 65536 INTO within_work_mem FROM pg_backend_memory_contexts WHERE name LIKE 'detmphf scan%';
	CLOSE c;
END
$$;
SELECT length, s.* FROM unnest('{3,40,150,300}'::int[]) length, scan_grid(length) s;
-- Without keys a pass would fetch every row, so lookups go on for longer.  Each row comes once.
ALTER INDEX grid_ab SET (store_keys = off);
REINDEX INDEX grid_ab;
SELECT length, s.* FROM unnest('{3,40,150,300}'::int[]) length, scan_grid(length) s;

-- A scan that lacks a key column is charged for every page, even if no entry is live.
CREATE TEMPORARY TABLE tasks AS SELECT i AS owner, i % 7 AS slot, true AS open FROM generate_series(1, 20000) i;
CREATE INDEX tasks_btree ON tasks (owner);
CREATE INDEX tasks_open ON tasks USING detmphf (owner, slot) WHERE open;
UPDATE tasks SET open = false;
VACUUM ANALYZE tasks;
EXPLAIN (COSTS OFF) SELECT * FROM tasks WHERE owner = 42 AND open;

-- A scan is counted when it runs.
BEGIN;
SET LOCAL enable_seqscan = off;
SET LOCAL enable_indexscan = off;
SELECT pg_stat_get_xact_numscans('grid_ab'::regclass) AS before \gset
SELECT * FROM grid WHERE a = 1 AND b = 1 AND now() IS NULL;
SELECT pg_stat_get_xact_numscans('grid_ab'::regclass) - :before AS scans;
SELECT * FROM grid WHERE a = 1 AND b = 1;
SELECT pg_stat_get_xact_numscans('grid_ab'::regclass) - :before AS scans;
COMMIT;

-- Expression and partial indexes.
CREATE INDEX m_partial ON m USING detmphf ((a + 1)) WHERE c = 1;
SELECT agreed_rows('SELECT * FROM m WHERE a + 1 = 5 AND c = 1', index_only => false), detmphf_index_verify('m_partial');

-- A lookup reads one page of the index, and a backend's first reads the metapage and the directory too.
CREATE TABLE wide (k int, filler text) WITH (autovacuum_enabled = off);
INSERT INTO wide SELECT i, repeat('x', 1900) FROM generate_series(1, 5000) i;
CREATE INDEX wide_k ON wide USING detmphf (k) INCLUDE (filler);
SELECT sealed_pages > 1016 AS has_directory, detmphf_index_verify('wide_k') FROM detmphf_index_info('wide_k');
SELECT agreed_rows('SELECT k FROM wide WHERE k = ANY (series(0, 5001))');
\c
SET search_path = index_scans, public;
SET enable_seqscan = off;
BEGIN;
SELECT count(*) FROM wide WHERE k = 77;
SELECT pg_stat_get_xact_blocks_fetched('wide_k'::regclass) AS after_one_lookup;
SELECT count(*) FROM wide WHERE k = 77;
SELECT pg_stat_get_xact_blocks_fetched('wide_k'::regclass) AS after_two_lookups;
COMMIT;

SET client_min_messages = warning;
DROP SCHEMA index_scans CASCADE;
