-- Writes after the build.
CREATE SCHEMA index_writes;
SET search_path = index_writes, public;
\i test/index_helpers.sql

-- Temporary, so that no other session's snapshot keeps VACUUM from removing rows.
CREATE TEMPORARY TABLE t (id int PRIMARY KEY, k int);
INSERT INTO t SELECT i, i FROM generate_series(1, 1000) i;
CREATE INDEX t_k ON t USING detmphf (k);
CREATE TEMPORARY VIEW state AS
	SELECT sealed_rows, pending_rows, dead_rows, detmphf_index_verify('t_k') FROM detmphf_index_info('t_k');
COPY t FROM STDIN;
1001	5
1002	\N
\.
INSERT INTO t VALUES (1, 5), (1003, 5) ON CONFLICT (id) DO UPDATE SET k = excluded.k;
DELETE FROM t WHERE id IN (2, 1003);
TABLE state;
VACUUM (INDEX_CLEANUP ON) t;
TABLE state;
SELECT agreed_rows('SELECT k FROM t WHERE k IN (1, 2, 5)');
VACUUM FULL t;
TABLE state;
UPDATE t SET k = -k WHERE id > 900;
CLUSTER t USING t_pkey;
TABLE state;
BEGIN;
TRUNCATE t;
INSERT INTO t VALUES (1, 1);
TABLE state;
ROLLBACK;
TABLE state;

-- A sealed page that VACUUM has emptied still leads on to the rest of a list, and to pending rows.
TRUNCATE t;
INSERT INTO t SELECT i, 1 FROM generate_series(1, 20000) i;
REINDEX INDEX t_k;
INSERT INTO t VALUES (0, 1);
DELETE FROM t WHERE id BETWEEN 1 AND 19990;
VACUUM t;
SELECT agreed_rows('SELECT k FROM t WHERE k = 1');

-- An insert visits few pages, even for one key repeated, and freed space is used again.
CREATE FUNCTION pages_per_insert(key text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	before bigint := pg_stat_get_xact_blocks_fetched('t_k'::regclass);
BEGIN
	EXECUTE format('INSERT INTO t SELECT i, %s FROM generate_series(1, 60000) i', key);
	RETURN (pg_stat_get_xact_blocks_fetched('t_k'::regclass) - before) / 60000;
END
$$;
TRUNCATE t;
SELECT pages_per_insert('i') <= 4 AS few;
TABLE state;
TRUNCATE t;
SELECT pages_per_insert('CASE WHEN i % 2 = 0 THEN 0 ELSE i END') <= 4 AS few;
TABLE state;
TRUNCATE t;
SELECT pages_per_insert('0') <= 3 AS few;
SELECT bytes FROM detmphf_index_info('t_k') \gset
DELETE FROM t;
VACUUM t;
SELECT pages_per_insert('0') <= 3 AS few;
SELECT bytes = :bytes AS same_size, agreed_rows('SELECT k FROM t WHERE k = 0') FROM detmphf_index_info('t_k');

-- The same for the longest entries, of which a page holds two.
CREATE TABLE long (k text);
CREATE INDEX long_k ON long USING detmphf (k);
INSERT INTO long SELECT repeat((i % 3)::text, 4000) FROM generate_series(1, 300) i;
SELECT agreed_rows('SELECT k FROM long WHERE k = repeat(''1'', 4000)'), detmphf_index_verify('long_k');

-- read_only refuses only what needs a new entry.
TRUNCATE t;
INSERT INTO t VALUES (1, 1), (2, 2);
ALTER INDEX t_k SET (read_only = on);
INSERT INTO t VALUES (3, 3);
UPDATE t SET k = 3 WHERE id = 1;
UPDATE t SET k = k;
INSERT INTO t VALUES (4, NULL);
DELETE FROM t WHERE id = 2;
ALTER INDEX t_k SET (read_only = off);
INSERT INTO t VALUES (3, 3);
SELECT * FROM t ORDER BY id;

-- An exclusion constraint stands in for UNIQUE.
CREATE TABLE once (k text, EXCLUDE USING detmphf (k WITH =));
INSERT INTO once VALUES ('a'), ('b'), (NULL), (NULL);
INSERT INTO once VALUES ('a');
INSERT INTO once VALUES ('a'), ('c') ON CONFLICT DO NOTHING;
SELECT k FROM once ORDER BY k;

SET client_min_messages = warning;
DROP TABLE t CASCADE;
DROP SCHEMA index_writes CASCADE;
