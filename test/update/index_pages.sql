-- Pending pages of 0.1.0, with four children to a node and chains without ranks, and
-- definitions that 0.1.0 allowed and could not build.  See test/t/update.pl.

-- STORE 0.1.0
CREATE TABLE t (k int, n int) WITH (autovacuum_enabled = off);
CREATE INDEX by_k ON t USING detmphf (k);
CREATE INDEX keyless ON t USING detmphf ((-k)) WITH (store_keys = off);
INSERT INTO t SELECT 0, n FROM generate_series(1, 6000) n;
INSERT INTO t SELECT n, n FROM generate_series(1, 6000) n;
DELETE FROM t WHERE k = 0 AND n BETWEEN 2000 AND 5000;
VACUUM t;
CREATE TABLE prices (k int, v int);
INSERT INTO prices VALUES (1, 10);
CREATE INDEX prices_k ON prices USING detmphf (k) INCLUDE (v);

-- CHECK
SELECT expect('the indexes verify', detmphf_index_verify('by_k') AND detmphf_index_verify('keyless'));
CREATE TEMP TABLE wanted AS SELECT k, count(*), sum(n) FROM t GROUP BY k;
SET enable_seqscan = off;
SET jit = off;
SELECT expect('each key has its rows', bool_and(
	(w.count, w.sum) = (SELECT count(*), sum(n) FROM t WHERE k = w.k) AND
	(w.count, w.sum) = (SELECT count(*), sum(n) FROM t WHERE -k = -w.k)))
FROM wanted w;

-- CHANGE
INSERT INTO t SELECT n % 2 * n, n FROM generate_series(6001, 20000) n;
DELETE FROM t WHERE k = 0 AND n BETWEEN 500 AND 19000 OR k % 3 = 1;
VACUUM t;
SELECT pg_relation_size('by_k') AS bytes \gset
INSERT INTO t SELECT -1, n FROM generate_series(1, 5000) n;
SELECT expect('freed pages are used again', pg_relation_size('by_k') = :bytes);
\if :updated
SELECT expect('the view asks for a REINDEX', needs_reindex) FROM detmphf_indexes WHERE index = 'by_k'::regclass;
\endif
-- As ALTER INDEX of 0.1.0 could leave it.
UPDATE pg_class SET reloptions = '{store_keys=off}' WHERE oid = 'prices_k'::regclass;
VACUUM FULL prices;
SELECT expect('an index with INCLUDE keeps its keys', store_keys) FROM detmphf_index_info('prices_k');
ALTER INDEX prices_k RESET (store_keys);
