-- Migrations that run twice, refresh by name, widened sources, and refreshing everything.
CREATE SCHEMA function_reloading;
CREATE ROLE regress_reload_owner;
CREATE ROLE regress_reload_other;
GRANT ALL ON SCHEMA function_reloading TO regress_reload_owner, regress_reload_other;
SET ROLE regress_reload_owner;
SET search_path = function_reloading, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never

CREATE VIEW mine AS
SELECT oid::regprocedure AS function, pg_get_function_result(oid) AS result FROM pg_proc
WHERE pronamespace = 'function_reloading'::regnamespace ORDER BY oid::regprocedure::text;

-- The second run writes nothing.  New rows, a new query and new options keep the function.
CREATE TABLE kinds (code varchar(5), name varchar(20));
INSERT INTO kinds VALUES ('a', 'first');
SELECT detmphf_create_or_replace_function('kind', 'TABLE kinds')::oid AS first_oid \gset
SELECT ctid AS first_row FROM pg_proc WHERE oid = :first_oid \gset
SELECT detmphf_create_or_replace_function('kind', 'TABLE kinds');
SELECT ctid = :'first_row' AS untouched FROM pg_proc WHERE oid = :first_oid;
CREATE TABLE items (code text, name text GENERATED ALWAYS AS (kind(code)) STORED);
INSERT INTO items VALUES ('a'), ('b');
INSERT INTO kinds VALUES ('b', 'second');
SELECT detmphf_create_or_replace_function('kind', 'SELECT code, name FROM kinds', 'layout=fks')::oid = :first_oid AS same;
SELECT query, options FROM detmphf_function_info(:first_oid);
SELECT * FROM items ORDER BY code;

-- Other types replace it, unless something depends on it.  Its owner, privileges and comment stay.
ALTER TABLE kinds ALTER code TYPE text, ALTER name TYPE text;
SELECT detmphf_create_or_replace_function('kind', 'TABLE kinds');
DROP TABLE items;
REVOKE EXECUTE ON FUNCTION kind FROM PUBLIC;
GRANT EXECUTE ON FUNCTION kind TO regress_reload_other;
COMMENT ON FUNCTION kind IS 'kept';
RESET ROLE;
SELECT detmphf_create_or_replace_function('kind', 'TABLE kinds');
SELECT proowner::regrole, proacl, obj_description(oid),
	(SELECT count(*) FROM pg_shdepend WHERE objid = p.oid) AS roles_depended_on
FROM pg_proc p WHERE oid = 'kind'::regproc;
SET ROLE regress_reload_owner;
SELECT detmphf_create_or_replace_function('kind', 'SELECT code, name, length(name) FROM kinds', 'keys=1');
SELECT detmphf_create_or_replace_function('kind', 'SELECT code, name, length(name) AS letters FROM kinds', 'keys=1');
SELECT (kind('b')).letters;
SELECT detmphf_create_or_replace_function('kind', 'SELECT code, true FROM kinds');
SELECT kind('c') IS NULL AS no_value;
SELECT detmphf_create_or_replace_function('kind', 'SELECT code FROM kinds');
SELECT kind('c') AS member;
SELECT detmphf_create_or_replace_function('kind', 'SELECT 1, 1 / 0');
TABLE mine;

-- An operator family's member would be dropped with its function, without a word.
SELECT detmphf_create_function('family_hash', 'SELECT 1, 2');
RESET ROLE;
CREATE OPERATOR FAMILY hashed USING hash;
ALTER OPERATOR FAMILY hashed USING hash ADD FUNCTION 1 family_hash(integer);
SELECT detmphf_create_or_replace_function('family_hash', 'SELECT 1, 2::bigint');
DROP OPERATOR FAMILY hashed USING hash;
DROP FUNCTION family_hash;

-- It leaves alone what is not the caller's, or not a lookup function.
SET ROLE regress_reload_other;
SELECT detmphf_create_or_replace_function('kind', 'SELECT 1, 2');
SELECT detmphf_function_is_current('kind');
SELECT detmphf_create_function('foreign_function', 'SELECT 1, 2');
SET ROLE regress_reload_owner;
CREATE FUNCTION plain(integer) RETURNS integer RETURN 1;
SELECT detmphf_create_or_replace_function('plain', 'SELECT 1, 2');
SELECT detmphf_refresh_function('plain');

-- Names of every text type, and each form that release 0.1.0 took
PREPARE untyped AS SELECT detmphf_refresh_function($1);
EXECUTE untyped('kind');
SELECT detmphf_refresh_function('kind'::text), detmphf_refresh_function('KIND'::varchar),
	detmphf_refresh_function('function_reloading."kind"'::name), detmphf_refresh_function(name => 'kind'::char(9));
SELECT detmphf_refresh_function('kind(text)'), detmphf_refresh_function('kind(text)'::regprocedure),
	detmphf_refresh_function('kind'::regproc), detmphf_refresh_function(function => 'kind(text)');
SELECT 'kind'::regproc::oid AS kind_oid \gset
SELECT detmphf_refresh_function(:kind_oid), detmphf_refresh_function(:'kind_oid'), detmphf_refresh_function(NULL),
	detmphf_refresh_function('kind(text)', query => 'SELECT code FROM kinds');

-- A bare name must fit one lookup function, and a signature chooses.
SELECT detmphf_create_function('kind', 'SELECT 1, 2');
SELECT detmphf_refresh_function('kind');
SELECT detmphf_create_or_replace_function('kind', 'SELECT 1, 3');
SELECT detmphf_create_or_replace_function('kind(integer)', 'SELECT 1, 3');
SELECT detmphf_create_or_replace_function('kind(integer)', 'SELECT current_date, 3');
SELECT kind(1);
DROP FUNCTION kind(integer), kind(text), plain;

-- A widened source is converted, to the same bytes, as long as its values fit.
CREATE TABLE plans (id integer, price real, seats smallint[]);
INSERT INTO plans VALUES (1, 0.5, '{1}'), (2, NULL, NULL);
SELECT detmphf_create_function('plan', 'TABLE plans', 'keys=1');
ALTER TABLE plans ALTER id TYPE bigint, ALTER price TYPE double precision, ALTER seats TYPE integer[];
SELECT detmphf_refresh_function('plan');
INSERT INTO plans VALUES (3, 0.25, '{2,3}');
SELECT detmphf_function_is_current('plan'), detmphf_refresh_function('plan'), plan(3);
SELECT detmphf_refresh_function('plan', $$SELECT 1::bigint << 40, 0.5::real, '{}'::smallint[]$$);
SELECT detmphf_refresh_function('plan', $$SELECT 1.5, 0.5::real, '{}'::smallint[]$$);
SELECT detmphf_refresh_function('plan', $$SELECT 1, 0.1::float8, '{}'::smallint[]$$);
SELECT detmphf_refresh_function('plan', $$SELECT '1'::text, 0.5::real, '{}'::smallint[]$$);
SELECT detmphf_refresh_function('plan', $$SELECT 7::smallint, 2, '{}'::smallint[]$$);
SELECT plan(7);
SELECT detmphf_create_function('day', $$SELECT date '2000-01-01'$$);
SELECT detmphf_refresh_function('day', $$SELECT timestamp '2000-01-01'$$);
SELECT detmphf_refresh_function('day', $$SELECT timestamptz '2000-01-01'$$);
DROP FUNCTION plan, day;

-- A chain against the order of creation: by a call, a view, a function, an operator and a generated column
SELECT count(detmphf_create_function(name, 'SELECT 1, 0')) FROM unnest('{f6,f5,f4,f3,f2,f1}'::text[]) name;
CREATE TABLE base AS SELECT 1 AS k, 10 AS v;
CREATE VIEW through_view AS SELECT 1 AS k, f2(1) + 1 AS v;
CREATE FUNCTION through_function() RETURNS integer RETURN (SELECT f3(1) + 1);
CREATE OPERATOR @@@ (FUNCTION = f4, RIGHTARG = integer);
CREATE TABLE through_column (k integer, v integer GENERATED ALWAYS AS (f5(k) + 1) STORED);
INSERT INTO through_column VALUES (1);
SELECT count(detmphf_refresh_function(name, query))
FROM (VALUES ('f1', 'TABLE base'), ('f2', 'SELECT 1, f1(1) + 1'), ('f3', 'TABLE through_view'),
	('f4', 'SELECT 1, through_function()'), ('f5', 'SELECT 1, (@@@ 1) + 1'), ('f6', 'TABLE through_column')) v (name, query);
UPDATE base SET v = 20;

-- Asking writes nothing.
BEGIN READ ONLY;
SELECT detmphf_function_is_current('f1'), detmphf_function_is_current('f2(integer)'), pg_current_xact_id_if_assigned();
SELECT * FROM detmphf_refresh_all();
ROLLBACK;
SELECT * FROM detmphf_refresh_all();
SELECT f6(1), bool_or(changed) AS changed_again FROM detmphf_refresh_all();

-- A generated column that is not read makes no cycle, and a LIMIT leaves nothing out.
ALTER TABLE base ADD unread integer GENERATED ALWAYS AS (f2(k)) STORED;
SELECT detmphf_refresh_function('f1', 'SELECT k, v FROM base');
UPDATE base SET v = 30;
SELECT detmphf_refresh_all() LIMIT 1;
SELECT f6(1);

-- A true cycle still takes each function once, and an error names its function.
SELECT detmphf_refresh_function('f1', 'SELECT 1, f2(1) - 1');
SELECT count(*), count(DISTINCT function) FROM detmphf_refresh_all();
SELECT detmphf_refresh_function('f1', 'SELECT k, v FROM base');
ALTER TABLE base RENAME TO moved;
\set SHOW_CONTEXT errors
SELECT * FROM detmphf_refresh_all();

RESET ROLE;
DROP SCHEMA function_reloading CASCADE;
DROP ROLE regress_reload_owner, regress_reload_other;
