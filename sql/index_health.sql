-- An index on a table that changes: its size, the work of a lookup, and when it needs a REINDEX.
CREATE SCHEMA index_health;
SET search_path = index_health, public;
\i test/index_helpers.sql

-- The pages of a relation that a statement asks for, and the rows that an index gives it.
CREATE FUNCTION work(relation regclass, statement text, OUT pages bigint, OUT entries bigint) LANGUAGE plpgsql
SET enable_seqscan = off SET enable_bitmapscan = off SET enable_indexonlyscan = off AS $$
BEGIN
	EXECUTE 'EXPLAIN ' || statement;
	pages := -pg_stat_get_xact_blocks_fetched(relation);
	entries := -pg_stat_get_xact_tuples_returned(relation);
	EXECUTE statement;
	pages := pages + pg_stat_get_xact_blocks_fetched(relation);
	entries := entries + pg_stat_get_xact_tuples_returned(relation);
END
$$;

-- Temporary, so that no other session's snapshot keeps rows alive.
CREATE TEMPORARY TABLE t (k text, n int);
CREATE INDEX t_k ON t USING detmphf (k);
CREATE TEMPORARY VIEW status AS
	SELECT sealed_pages, pending_pages > 1 AS grown, needs_reindex, detmphf_index_verify(index) AS whole
	FROM detmphf_indexes WHERE index = 't_k'::regclass;

-- A rolling table levels off within three times a B-tree, whether its keys are repeated much, little or not at all.
CREATE INDEX t_btree ON t (k);
CREATE TABLE sizes (repeats int, round int, ours bigint, btree bigint);
\set ECHO none
SELECT CASE round WHEN 1 THEN 'TRUNCATE t' END,
	format('INSERT INTO t SELECT md5(%1$s || '':'' || i / %2$s), %1$s FROM generate_series(0, 3999) i', round, repeats),
	format('DELETE FROM t WHERE n < %s', round), 'VACUUM t',
	format('INSERT INTO sizes SELECT %s, %s, pg_relation_size(''t_k''), pg_relation_size(''t_btree'')', repeats, round)
FROM unnest('{1,50,4000}'::int[]) repeats, generate_series(1, 12) round ORDER BY repeats, round \gexec
\set ECHO all
SELECT repeats, max(ours) <= 1.25 * max(ours) FILTER (WHERE round = 6) AS level, max(ours) <= 3 * max(btree) AS near_btree
FROM sizes GROUP BY repeats ORDER BY repeats;
DROP INDEX t_btree;

-- Once VACUUM has emptied a chain, a lookup reads the sealed page and the root alone.  The file still calls for a REINDEX.
TRUNCATE t;
INSERT INTO t SELECT 'new', i FROM generate_series(1, 10000) i;
DELETE FROM t;
VACUUM t;
SELECT * FROM work('t_k', $$SELECT * FROM t WHERE k = 'new'$$);
TABLE status;

-- Pages in the middle of a chain are freed too, and other keys get them.
INSERT INTO t SELECT 'new', i FROM generate_series(1, 10000) i;
DELETE FROM t WHERE n BETWEEN 11 AND 9990;
VACUUM t;
SELECT * FROM work('t_k', $$SELECT * FROM t WHERE k = 'new'$$);
SELECT pg_relation_size('t_k') AS bytes \gset
INSERT INTO t SELECT 'other', i FROM generate_series(1, 8000) i;
SELECT pg_relation_size('t_k') = :bytes AS same_size, agreed_rows($$SELECT k FROM t WHERE k IN ('new', 'other')$$);

-- Rows share a long key on a page even if other keys come between them.
TRUNCATE t;
INSERT INTO t SELECT repeat((i % 5)::text, 200), i FROM generate_series(1, 5000) i;
DELETE FROM t WHERE n % 3 = 0;
VACUUM t;
SELECT pg_relation_size('t_k') < 5000 * 50 AS small, agreed_rows($$SELECT k FROM t WHERE k = repeat('1', 200)$$) AS by_lookup,
	agreed_rows($$SELECT k FROM t WHERE k = ANY (series(1, 9000)::text[] || repeat('1', 200))$$) AS by_pass;

-- Filled by inserts, it takes at most 40 bytes a row at every size.
CREATE TEMPORARY TABLE numbers (k bigint);
CREATE INDEX numbers_k ON numbers USING detmphf (k);
INSERT INTO numbers SELECT generate_series(1, 90000);
CREATE FUNCTION bytes_a_row(rows int) RETURNS numeric LANGUAGE sql AS $$
	INSERT INTO numbers SELECT generate_series(rows - 9999, rows);
	SELECT pg_relation_size('numbers_k')::numeric / rows;
$$;
SELECT max(bytes_a_row(rows)) <= 40 AS dense FROM generate_series(100000, 300000, 10000) rows;
DROP TABLE numbers;

-- After many updates of one row, a lookup meets its sealed version and the last two, with no VACUUM.
TRUNCATE t;
INSERT INTO t SELECT i, 0 FROM generate_series(1, 2000) i;
REINDEX INDEX t_k;
CREATE INDEX t_n ON t (n);
SELECT digest FROM detmphf_index_info('t_k') \gset
SET enable_seqscan = off;
SET enable_bitmapscan = off;
DO $$ BEGIN FOR i IN 1..3000 LOOP UPDATE t SET n = n + 1 WHERE k = '7'; COMMIT; END LOOP; END $$;
SELECT * FROM work('t_k', $$SELECT * FROM t WHERE k = '7'$$);
SELECT pending_pages, digest = :'digest' AS same_digest FROM detmphf_index_info('t_k');
SELECT * FROM t WHERE k = '7';

-- Versions that a rollback left behind are met once.
BEGIN;
INSERT INTO t SELECT '8', 0 FROM generate_series(1, 5000);
ROLLBACK;
SELECT entries FROM work('t_k', $$SELECT * FROM t WHERE k = '8'$$);
SELECT pages > 8 AS long_chain, entries FROM work('t_k', $$SELECT * FROM t WHERE k = '8'$$);
RESET enable_seqscan;
RESET enable_bitmapscan;
DROP INDEX t_n;

-- With under 2% of the table's pages affected, VACUUM skips its pass over the indexes.  Killed entries go all the same.
CREATE TEMPORARY TABLE wide (k int, filler text);
ALTER TABLE wide ALTER filler SET STORAGE plain;
CREATE INDEX wide_k ON wide USING detmphf (k);
INSERT INTO wide SELECT 0 FROM generate_series(1, 2000);
INSERT INTO wide SELECT i, repeat('f', 7900) FROM generate_series(1, 700) i;
DELETE FROM wide WHERE k = 0;
SELECT entries FROM work('wide_k', 'SELECT * FROM wide WHERE k = 0');
VACUUM wide;
SELECT pending_rows FROM detmphf_index_info('wide_k');
DROP TABLE wide;

-- Many dead rows on a sealed page are met once too, apart from those that the table has not pruned.
TRUNCATE t;
INSERT INTO t SELECT 'done', i FROM generate_series(1, 10000) i;
REINDEX INDEX t_k;
DELETE FROM t WHERE n > 1;
SELECT entries FROM work('t_k', $$SELECT * FROM t WHERE k = 'done'$$);
SELECT entries < 300 AS few FROM work('t_k', $$SELECT * FROM t WHERE k = 'done'$$);
SELECT agreed_rows($$SELECT k FROM t WHERE k = 'done'$$);

-- A REINDEX is due when many sealed entries are dead, or many rows pending, and not for a few of either.
VACUUM t;
TABLE status;
INSERT INTO t SELECT i, i FROM generate_series(1, 5000) i;
REINDEX INDEX t_k;
TABLE status;
INSERT INTO t VALUES ('one more', 0);
DELETE FROM t WHERE n % 10 = 5;
VACUUM t;
TABLE status;
INSERT INTO t SELECT -i, i FROM generate_series(1, 1000) i;
TABLE status;
SELECT v.relation, (v.sealed_pages, v.pending_pages, v.bytes) = (i.sealed_pages, i.pending_pages, i.bytes) AS agrees
FROM detmphf_indexes v, detmphf_index_info('t_k') i WHERE index = 't_k'::regclass;
SELECT pages FROM work('t_k', $$SELECT * FROM detmphf_indexes$$);

-- Anyone may read the view.  It lists partitions but not their parent, and knows nothing of an invalid index.
CREATE TABLE parts (k text) PARTITION BY LIST (k);
CREATE TABLE part PARTITION OF parts DEFAULT;
CREATE INDEX parts_k ON parts USING detmphf (k);
INSERT INTO parts VALUES ('0');
CREATE INDEX CONCURRENTLY invalid ON part USING detmphf ((1 / k::int));
CREATE ROLE regress_index_watcher;
GRANT USAGE ON SCHEMA index_health TO regress_index_watcher;
SET ROLE regress_index_watcher;
SELECT * FROM detmphf_indexes WHERE relation::text LIKE 'part%' ORDER BY index::text;
SELECT detmphf_index_status('part') IS NULL AS a_table, detmphf_index_status(0) IS NULL AS nothing;
RESET ROLE;

SET client_min_messages = warning;
DROP TABLE t CASCADE;
DROP SCHEMA index_health CASCADE;
DROP ROLE regress_index_watcher;
