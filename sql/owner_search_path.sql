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

-- The planner inlines the second of these.
SET ROLE regress_keeper;
CREATE FUNCTION keeper.called(k integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN abs(k); END';
CREATE FUNCTION keeper.inlined(k integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT abs(k)';
CREATE TABLE keeper.loaded (k integer) WITH (autovacuum_enabled = off);
CREATE INDEX by_called ON keeper.loaded USING detmphf (keeper.called(k));
CREATE INDEX by_inlined ON keeper.loaded USING detmphf (keeper.inlined(k));
CREATE INDEX by_predicate ON keeper.loaded USING detmphf (k) WHERE keeper.inlined(k) > 0;
CREATE DOMAIN keeper.small AS integer CHECK (keeper.inlined(VALUE) < 10);
CREATE TABLE keeper.dependent (k integer, v keeper.small GENERATED ALWAYS AS (caller.f(k)) STORED);
CREATE INDEX ON keeper.dependent (keeper.inlined(v));
GRANT SELECT, INSERT, TRUNCATE ON keeper.loaded, keeper.dependent TO regress_caller;

\c
SET ROLE regress_caller;
SET search_path = caller, pg_catalog, public;

-- Sealing at the commit.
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
SELECT bool_and(detmphf_index_verify(index)) FROM detmphf_indexes WHERE relation = 'keeper.loaded'::regclass;

-- Recomputing a column that has a domain and an index.
INSERT INTO keeper.dependent VALUES (1);
UPDATE source SET v = 2;
SELECT detmphf_refresh_function('f');
TABLE keeper.dependent;

RESET ROLE;
SET client_min_messages = warning;
DROP SCHEMA keeper, caller CASCADE;
DROP ROLE regress_keeper, regress_caller;
