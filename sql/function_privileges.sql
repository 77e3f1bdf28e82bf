-- A refresh lends nobody's rights to anybody else, and shows nobody's rows.
CREATE ROLE regress_maker;
CREATE ROLE regress_keeper;
CREATE SCHEMA function_privileges;
GRANT ALL ON SCHEMA function_privileges TO regress_maker, regress_keeper;
SET search_path = function_privileges, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never

SET ROLE regress_maker;
CREATE TABLE source (k integer, v text);
INSERT INTO source VALUES (1, '10'), (2, '20');
SELECT detmphf_create_function('f', 'SELECT k, v FROM source');
SELECT detmphf_create_function('who', $$SELECT 1, current_user::text$$);
SELECT detmphf_create_function('pg_catalog.f', 'SELECT 1');
CREATE FUNCTION change(VARIADIC new_values text[]) RETURNS boolean LANGUAGE sql AS $$
	UPDATE source SET v = new_values[k];
	SELECT detmphf_refresh_function('f(integer)');
$$;

-- Another role needs neither the source nor anything but EXECUTE, and cannot refresh.
SET ROLE regress_keeper;
SELECT f(1), (SELECT count(*) FROM detmphf_functions) AS listed;
SELECT detmphf_create_function('copy', 'SELECT k, v FROM source');
SELECT detmphf_refresh_function('f(integer)');
CREATE OR REPLACE FUNCTION f(integer) RETURNS text RETURN 'mine';

-- The query runs as the owner, restricted, and its settings do not outlast it.
RESET ROLE;
SELECT detmphf_refresh_function('who(integer)'), who(1);
SELECT detmphf_refresh_function('who(integer)', $$SELECT 1, set_config('role', 'none', false)$$);
SELECT detmphf_refresh_function('who(integer)', $$SELECT 1, set_config('search_path', 'changed', false)$$);
SHOW search_path;

-- A table's expressions run as its owner.  Its policies, triggers and rules do not run.
SET ROLE regress_keeper;
CREATE FUNCTION witness(v text) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	RETURN concat_ws(' ', v, current_user, current_setting('search_path'));
END$$;
CREATE FUNCTION skip_row() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TABLE allowed (v integer PRIMARY KEY);
INSERT INTO allowed VALUES (10), (11), (12), (20);
CREATE TABLE private (k integer, secret text, seen text GENERATED ALWAYS AS (witness(f(k))) STORED,
	v integer GENERATED ALWAYS AS (f(k)::integer) STORED UNIQUE REFERENCES allowed CHECK (v < 100));
CREATE INDEX by_witness ON private (witness(f(k)));
INSERT INTO private VALUES (1, 'hidden'), (2, 'hidden');
ALTER TABLE private ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
ALTER TABLE allowed ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE TRIGGER skip_row BEFORE UPDATE ON private FOR EACH ROW EXECUTE FUNCTION skip_row();
CREATE RULE no_update AS ON UPDATE TO private DO INSTEAD NOTHING;
RESET ROLE;
SELECT change('11', '20');
SELECT k, seen, v FROM private ORDER BY k;
SET enable_seqscan = off;
SELECT k FROM private WHERE witness(f(k)) = '11 regress_keeper pg_catalog, pg_temp';
RESET enable_seqscan;

-- The function's owner needs no rights on the table, and its errors quote no row.
SET ROLE regress_maker;
SELECT change('12', '20');
SELECT change('20', '20');
SELECT change('200', '20');
SELECT change('13', '20');
SELECT change('x', '20');
\echo :LAST_ERROR_SQLSTATE
RESET ROLE;
GRANT SELECT ON private TO regress_maker;
SET ROLE regress_maker;
SELECT change('x', '20') AS still_behind_a_policy;
RESET ROLE;
ALTER TABLE private DISABLE ROW LEVEL SECURITY;
SET ROLE regress_maker;
SELECT change('x', '20') AS readable;

-- A foreign key is checked though its owner may not read the table that it refers to.
RESET ROLE;
ALTER TABLE allowed OWNER TO CURRENT_USER;
SELECT change('10', '20');
SELECT change('13', '20');
SELECT k, v FROM private ORDER BY k;

DROP SCHEMA function_privileges CASCADE;
DROP ROLE regress_maker, regress_keeper;
