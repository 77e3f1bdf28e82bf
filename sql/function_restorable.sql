-- What a dump could not restore is refused when it is made.  test/t/function_model.pl restores the rest.
SET client_min_messages = warning;
\set SHOW_CONTEXT never
CREATE SCHEMA restorable;
SET search_path = restorable, public;

-- A result cannot name what a restore lacks while it loads rows, at any depth.
CREATE TABLE sales (id integer PRIMARY KEY, item text);
CREATE TABLE parted (id integer PRIMARY KEY) PARTITION BY LIST (id);
CREATE MATERIALIZED VIEW by_key AS SELECT id, item, count(*) FROM sales GROUP BY id;
CREATE MATERIALIZED VIEW above_by_key AS TABLE by_key;
CREATE MATERIALIZED VIEW totals AS SELECT id, count(*) FROM sales GROUP BY id;
CREATE VIEW plain_by_key AS SELECT id, item FROM sales GROUP BY id;
CREATE TEMPORARY TABLE fleeting ();
SELECT detmphf_create_function('named', $$SELECT 1, 'sales_pkey'::regclass$$);
\set VERBOSITY terse
SELECT detmphf_create_function('named', $$SELECT 1, 2 AS a, '{sales,parted_pkey}'::regclass[] AS b$$, 'keys=1');
SELECT detmphf_create_function('named', $$SELECT 1, 'above_by_key'::regclass$$);
SELECT detmphf_create_function('named', $$SELECT 1, 'by_key[]'::regtype$$);
SELECT detmphf_create_function('named', $$SELECT 1, 'fleeting'::regclass$$);
\set VERBOSITY sqlstate
SELECT detmphf_create_function('named', $$SELECT 1, reltoastrelid::regclass FROM pg_class WHERE relname = 'sales'$$);
\set VERBOSITY terse
SELECT detmphf_create_function('named', $$SELECT 1, '{sales,totals,plain_by_key,pg_class_oid_index}'::regclass[]$$);
SELECT detmphf_refresh_function('named', $$SELECT 1, '{sales_pkey}'::regclass[]$$);
SELECT named(1);
\set VERBOSITY default

-- A generated column cannot need its own table through a materialized view, or need a primary key.
SELECT detmphf_create_function('total', 'SELECT id, t FROM totals t');
SELECT detmphf_create_function('keyed', 'SELECT id, k FROM above_by_key k');
ALTER TABLE sales ADD n bigint GENERATED ALWAYS AS ((total(id)).count) STORED;
CREATE TABLE late (id integer, n bigint GENERATED ALWAYS AS ((keyed(id)).count) STORED);
CREATE TABLE elsewhere (id integer, n bigint GENERATED ALWAYS AS ((total(id)).count) STORED, CHECK ((keyed(id)).count > 0));

-- Nor can a later command close the circle.
CREATE FUNCTION wrapper(id integer) RETURNS bigint IMMUTABLE RETURN 0;
ALTER TABLE sales ADD n bigint GENERATED ALWAYS AS (wrapper(id)) STORED;
\set VERBOSITY terse
CREATE OR REPLACE FUNCTION wrapper(id integer) RETURNS bigint IMMUTABLE RETURN (total(id)).count;
CREATE TYPE holder AS (a integer);
SELECT detmphf_create_function('held', 'SELECT 1, ROW(1)::holder');
ALTER TABLE sales ADD a integer GENERATED ALWAYS AS ((held(id)).a) STORED;
ALTER TYPE holder ADD ATTRIBUTE t totals;

-- A result must meet its domains, which an old row or an outer join need not.
CREATE DOMAIN postcode AS text;
CREATE DOMAIN required AS text NOT NULL;
CREATE TABLE towns (id integer, code postcode);
CREATE TABLE mayors (id integer, name required);
CREATE VIEW governed AS SELECT id, name FROM towns LEFT JOIN mayors USING (id);
INSERT INTO towns VALUES (1, '75001'), (2, 'none');
ALTER DOMAIN postcode ADD CONSTRAINT digits CHECK (VALUE ~ '^\d+$') NOT VALID;
SELECT detmphf_create_function('town', 'SELECT id, t FROM towns t');
SELECT detmphf_create_function('town', 'SELECT id, ARRAY[code] FROM towns');
SELECT detmphf_create_function('town', 'SELECT id, id AS again, t FROM towns t', 'keys=1');
SELECT detmphf_create_function('town', 'SELECT id, g FROM governed g');
SELECT detmphf_create_function('town', 'SELECT id, t FROM towns t WHERE id = 1');
\set VERBOSITY default
SELECT detmphf_refresh_function('town', 'SELECT id, t FROM towns t');

-- A column of the query is taken as its base type, and a key is never returned.
SELECT detmphf_create_function('code_of', 'SELECT id, code FROM towns');
SELECT detmphf_create_function('is_town', 'SELECT t FROM towns t');
SELECT code_of(2), is_town(t) FROM towns t WHERE id = 2;

-- A refresh does not look for its tables in the next schema when one is gone.
CREATE SCHEMA restorable_first;
CREATE TABLE restorable_first.towns AS SELECT 1 AS id, 'first' AS code;
SET search_path = restorable_first, restorable, public;
SELECT detmphf_create_function('restorable.first_code', 'SELECT id, code FROM towns');
ALTER SCHEMA restorable_first RENAME TO restorable_renamed;
SELECT detmphf_refresh_function('first_code');
\set VERBOSITY terse
SELECT detmphf_function_is_current('first_code');
SET search_path = restorable_renamed, restorable, public;
SELECT detmphf_refresh_function(function, query) FROM detmphf_functions WHERE function = 'first_code'::regproc;
SELECT detmphf_refresh_function('first_code'), first_code(1);
\set VERBOSITY default

-- Nor when its owner may no longer use one.  A schema that has none of the query's names does not matter.
CREATE ROLE regress_path_owner;
GRANT USAGE ON SCHEMA restorable TO regress_path_owner;
GRANT SELECT ON towns, restorable.towns, mayors TO regress_path_owner;
SELECT detmphf_create_function('restorable.mayor', 'SELECT id, name FROM mayors');
ALTER FUNCTION first_code OWNER TO regress_path_owner;
ALTER FUNCTION mayor OWNER TO regress_path_owner;
SELECT detmphf_refresh_function('first_code');
SELECT detmphf_refresh_function('mayor');
GRANT USAGE ON SCHEMA restorable_renamed TO regress_path_owner;
SELECT detmphf_refresh_function('first_code'), first_code(1);
DROP OWNED BY regress_path_owner;
DROP ROLE regress_path_owner;

-- A type cannot grow deeper than a dictionary can hold.
CREATE TYPE level1 AS (a integer);
DO $$ BEGIN FOR i IN 2..16 LOOP EXECUTE format('CREATE TYPE level%s AS (a level%s)', i, i - 1); END LOOP; END $$;
SELECT detmphf_create_function('deep_result', 'SELECT 1, NULL::level16');
ALTER TYPE level1 ADD ATTRIBUTE b integer[];
DROP FUNCTION deep_result;
SELECT detmphf_create_function('deep_key', 'SELECT NULL::level16, 1');
ALTER TYPE level1 ADD ATTRIBUTE b integer[];
ALTER TYPE level1 ADD ATTRIBUTE b integer;

DROP TABLE fleeting;
DROP SCHEMA restorable, restorable_renamed CASCADE;
