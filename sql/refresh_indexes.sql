-- No index keeps a constant folded from the old dictionary, whatever its state.
CREATE SCHEMA refresh_indexes;
SET search_path = refresh_indexes, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never
\set ECHO none
\i test/refresh_helpers.sql
\set ECHO all

-- Partitioned, also after a rollback
CREATE TABLE parted (id integer, status integer) PARTITION BY RANGE (id);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES FROM (0) TO (100);
CREATE UNIQUE INDEX ON parted (id) WHERE status = f(1);
CREATE FUNCTION add(id integer) RETURNS bigint LANGUAGE sql AS $$
	INSERT INTO parted VALUES (id, f(1)), (id, f(1)) ON CONFLICT (id) WHERE status = f(1) DO NOTHING;
	SELECT count(*) FROM parted WHERE id = add.id;
$$;
BEGIN;
SELECT change(9, 20, 30) AS while_empty;
PREPARE folds AS INSERT INTO parted VALUES (0, 0) ON CONFLICT (id) WHERE status = f(1) DO NOTHING;
DO $$BEGIN EXECUTE 'EXPLAIN EXECUTE folds'; END$$;
ROLLBACK;
SELECT add(1);
SELECT change(11, 20, 30);
SELECT add(2);
BEGIN;
SELECT change(12, 20, 30);
SELECT add(3);
ROLLBACK;
SELECT add(4);

-- A partition that is added later gets an index with the new constant.
CREATE TABLE parted_2 PARTITION OF parted DEFAULT;
SELECT add(100);
DROP TABLE parted;

-- Partitioned, made in the same transaction, and through a savepoint
BEGIN;
CREATE TABLE parted (id integer, status integer) PARTITION BY RANGE (id);
CREATE TABLE parted_1 PARTITION OF parted DEFAULT;
CREATE UNIQUE INDEX ON parted (id) WHERE status = f(1);
SELECT add(1);
SAVEPOINT s;
SELECT change(13, 20, 30);
SELECT add(2);
ROLLBACK TO s;
SELECT add(3);
COMMIT;
DROP TABLE parted;

-- Not ready, after a failed concurrent build, and then repaired with REINDEX
SELECT change(1, 20, 30);
CREATE TABLE t (id integer, status integer);
INSERT INTO t VALUES (1, 1), (1, 1), (2, 2), (3, 2);
CREATE UNIQUE INDEX CONCURRENTLY failed ON t (id) WHERE status = f(1);
INSERT INTO t VALUES (4, 2);
SELECT change(2, 20, 30);
SELECT indisready, indisvalid FROM pg_index WHERE indexrelid = 'failed'::regclass;
REINDEX INDEX failed;
SET enable_seqscan = off;
SELECT array_agg(id ORDER BY id) FROM t WHERE status = f(1);
RESET enable_seqscan;
INSERT INTO t VALUES (2, 2);

-- Ready but invalid, as a build leaves it that fails in its last step.  Writers get the new
-- constant, and the duplicates that are there neither stop the refresh nor end up in a valid index.
UPDATE pg_index SET indisvalid = false WHERE indexrelid = 'failed'::regclass;
SELECT change(1, 20, 30);
SELECT indisready, indisvalid FROM pg_index WHERE indexrelid = 'failed'::regclass;
INSERT INTO t VALUES (2, 2);
INSERT INTO t VALUES (1, 1);

DROP SCHEMA refresh_indexes CASCADE;
