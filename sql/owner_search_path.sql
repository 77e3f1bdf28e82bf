-- Code that runs as its owner for another role finds none of that role's functions, by the path or in a cache.
CREATE ROLE regress_keeper;
CREATE ROLE regress_caller;
CREATE SCHEMA keeper AUTHORIZATION regress_keeper;
CREATE SCHEMA caller AUTHORIZATION regress_caller;
GRANT USAGE ON SCHEMA keeper, caller TO PUBLIC;
SET client_min_messages = warning;

SET ROLE regress_caller;
CREATE FUNCTION caller.abs(k integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	IF current_user <> 'regress_caller' THEN RAISE 'the caller''s function runs as %', current_user; END IF;
	RETURN pg_catalog.abs(k);
END $$;
CREATE TABLE caller.source AS SELECT 1 AS k, 1 AS v;
SELECT detmphf_create_function('caller.f', 'TABLE caller.source');

-- The planner inlines the second of these.  Only the first sets a path.
SET ROLE regress_keeper;
CREATE FUNCTION keeper.called(k integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql SET search_path = pg_catalog, pg_temp
	AS 'BEGIN RETURN abs(k); END';
CREATE FUNCTION keeper.inlined(k integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT abs(k)';
CREATE TABLE keeper.loaded (k integer) WITH (autovacuum_enabled = off);
CREATE INDEX by_called ON keeper.loaded USING detmphf (keeper.called(k));
CREATE INDEX by_inlined ON keeper.loaded USING detmphf (keeper.inlined(k));
CREATE INDEX by_predicate ON keeper.loaded USING detmphf (k) WHERE keeper.inlined(k) > 0;
SELECT detmphf_create_function('keeper.g', 'SELECT 0, 1');
CREATE INDEX by_lookup ON keeper.loaded USING detmphf (k) WHERE keeper.g(k) IS NULL;
CREATE DOMAIN keeper.small AS integer CHECK (keeper.inlined(VALUE) < 10);
CREATE TABLE keeper.dependent (k integer, v keeper.small GENERATED ALWAYS AS (caller.f(k)) STORED);
CREATE INDEX ON keeper.dependent (keeper.inlined(v));

-- A session finds the type of this variable only once.
CREATE FUNCTION keeper.declaring(k integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql
	AS 'DECLARE copy int4 := k; BEGIN RETURN copy; END';
CREATE DOMAIN keeper.positive AS integer CHECK (keeper.declaring(VALUE) > 0);
CREATE TYPE keeper.wrapped AS (k keeper.positive[]);
CREATE FUNCTION keeper.wrap(k integer) RETURNS keeper.wrapped IMMUTABLE LANGUAGE sql SET search_path = ''
	AS 'SELECT ROW(ARRAY[k])::keeper.wrapped';
CREATE INDEX by_declaring ON keeper.loaded USING detmphf (keeper.declaring(k));
CREATE INDEX by_domain ON keeper.loaded USING detmphf (((keeper.wrap(k)).k[1] + 0));
GRANT SELECT, INSERT, TRUNCATE ON keeper.loaded, keeper.dependent TO regress_caller;

\c
SET ROLE regress_caller;
SET search_path = caller, pg_catalog, public;

-- Sealing at the commit leaves out each index that calls a function with no path of its own.
CREATE DOMAIN pg_temp.int4 AS integer CHECK (caller.abs(VALUE) >= 0);
BEGIN;
TRUNCATE keeper.loaded;
INSERT INTO keeper.loaded SELECT generate_series(1, 3000);
COMMIT;
SELECT index, sealed_rows FROM detmphf_indexes, detmphf_index_info(index)
WHERE relation = 'keeper.loaded'::regclass ORDER BY index::text;
SHOW search_path;

-- Verifying, in a session whose caches the caller has filled.
\c
SET ROLE regress_caller;
SET search_path = caller, pg_catalog, public;
INSERT INTO keeper.loaded VALUES (1);
SELECT detmphf_index_verify('keeper.by_called'), detmphf_index_verify('keeper.by_lookup');
SELECT detmphf_index_verify('keeper.by_declaring');

-- The owner may verify them all, and so may a superuser.
RESET ROLE;
SELECT bool_and(detmphf_index_verify(index)) FROM detmphf_indexes WHERE relation = 'keeper.loaded'::regclass;
SET ROLE regress_caller;

-- Recomputing a column that has a domain and an index.
INSERT INTO keeper.dependent VALUES (1);
UPDATE source SET v = 2;
SELECT detmphf_refresh_function('f');
TABLE keeper.dependent;

-- A superuser's load seals every index, and not under the path that it commits with.
\c
BEGIN;
TRUNCATE keeper.loaded;
INSERT INTO keeper.loaded SELECT generate_series(1, 3000);
SET LOCAL search_path = caller, pg_catalog;
COMMIT;
SELECT min(sealed_rows) FROM detmphf_indexes, detmphf_index_info(index) WHERE relation = 'keeper.loaded'::regclass;

SET client_min_messages = warning;
DROP SCHEMA keeper, caller CASCADE;
DROP ROLE regress_keeper, regress_caller;
