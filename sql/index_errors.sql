-- What the index refuses, and who may inspect one.
CREATE SCHEMA index_errors;
SET search_path = index_errors, public;

-- Too long for an entry, and it does not compress.
SELECT left(string_agg(md5(i::text), '' ORDER BY i), 4001) AS noise FROM generate_series(1, 200) i \gset
CREATE TABLE t (k int, v text, j jsonb);
INSERT INTO t VALUES (1, :'noise');
CREATE INDEX ON t USING detmphf (j);
CREATE UNIQUE INDEX ON t USING detmphf (k);
CREATE UNIQUE INDEX CONCURRENTLY ON t USING detmphf (k);
CREATE INDEX ON t USING detmphf (k) INCLUDE (v) WITH (store_keys = off);
CREATE INDEX ON t USING detmphf (k) WITH (fillfactor = 50);
CREATE INDEX ON t USING detmphf (v);
CREATE INDEX ON t USING detmphf (k) INCLUDE (v);
SELECT count(*) AS indexes_left_behind FROM pg_index WHERE indrelid = 't'::regclass;
SELECT pg_indexam_has_property(oid, 'can_unique') FROM pg_am WHERE amname = 'detmphf';

-- The libc provider takes no nondeterministic collation, and ICU may be absent, so mark one by hand.
CREATE COLLATION loose FROM "C";
UPDATE pg_collation SET collisdeterministic = false WHERE oid = 'loose'::regcollation;
CREATE INDEX ON t USING detmphf (v COLLATE loose);

-- A type that is stored as text but has an equality of its own, as citext does.
SET client_min_messages = warning;
CREATE TYPE folded;
CREATE FUNCTION folded_in(cstring) RETURNS folded LANGUAGE internal IMMUTABLE STRICT AS 'textin';
CREATE FUNCTION folded_out(folded) RETURNS cstring LANGUAGE internal IMMUTABLE STRICT AS 'textout';
CREATE TYPE folded (INPUT = folded_in, OUTPUT = folded_out, LIKE = text, CATEGORY = 'S', COLLATABLE = true);
CREATE CAST (folded AS text) WITHOUT FUNCTION AS IMPLICIT;
CREATE FUNCTION folded_equal(a folded, b folded) RETURNS boolean IMMUTABLE RETURN lower(a) = lower(b);
CREATE OPERATOR = (LEFTARG = folded, RIGHTARG = folded, FUNCTION = folded_equal);
CREATE OPERATOR CLASS folded_ops DEFAULT FOR TYPE folded USING btree AS OPERATOR 3 =;
CREATE TABLE names (k folded);
CREATE INDEX ON names USING detmphf (k);
CREATE INDEX ON names USING detmphf (lower(k));

-- No command may leave an index that cannot be built, even one that builds nothing itself.
CREATE TABLE people (email text, id int);
CREATE INDEX people_email ON people USING detmphf (email) INCLUDE (id);
CREATE CAST (text AS folded) WITHOUT FUNCTION AS ASSIGNMENT;
ALTER TABLE people ALTER email TYPE folded;
ALTER TABLE people ALTER email TYPE text COLLATE loose;
ALTER TABLE people ALTER email TYPE varchar;
ALTER INDEX people_email SET (store_keys = off);
ALTER INDEX people_email SET (read_only = on);
ALTER INDEX people_email RENAME TO people_by_email;
CREATE TABLE parent (k text, v int, f folded) PARTITION BY RANGE (v);
CREATE INDEX ON parent USING detmphf (k) INCLUDE (v) WITH (store_keys = off);
CREATE INDEX ON parent USING detmphf (f);
CREATE INDEX ON parent USING detmphf (k COLLATE loose);
CREATE INDEX ON parent USING detmphf (k);
ALTER TABLE parent ALTER k TYPE folded;
CREATE TABLE child PARTITION OF parent DEFAULT;
-- Keys can be turned on only if all would fit, and from then on they must.
CREATE INDEX t_v ON t USING detmphf (v) WITH (store_keys = off);
ALTER INDEX t_v SET (store_keys = on);
ALTER INDEX t_v RESET (store_keys);
BEGIN;
TRUNCATE t;
ALTER INDEX t_v RESET (store_keys);
INSERT INTO t VALUES (1, :'noise');
ROLLBACK;
DROP INDEX t_v;

-- The inspection functions take only a whole detmphf index.
CREATE INDEX t_btree ON t (k);
CREATE INDEX CONCURRENTLY t_invalid ON t USING detmphf (v);
CREATE TABLE parts (k int) PARTITION BY HASH (k);
CREATE INDEX parts_k ON parts USING detmphf (k);
SELECT detmphf_index_info('t');
SELECT detmphf_index_info(0);
SELECT detmphf_index_verify('t_btree');
SELECT detmphf_index_verify('t_invalid');
SELECT detmphf_index_info('parts_k');
DROP INDEX t_invalid;

-- They need the right to read the whole table.
CREATE ROLE regress_index_reader;
GRANT USAGE ON SCHEMA index_errors TO regress_index_reader;
CREATE INDEX t_k ON t USING detmphf (k);
GRANT SELECT (k) ON t TO regress_index_reader;
SET ROLE regress_index_reader;
SELECT detmphf_index_info('t_k');
SELECT detmphf_index_verify('t_k');
RESET ROLE;
GRANT SELECT ON t TO regress_index_reader;
SET ROLE regress_index_reader;
SELECT sealed_rows, detmphf_index_verify('t_k') FROM detmphf_index_info('t_k');
RESET ROLE;
ALTER TABLE t ENABLE ROW LEVEL SECURITY;
SET ROLE regress_index_reader;
SELECT detmphf_index_info('t_k');
RESET ROLE;

-- Index expressions run as the table's owner, and one that changes its answer is caught.
ALTER TABLE t OWNER TO regress_index_reader;
CREATE FUNCTION as_owner(k int) RETURNS int IMMUTABLE RETURN CASE current_user WHEN 'regress_index_reader' THEN k ELSE 0 END;
CREATE INDEX t_expression ON t USING detmphf (as_owner(k));
SELECT detmphf_index_verify('t_expression');
CREATE OR REPLACE FUNCTION as_owner(k int) RETURNS int IMMUTABLE RETURN k + 1;
\c
SELECT detmphf_index_verify('index_errors.t_expression');

SET client_min_messages = warning;
DROP SCHEMA index_errors CASCADE;
DROP ROLE regress_index_reader;
