-- A transaction that has made an index's file and put many rows in it seals it before the commit.
CREATE SCHEMA index_reload;
SET search_path = index_reload, public;

CREATE TABLE t (k int, v text) WITH (autovacuum_enabled = off);
CREATE INDEX t_k ON t USING detmphf (k) INCLUDE (v);
CREATE PROCEDURE load(rows int) LANGUAGE sql AS $$ INSERT INTO t SELECT i, 'v' || i FROM generate_series(1, rows) i $$;
CREATE VIEW state AS
	SELECT sealed_rows, pending_rows, detmphf_index_verify(index) FROM to_regclass('t_k') index, detmphf_index_info(index);

BEGIN;
TRUNCATE t;
COPY t (k) FROM PROGRAM 'seq 5000';
TABLE state;
COMMIT;
TABLE state;

-- The digest is that of a later REINDEX, though the transaction changed some of its rows.
BEGIN;
TRUNCATE t;
CALL load(5000);
DELETE FROM t WHERE k % 10 = 0;
UPDATE t SET v = 'changed' WHERE k % 7 = 0;
UPDATE t SET v = v WHERE k > 4990;
DELETE FROM t WHERE k = 4999;
COMMIT;
TABLE state;
SELECT digest FROM detmphf_index_info('t_k') \gset
-- Unlike a plain one, it leaves out the deleted rows whatever snapshots other sessions have.
REINDEX INDEX CONCURRENTLY t_k;
SELECT digest = :'digest' AS same_digest FROM detmphf_index_info('t_k');

-- A few rows stay pending, and so do many in a file that an earlier transaction made.
BEGIN; TRUNCATE t; CALL load(10); COMMIT;
TABLE state;
BEGIN; LOCK t; CALL load(2000); COMMIT;
TABLE state;

-- A savepoint can take back the new file, or the rows, or neither.
BEGIN; SAVEPOINT s; TRUNCATE t; CALL load(2000); ROLLBACK TO s; CALL load(2000); COMMIT;
TABLE state;
BEGIN; TRUNCATE t; CALL load(10); SAVEPOINT s; CALL load(2000); ROLLBACK TO s; COMMIT;
TABLE state;
BEGIN; SAVEPOINT s; TRUNCATE t; CALL load(2000); RELEASE s; SAVEPOINT left_open; CALL load(1000); COMMIT;
TABLE state;
BEGIN; TRUNCATE t; CALL load(4000); ROLLBACK;
TABLE state;

-- In a procedure, with a cursor open on the index, and with rows that a deferred trigger adds.
DO $$ BEGIN TRUNCATE t; CALL load(2000); COMMIT; CALL load(5); END $$;
TABLE state;
CREATE TABLE orders (rows int);
CREATE FUNCTION load_ordered() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN CALL load(NEW.rows); RETURN NULL; END';
CREATE CONSTRAINT TRIGGER at_commit AFTER INSERT ON orders INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION load_ordered();
BEGIN;
TRUNCATE t;
CALL load(2000);
SET LOCAL enable_seqscan = off;
DECLARE held CURSOR WITH HOLD FOR SELECT v FROM t WHERE k IN (1, 2);
DECLARE plain CURSOR FOR SELECT v FROM t WHERE k IN (1, 2);
FETCH plain;
INSERT INTO orders VALUES (500);
COMMIT;
FETCH ALL held;
CLOSE held;
TABLE state;

-- New indexes and tables count too, partitions and exclusion constraints among them, unless they are dropped again.
BEGIN;
CREATE TABLE parts (k int) PARTITION BY HASH (k);
CREATE TABLE part_0 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE UNLOGGED TABLE part_1 PARTITION OF parts FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE INDEX ON parts USING detmphf (k);
CREATE INDEX dropped ON parts USING detmphf (k);
ALTER TABLE part_0 ADD EXCLUDE USING detmphf (k WITH =);
CREATE TEMPORARY TABLE scratch (k int, EXCLUDE USING detmphf (k WITH =)) ON COMMIT DELETE ROWS;
INSERT INTO parts SELECT generate_series(1, 4000);
INSERT INTO scratch SELECT generate_series(1, 2000);
DROP INDEX dropped;
COMMIT;
SELECT index, sealed_rows, pending_rows, detmphf_index_verify(index) FROM detmphf_indexes, detmphf_index_info(index)
WHERE relation IN ('part_0'::regclass, 'part_1'::regclass, 'scratch'::regclass) ORDER BY index::text;

-- A role that may only truncate and insert gets the same.
CREATE ROLE regress_index_loader;
GRANT USAGE ON SCHEMA index_reload TO regress_index_loader;
GRANT TRUNCATE, INSERT ON t TO regress_index_loader;
BEGIN; SET LOCAL ROLE regress_index_loader; TRUNCATE t; CALL load(3000); COMMIT;
TABLE state;

-- If sealing fails, the rows are committed as they are, and other indexes are still sealed.  A cancel is obeyed.
CREATE FUNCTION fragile(k int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	IF current_setting('test.failure', true) <> '' THEN
		RAISE 'it broke' USING ERRCODE = current_setting('test.failure');
	END IF;
	RETURN k;
END
$$;
CREATE INDEX t_fragile ON t USING detmphf (fragile(k));
BEGIN; TRUNCATE t; CALL load(2000); SET LOCAL test.failure = 'disk_full'; COMMIT;
TABLE state;
SELECT sealed_rows, pending_rows, detmphf_index_verify('t_fragile') FROM detmphf_index_info('t_fragile');
BEGIN; TRUNCATE t; CALL load(4000); SET LOCAL test.failure = 'query_canceled'; COMMIT;
TABLE state;

-- Of temporary tables, only one that keeps its rows is sealed.  Each build of a row shows as a notice.
CREATE FUNCTION noisy(k int, name text) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	IF k = 1 THEN RAISE NOTICE 'indexing %', name; END IF;
	RETURN k;
END
$$;
BEGIN;
CREATE TEMPORARY TABLE gone (k int) ON COMMIT DROP;
CREATE TEMPORARY TABLE emptied (k int) ON COMMIT DELETE ROWS;
CREATE TEMPORARY TABLE kept (k int);
CREATE INDEX ON gone USING detmphf (noisy(k, 'gone'));
CREATE INDEX ON emptied USING detmphf (noisy(k, 'emptied'));
CREATE INDEX kept_k ON kept USING detmphf (noisy(k, 'kept'));
INSERT INTO gone SELECT generate_series(1, 3000);
INSERT INTO emptied TABLE gone;
INSERT INTO kept TABLE gone;
COMMIT;
SELECT to_regclass('gone'), (SELECT count(*) FROM emptied), sealed_rows FROM detmphf_index_info('kept_k');

SET client_min_messages = warning;
DROP SCHEMA index_reload CASCADE;
DROP ROLE regress_index_loader;
