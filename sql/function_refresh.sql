-- A refresh brings every kind of dependent along, or changes nothing.
CREATE SCHEMA function_refresh;
SET search_path = function_refresh, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never

CREATE TABLE source (k integer, v integer);
INSERT INTO source VALUES (1, 10), (2, 20), (3, 30);
SELECT detmphf_create_function('f', 'SELECT k, v FROM source');
CREATE FUNCTION change(VARIADIC new_values integer[]) RETURNS boolean LANGUAGE sql AS $$
	UPDATE source SET v = new_values[k];
	SELECT detmphf_refresh_function('f(integer)');
$$;

-- Only the body changes.
COMMENT ON FUNCTION f IS 'kept';
REVOKE EXECUTE ON FUNCTION f FROM PUBLIC;
ALTER FUNCTION f COST 7 LEAKPROOF;
SELECT to_jsonb(p) - 'prosrc' AS before FROM pg_proc p WHERE oid = 'f'::regproc \gset
SELECT change(10, 20, 30) AS same, change(11, 20, 30) AS different;
SELECT f(1), to_jsonb(p) - 'prosrc' = :'before' AS row_kept, obj_description(oid)
FROM pg_proc p WHERE oid = 'f'::regproc;

-- A new query, and queries that do not fit
SELECT detmphf_refresh_function('f(integer)', 'SELECT k, v FROM source WHERE k > 0');
SELECT query FROM detmphf_functions WHERE function = 'f(integer)'::regprocedure;
SELECT detmphf_refresh_function('f(integer)', 'SELECT k FROM source');
SELECT detmphf_refresh_function('f(integer)', 'SELECT k, v::text FROM source');

-- Folded constants, directly and within another function, and rollbacks
CREATE FUNCTION wrapped(k integer) RETURNS integer IMMUTABLE RETURN f(k);
CREATE FUNCTION untracked(k integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN f(k); END';
PREPARE direct AS SELECT f(1);
PREPARE indirect AS SELECT wrapped(1), untracked(1);
EXECUTE direct;
EXECUTE indirect;
BEGIN;
SELECT change(12, 20, 30);
EXECUTE direct;
SAVEPOINT s;
SELECT change(13, 20, 30);
EXECUTE indirect;
ROLLBACK TO s;
EXECUTE indirect;
ROLLBACK;
EXECUTE direct;
EXECUTE indirect;
DEALLOCATE ALL;

-- A call site that is open across a refresh
BEGIN;
DECLARE open_site CURSOR FOR SELECT f(k) FROM generate_series(1, 2) k;
FETCH open_site;
SELECT change(10, 21, 30);
FETCH open_site;
ROLLBACK;

-- Generated columns: only rows that change are written, and values may swap under a unique index.
CREATE OPERATOR @@@ (FUNCTION = f, RIGHTARG = integer);
CREATE TABLE plain (dropped integer, k integer, v integer GENERATED ALWAYS AS (f(k)) STORED NOT NULL UNIQUE,
	by_function integer GENERATED ALWAYS AS (wrapped(k)) STORED CHECK (by_function < 100),
	by_operator text GENERATED ALWAYS AS (repeat((@@@ k)::text, 50000)) STORED);
ALTER TABLE plain DROP dropped;
CREATE INDEX ON plain USING brin (by_function);
INSERT INTO plain VALUES (1), (2), (3);
SELECT ctid AS untouched FROM plain WHERE k = 3 \gset
SELECT change(20, 11, 30);
SELECT k, v, by_function, left(by_operator, 4), ctid = :'untouched' AS untouched FROM plain ORDER BY k;
SET enable_seqscan = off;
SELECT k FROM plain WHERE v = 20;
SELECT k FROM plain WHERE by_function = 11;
RESET enable_seqscan;
SELECT change(1, 1, 3);
\set VERBOSITY terse
SELECT change(1, NULL, 3);
SELECT change(1, 200, 3);
\set VERBOSITY default
SELECT change(1, 2, 3) FROM plain;
SELECT k, v, f(k) FROM plain ORDER BY k;

-- By hand is refused, whatever the settings and the new language.
SELECT pg_get_functiondef('f'::regproc) AS definition \gset
DROP TABLE plain;
CREATE TABLE plain (k integer, v integer GENERATED ALWAYS AS (f(k)) STORED UNIQUE DEFERRABLE);
:definition;
SET check_function_bodies = off;
SET session_replication_role = replica;
CREATE OR REPLACE FUNCTION f(integer) RETURNS integer IMMUTABLE RETURN 1;
ALTER EVENT TRIGGER detmphf_guard_replacement DISABLE;
:definition;
ALTER EVENT TRIGGER detmphf_guard_replacement ENABLE ALWAYS;
RESET check_function_bodies;
RESET session_replication_role;

-- A deferrable unique constraint is checked at once.
INSERT INTO plain VALUES (1), (2);
SELECT change(11, 20, 30);
SELECT change(5, 5, 30);
DROP TABLE plain;

-- What stores nothing does not stand in the way.
CREATE TABLE defaulted (v integer DEFAULT f(1));
CREATE VIEW viewed AS SELECT f(1);
:definition;
SELECT change(10, 20, 30);
TABLE viewed;

-- Partitions and inheritance
CREATE TABLE parted (k integer, v integer GENERATED ALWAYS AS (f(k)) STORED) PARTITION BY LIST (k);
CREATE TABLE parted_1 PARTITION OF parted FOR VALUES IN (1);
CREATE TABLE parted_rest PARTITION OF parted DEFAULT PARTITION BY HASH (k);
CREATE TABLE parted_2 PARTITION OF parted_rest FOR VALUES WITH (MODULUS 1, REMAINDER 0);
CREATE INDEX ON parted (f(k));
CREATE TABLE parent (k integer, v integer GENERATED ALWAYS AS (f(k)) STORED);
CREATE TEMP TABLE child () INHERITS (parent);
INSERT INTO parted VALUES (1), (2);
INSERT INTO child VALUES (3);
SELECT change(1, 2, 3);
SELECT tableoid::regclass, * FROM parted UNION ALL SELECT tableoid::regclass, * FROM parent ORDER BY k;
SET enable_seqscan = off;
SELECT k FROM parted WHERE f(k) = 2;
RESET enable_seqscan;

-- Foreign keys from and to a generated column, between partitioned tables
CREATE TABLE allowed (v integer PRIMARY KEY) PARTITION BY LIST (v);
CREATE TABLE allowed_1 PARTITION OF allowed FOR VALUES IN (1);
CREATE TABLE allowed_rest PARTITION OF allowed DEFAULT;
INSERT INTO allowed VALUES (1), (2);
ALTER TABLE parted ADD CONSTRAINT outward FOREIGN KEY (v) REFERENCES allowed;
INSERT INTO parent VALUES (3);
ALTER TABLE parent ADD UNIQUE (v);
CREATE TABLE referring (v integer CONSTRAINT inward REFERENCES parent (v));
INSERT INTO referring VALUES (3);
SELECT change(2, 1, 3);
SELECT change(2, 9, 3);
SELECT change(2, 1, 9);
DROP TABLE referring, parted, allowed, parent CASCADE;

-- Expression and partial indexes, with a folded constant through a savepoint
CREATE TABLE indexed AS SELECT k FROM generate_series(1, 3) k;
CREATE UNIQUE INDEX by_value ON indexed (f(k));
CREATE INDEX by_constant ON indexed (k) WHERE k = f(1);
CREATE FUNCTION entries() RETURNS integer[] LANGUAGE sql SET enable_seqscan = off AS
	'SELECT array_agg(k) FROM indexed WHERE k = f(1)';
SELECT change(1, 1, 3);
BEGIN;
SELECT change(3, 2, 1);
SELECT entries();
SELECT change(7, 2, 1);
SAVEPOINT s;
SELECT change(1, 2, 3);
SELECT entries();
ROLLBACK TO s;
INSERT INTO indexed VALUES (7);
COMMIT;
SELECT entries();
SET enable_seqscan = off;
SELECT k FROM indexed WHERE f(k) = 7;
RESET enable_seqscan;
DROP TABLE indexed;

-- CHECK constraints, but not those that are NOT VALID
CREATE TABLE checked (k integer CONSTRAINT small CHECK (f(k) < 10));
INSERT INTO checked VALUES (1);
ALTER TABLE checked ADD CHECK (f(k) < 0) NOT VALID;
SELECT change(10, 2, 3);
SELECT change(1, 2, 3);
DROP TABLE checked;

-- Domains, also within arrays and rows
CREATE DOMAIN small_key AS integer CHECK (VALUE <= f(3) AND f(VALUE) < 10);
CREATE DOMAIN sub_key AS small_key;
CREATE TYPE holder AS (keys small_key[]);
CREATE TABLE domains (direct sub_key, nested holder);
INSERT INTO domains VALUES (1, ROW(ARRAY[2]));
SELECT change(10, 2, 3);
SELECT change(1, 20, 3);
SELECT 3::small_key;
SELECT change(1, 2, 2);
SELECT 3::small_key;
CREATE DOMAIN unvalidated AS integer;
ALTER TABLE domains ADD unchecked unvalidated DEFAULT 1;
ALTER DOMAIN unvalidated ADD CHECK (f(VALUE) < 0) NOT VALID;
SELECT change(1, 2, 3);
DROP TABLE domains;

-- Statistics are gathered again.  A materialized view keeps its rows, but its index is rebuilt.
CREATE TABLE counted AS SELECT 1 AS k FROM generate_series(1, 10);
CREATE STATISTICS on_f ON (f(k)) FROM counted;
ANALYZE counted;
CREATE TABLE counted_parts (k integer) PARTITION BY LIST (k);
CREATE TABLE counted_part PARTITION OF counted_parts DEFAULT;
INSERT INTO counted_parts TABLE counted;
CREATE STATISTICS on_f_in_parts ON (f(k)) FROM counted_parts;
CREATE MATERIALIZED VIEW kept AS SELECT 1 AS k, f FROM viewed;
CREATE INDEX ON kept (f(k));
RESET client_min_messages;
SELECT change(5, 2, 3);
SET client_min_messages = warning;
SELECT most_common_vals FROM pg_stats_ext_exprs WHERE statistics_name LIKE 'on\_f%';
SET enable_seqscan = off;
SELECT * FROM kept WHERE f(k) = 5;
RESET enable_seqscan;

-- A partition key
CREATE TABLE keyed (k integer) PARTITION BY LIST (wrapped(k));
SELECT change(5, 2, 3) AS unchanged_is_allowed;
SELECT change(6, 2, 3);

DROP SCHEMA function_refresh CASCADE;
