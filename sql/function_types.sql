-- Rows, arrays, domains and enums change under lookup functions.  While the source
-- stays the same, a function that has followed has the bytes that a refresh would give.
SET client_min_messages = warning;
\set SHOW_CONTEXT never
\pset null '(null)'
CREATE SCHEMA changes;
SET search_path = changes, public;

-- Columns are added, dropped and renamed.
CREATE TABLE countries (code text, alpha3 text, name varchar(10), area integer);
INSERT INTO countries VALUES ('FR', 'FRA', 'France', 551695), ('NO', NULL, 'Norway', 385207);
SELECT detmphf_create_function('country', 'SELECT code, c FROM countries c');
CREATE TABLE visits (code text, name text GENERATED ALWAYS AS ((country(code)).name) STORED,
					 whole countries GENERATED ALWAYS AS (country(code)) STORED);
PREPARE folded AS SELECT country('FR');
EXECUTE folded;
INSERT INTO visits VALUES ('FR');
ALTER TABLE countries ADD capital text;
INSERT INTO visits VALUES ('FR');
ALTER TABLE countries DROP alpha3, ADD currency text;
ALTER TABLE countries RENAME name TO title;
INSERT INTO visits VALUES ('NO');
TABLE visits;
EXECUTE folded;
SELECT detmphf_function_is_current('country');

-- The source is not read: a new field is NULL, and a new row absent, until a refresh.
UPDATE countries SET capital = 'Paris' WHERE code = 'FR';
INSERT INTO countries (code) VALUES ('SE');
ALTER TABLE countries DROP currency;
SELECT country('FR'), country('SE');
SELECT detmphf_refresh_function('country');
SELECT country('FR'), country('SE');

-- Dependents that select a field are not even locked.
BEGIN;
ALTER TABLE countries ADD anthem text;
SELECT count(*) FROM pg_locks WHERE relation = 'visits'::regclass AND mode <> 'AccessShareLock';
SAVEPOINT one;
ALTER TABLE countries DROP area;
SELECT country('FR');
ROLLBACK TO one;
ALTER TABLE countries DROP capital;
SELECT country('FR');
ROLLBACK;
SELECT country('FR');
DROP TABLE visits;

-- The command that changes the type calls the function.
ALTER TABLE countries DROP capital, ADD flag text,
	ADD CONSTRAINT midway CHECK ((country(code)).flag IS NULL AND (country(code)).area = area);
ALTER TABLE countries DROP CONSTRAINT midway;

-- No dump could restore a generated column in the table whose row the function returns.
CREATE FUNCTION area_of(code text) RETURNS integer IMMUTABLE RETURN (country(code)).area;
ALTER TABLE countries ADD own_area integer GENERATED ALWAYS AS (area_of(code)) STORED;
DROP FUNCTION area_of;
ALTER TABLE countries ADD lower_code text GENERATED ALWAYS AS (lower(code)) STORED;
ALTER TABLE countries DROP lower_code;

-- A field changes its type if every value stays the same.
ALTER TABLE countries ALTER title TYPE text, ALTER area TYPE bigint, ALTER flag TYPE jsonb USING NULL;
SELECT country('FR'), detmphf_function_is_current('country');
ALTER TABLE countries ALTER area TYPE smallint USING 0;
ALTER TABLE countries ALTER title TYPE varchar(3) USING left(title, 3);
ALTER TABLE countries ALTER area TYPE date USING NULL;
CREATE TYPE price AS (amount numeric(6, 2));
SELECT detmphf_create_function('cost', 'SELECT 1, ROW(1.25)::price');
ALTER TYPE price ALTER ATTRIBUTE amount TYPE numeric(6, 1);
ALTER TYPE price ALTER ATTRIBUTE amount TYPE numeric(9, 4);
SELECT cost(1), detmphf_function_is_current('cost');

-- Dependents that use a whole row are recomputed, and may refuse.
CREATE TYPE pair AS (a integer, b integer);
SELECT detmphf_create_function('pair_of', 'SELECT i, ROW(i / 2, i % 2)::pair FROM generate_series(0, 3) i');
CREATE TABLE wholes (k integer CONSTRAINT present CHECK (pair_of(k) IS NOT NULL),
					 complete boolean GENERATED ALWAYS AS (pair_of(k) IS NOT NULL) STORED);
CREATE UNIQUE INDEX one_pair ON wholes (pair_of(k));
INSERT INTO wholes VALUES (0), (1);
ALTER TYPE pair ADD ATTRIBUTE c integer;
ALTER TYPE pair DROP ATTRIBUTE b;
ALTER TABLE wholes DROP CONSTRAINT present;
DROP INDEX one_pair;
ALTER TYPE pair ADD ATTRIBUTE c integer;
TABLE wholes;

-- A partition key that selects a field is no obstacle.
CREATE TABLE parted (k integer) PARTITION BY LIST (((pair_of(k)).a));
DROP TABLE wholes;
ALTER TYPE pair DROP ATTRIBUTE c;
SELECT pair_of(3);

-- Keys: they may merge, but only with equal results.
CREATE TYPE place AS (x integer, y integer, z integer);
SELECT detmphf_create_function('height', $$VALUES ('(1,1,1)'::place, 5), ('(1,1,2)', 5), ('(1,2,1)', 6)$$);
CREATE TABLE marks (p place, h integer GENERATED ALWAYS AS (height(p)) STORED);
INSERT INTO marks VALUES ('(1,1,1)'), ('(1,2,9)');
ALTER TYPE place DROP ATTRIBUTE y;
ALTER TYPE place ADD ATTRIBUTE note json;
ALTER TYPE place DROP ATTRIBUTE z, ADD ATTRIBUTE name text;
SELECT p, h, height(p) FROM marks ORDER BY p;
SELECT keys FROM detmphf_functions WHERE function = 'height(place)'::regprocedure;

-- Enum labels trade names, at every depth of keys and results.
CREATE TYPE tier AS ENUM ('free', 'paid');
CREATE DOMAIN tiers AS tier[];
CREATE TYPE tier_range AS RANGE (subtype = tier);
CREATE TYPE inner_row AS (t tier, n integer, list tier[]);
CREATE TYPE row_range AS RANGE (subtype = inner_row);
CREATE TABLE plans (t tier, list tiers, rows inner_row[], span tier_range, spans tier_multirange, deep row_range);
INSERT INTO plans VALUES ('paid', '[0:2]={free,NULL,paid}', '{"(free,1,{paid})",NULL}', '[free,paid)', '{[paid,)}',
						  '["(free,1,{paid})","(paid,2,)"]');
SELECT detmphf_create_function('plan', 'SELECT t, list, rows, p FROM plans p');
SELECT detmphf_create_function('plan_fields', 'SELECT t, list, rows, deep FROM plans', 'keys=1');
SELECT detmphf_create_function('is_sold', 'SELECT t FROM plans');
CREATE VIEW plans_agree AS
	SELECT plan(t, list, rows) = p AS whole, plan_fields(t) = ROW(list::tier[], rows, deep) AS fields,
		   is_sold(t) AS member,
		   detmphf_function_is_current('plan') AND detmphf_function_is_current('plan_fields')
		   AND detmphf_function_is_current('is_sold') AS current
	FROM plans p;
BEGIN;
ALTER TYPE tier RENAME VALUE 'free' TO 'other';
ALTER TYPE tier RENAME VALUE 'paid' TO 'free';
ALTER TYPE tier RENAME VALUE 'other' TO 'paid';
COMMIT;
TABLE plans_agree;
SELECT is_sold('free'), is_sold('paid');
ALTER TYPE inner_row DROP ATTRIBUTE n, ADD ATTRIBUTE note text;
TABLE plans_agree;

-- Types are renamed and moved.
CREATE SCHEMA elsewhere;
ALTER TYPE tier_range RENAME TO level_range;
ALTER TYPE tier_multirange RENAME TO level_multirange;
ALTER TYPE tier RENAME TO level;
ALTER TYPE inner_row SET SCHEMA elsewhere;
ALTER TYPE level ADD VALUE 'gold' BEFORE 'free';
TABLE plans_agree;

-- A field moves to another enum that has its labels.
CREATE TYPE fewer AS ENUM ('paid');
CREATE TYPE same AS ENUM ('free');
CREATE TYPE boxed AS (t level);
SELECT detmphf_create_function('box_of', $$SELECT 1, ROW('free')::boxed$$);
ALTER TYPE boxed ALTER ATTRIBUTE t TYPE fewer;
ALTER TYPE boxed ALTER ATTRIBUTE t TYPE same;
SELECT box_of(1);

-- A domain may not come to forbid a result.
CREATE DOMAIN positive AS integer;
CREATE TYPE measure AS (n positive, m positive, more positive[]);
SELECT detmphf_create_function('measured', $$SELECT 1, ROW(1, NULL, '{2,-3}')::measure$$);
ALTER DOMAIN positive ADD CHECK (VALUE > 0);
ALTER DOMAIN positive ADD CHECK (VALUE > 0) NOT VALID;
ALTER DOMAIN positive SET NOT NULL;
ALTER DOMAIN positive ADD CHECK (VALUE <> 0);
CREATE DOMAIN required AS integer NOT NULL;
ALTER TYPE measure ADD ATTRIBUTE r required;
ALTER TYPE measure ALTER ATTRIBUTE n TYPE required;
SELECT measured(1);

-- Nor may a refresh of the function that the domain's constraint calls.
SELECT detmphf_create_function('allowed', 'VALUES (1), (2), (-3)');
ALTER DOMAIN positive ADD CHECK (allowed(VALUE));
SELECT detmphf_refresh_function('allowed', 'VALUES (1), (2)');
SELECT detmphf_refresh_function('allowed', 'VALUES (2), (-3)');

-- A cascade drops a field.  A temporary type would do so unseen.
DROP DOMAIN positive CASCADE;
SELECT measured(1);
CREATE TYPE pg_temp.fleeting AS ENUM ();
ALTER TYPE measure ADD ATTRIBUTE f pg_temp.fleeting;

-- The row types of children, partitions, typed tables, views and foreign tables.
CREATE TABLE parent (a integer, b integer);
CREATE TABLE child (c integer) INHERITS (parent);
CREATE TABLE whole (a integer, b integer) PARTITION BY LIST (a);
CREATE TABLE part (b integer, a integer);
ALTER TABLE whole ATTACH PARTITION part DEFAULT;
CREATE TYPE template AS (a integer, b integer);
CREATE TABLE typed OF template;
CREATE VIEW seen AS SELECT 1 AS a;
CREATE MATERIALIZED VIEW kept AS SELECT 1 AS a, NULL::fewer AS e, 2 AS b;
CREATE FOREIGN DATA WRAPPER nowhere;
CREATE SERVER nowhere FOREIGN DATA WRAPPER nowhere;
CREATE FOREIGN TABLE remote (a integer, b integer) SERVER nowhere;
SELECT detmphf_create_function('kinds', $$
	SELECT 1, ROW(1, 2, 3)::child AS child, ROW(2, 1)::part AS part, ROW(1, 2)::typed AS typed, ROW(1)::seen AS seen,
		   ROW(1, NULL, 2)::kept AS kept, ROW(1, 2)::remote AS remote$$, 'keys=1');
ALTER TABLE parent DROP b, ADD d text;
ALTER TABLE whole DROP b, ADD d text;
ALTER TYPE template DROP ATTRIBUTE a CASCADE, ADD ATTRIBUTE d text CASCADE;
CREATE OR REPLACE VIEW seen AS SELECT 1 AS a, 2 AS b;
ALTER MATERIALIZED VIEW kept RENAME a TO z;
ALTER FOREIGN TABLE remote DROP a, ADD d text;
SELECT * FROM kinds(1);

-- Another trigger runs first, calls the function and writes its row.
CREATE FUNCTION meddle() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN
	RAISE WARNING 'meanwhile: %', changes.pair_of(3);
	GRANT EXECUTE ON FUNCTION changes.pair_of TO PUBLIC;
END $$;
CREATE EVENT TRIGGER a_meddler ON ddl_command_end WHEN TAG IN ('ALTER TYPE') EXECUTE FUNCTION meddle();
ALTER TYPE pair DROP ATTRIBUTE b, ADD ATTRIBUTE d integer;
DROP EVENT TRIGGER a_meddler;
SELECT pair_of(3);

-- The type's owner needs no right on the function, and the domain's check runs as the function's owner.
CREATE ROLE regress_type_owner;
CREATE ROLE regress_function_owner;
GRANT ALL ON SCHEMA changes TO regress_type_owner, regress_function_owner;
SET ROLE regress_type_owner;
CREATE DOMAIN checked AS integer;
CREATE TYPE theirs AS (a checked, b integer);
SET ROLE regress_function_owner;
SELECT detmphf_create_function('mine', 'SELECT 1, ROW(1, 2)::theirs');
REVOKE ALL ON FUNCTION mine FROM PUBLIC;
SET ROLE regress_type_owner;
ALTER TYPE theirs DROP ATTRIBUTE b;
ALTER DOMAIN checked ADD CHECK (current_user = 'regress_function_owner');
SET ROLE regress_function_owner;
SELECT mine(1);
RESET ROLE;

-- A dictionary that missed a change is not made to fit by accident.
ALTER EVENT TRIGGER detmphf_after_ddl DISABLE;
ALTER TABLE countries ADD missed text;
ALTER EVENT TRIGGER detmphf_after_ddl ENABLE ALWAYS;
ALTER TABLE countries DROP flag;
SELECT detmphf_refresh_function('country');
ALTER TABLE countries DROP flag;
SELECT country('FR');

-- Objects that results name are followed through renames.  One that is dropped leaves its OID.
CREATE TABLE elsewhere.orders (id serial);
CREATE TEXT SEARCH CONFIGURATION words (COPY = simple);
SELECT detmphf_create_function('home',
	$$SELECT 1, '{elsewhere.orders,elsewhere.orders_id_seq}'::regclass[] AS relations, 'words'::regconfig AS config$$,
	'keys=1');
ALTER TABLE elsewhere.orders RENAME TO sales;
ALTER SCHEMA elsewhere RENAME TO moved;
ALTER TEXT SEARCH CONFIGURATION words SET SCHEMA moved;
CREATE TABLE moved.orders ();
SELECT * FROM home(1);
SELECT relations::oid[] AS oids FROM home(1) \gset
ALTER TABLE moved.sales DROP id;
DROP TABLE moved.sales;
ALTER TABLE moved.orders RENAME TO sales;
SELECT relations::oid[] = :'oids' AS same_oids FROM home(1);
DROP TABLE moved.sales;

DROP SCHEMA changes, moved CASCADE;
DROP FOREIGN DATA WRAPPER nowhere CASCADE;
DROP ROLE regress_type_owner, regress_function_owner;
