-- A refresh needs no more of a table's owner than it must, and names the dependent that stops it.
CREATE SCHEMA refresh_owners;
SET search_path = refresh_owners, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never
\set ECHO none
\i test/refresh_helpers.sql
\set ECHO all

CREATE ROLE regress_table_owner;
CREATE ROLE regress_function_owner;
GRANT ALL ON SCHEMA refresh_owners TO regress_function_owner;
GRANT ALL ON source TO regress_function_owner;
ALTER FUNCTION f OWNER TO regress_function_owner;

-- The owner has no USAGE on the schema.
CREATE TABLE allowed AS SELECT generate_series(0, 50) AS v;
ALTER TABLE allowed ADD PRIMARY KEY (v);
GRANT SELECT ON allowed TO regress_table_owner;
CREATE TABLE t (k integer, v integer GENERATED ALWAYS AS (f(k)) STORED CONSTRAINT to_allowed REFERENCES allowed,
	share integer GENERATED ALWAYS AS (100 / (f(k) - 1)) STORED, CONSTRAINT divisible CHECK (100 / (f(k) - 2) <= 100));
CREATE INDEX by_quotient ON t ((100 / (f(k) - 3)));
CREATE STATISTICS on_quotient ON (100 / (f(k) - 4)) FROM t;
INSERT INTO t VALUES (1), (1);
ALTER TABLE t OWNER TO regress_table_owner;
SELECT has_schema_privilege('regress_table_owner', 'refresh_owners', 'USAGE');
SELECT change(14, 20, 30);
SELECT most_common_vals FROM pg_stats_ext_exprs WHERE statistics_name = 'on_quotient';

-- Each failure names its dependent, also to a role that may not see the cause.
CREATE FUNCTION failure(result integer, OUT message text, OUT context text) LANGUAGE plpgsql AS $$
BEGIN
	PERFORM change(result, 20, 30);
EXCEPTION WHEN OTHERS THEN
	GET STACKED DIAGNOSTICS message = MESSAGE_TEXT, context = PG_EXCEPTION_CONTEXT;
	context := substring(context FROM 'while bringing (.*?) up to date');
END$$;
SELECT f.* FROM unnest('{1,2,3,4,99}'::integer[]) result, failure(result) f;
SET ROLE regress_function_owner;
SELECT f.* FROM unnest('{1,2,3,4,99}'::integer[]) result, failure(result) f;
RESET ROLE;
DROP TABLE t;

-- PostgreSQL lets a role without EXECUTE add a dependent.  It cannot fill it, and an empty one stops nothing.
REVOKE EXECUTE ON FUNCTION f FROM PUBLIC;
GRANT ALL ON SCHEMA refresh_owners TO regress_table_owner;
SET ROLE regress_table_owner;
CREATE TABLE t (k integer CONSTRAINT positive CHECK (f(k) > 0));
CREATE STATISTICS on_f ON (f(k)) FROM t;
INSERT INTO t VALUES (1);
RESET ROLE;
SELECT change(15, 20, 30);

-- Once it has rows, its owner needs the privilege.
INSERT INTO t VALUES (1);
SELECT * FROM failure(16);
GRANT EXECUTE ON FUNCTION f TO regress_table_owner;
SELECT change(16, 20, 30);

-- What does keep a role from adding one is a schema that it may not use.
CREATE SCHEMA refresh_owners_closed;
ALTER FUNCTION f SET SCHEMA refresh_owners_closed;
SET ROLE regress_table_owner;
\set VERBOSITY terse
CREATE TEMP TABLE kept_away (k integer CHECK (refresh_owners_closed.f(k) > 0));
RESET ROLE;

DROP SCHEMA refresh_owners_closed, refresh_owners CASCADE;
DROP ROLE regress_table_owner, regress_function_owner;
