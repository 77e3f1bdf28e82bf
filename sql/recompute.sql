-- detmphf_recompute repairs dependents that went stale, and leaves the dictionary alone.
CREATE SCHEMA recompute;
SET search_path = recompute, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never
\set ECHO none
\i test/refresh_helpers.sql
\set ECHO all

-- Wrong rows under a generated column, as a tool that swaps a table's files can leave them
CREATE TABLE t (k integer, v integer GENERATED ALWAYS AS (f(k)) STORED UNIQUE);
CREATE FUNCTION spoil(result integer) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
	UPDATE pg_attribute SET attgenerated = '' WHERE attrelid = 't'::regclass AND attname = 'v';
	UPDATE t SET v = result WHERE k = 1;
	UPDATE pg_attribute SET attgenerated = 's' WHERE attrelid = 't'::regclass AND attname = 'v';
END$$;
INSERT INTO t VALUES (1), (2);
SELECT FROM spoil(7);
SELECT detmphf_refresh_function('f(integer)') AS refreshed, (SELECT v FROM t WHERE k = 1);
UPDATE source SET v = 11 WHERE k = 1;
SELECT detmphf_recompute('f') AS corrected, detmphf_recompute('recompute.f(integer)') AS again, f(1);
TABLE t ORDER BY k;

-- It is undone by a rollback, and checks foreign keys.
SELECT FROM spoil(7);
BEGIN;
SELECT detmphf_recompute('f');
ROLLBACK;
CREATE TABLE referring (v integer REFERENCES t (v));
INSERT INTO referring VALUES (7);
SELECT detmphf_recompute('f');
DROP TABLE referring, t;

-- A refresh misses what calls the function through a body that is a string.
CREATE FUNCTION "inner one"(k integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN recompute.F(k); END';
CREATE FUNCTION outer_one(k integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT recompute."inner one"(k)';
CREATE TABLE t (k integer, v integer GENERATED ALWAYS AS (outer_one(k)) STORED CHECK (outer_one(k) < 100));
CREATE INDEX ON t (outer_one(k));
INSERT INTO t VALUES (1), (2), (3);
SELECT change(11, 21, 30);
SET enable_seqscan = off;
SELECT count(*) AS stale_index FROM t WHERE outer_one(k) = 11;
SELECT detmphf_recompute('f');
SELECT k, v FROM t WHERE outer_one(k) = 11;
RESET enable_seqscan;
SELECT change(100, 21, 30);
SELECT detmphf_recompute('f');

-- Only the owner may call it, and it follows no body that another role owns.
CREATE ROLE regress_recomputer;
GRANT ALL ON SCHEMA recompute TO regress_recomputer;
SELECT change(12, 21, 30);
SET ROLE regress_recomputer;
SELECT detmphf_recompute('f');
RESET ROLE;
ALTER FUNCTION f OWNER TO regress_recomputer;
SET ROLE regress_recomputer;
SELECT detmphf_recompute('f') AS not_followed;
RESET ROLE;
SELECT detmphf_recompute('f');

-- A partition key is no obstacle, since the answers stay.
CREATE TABLE keyed (k integer) PARTITION BY LIST (f(k));
SELECT detmphf_recompute('f');

-- Bad input
SELECT detmphf_recompute(NULL);
SELECT detmphf_recompute('absent');
SELECT detmphf_recompute('outer_one(integer)');
BEGIN READ ONLY;
SELECT detmphf_recompute('f');
ROLLBACK;

DROP SCHEMA recompute CASCADE;
DROP ROLE regress_recomputer;
