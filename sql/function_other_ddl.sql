-- DDL that does not concern a lookup function neither fails nor does more work because of it.
SET client_min_messages = warning;
CREATE SCHEMA other_ddl;
SET search_path = other_ddl, public;

-- These commands commit on their way.  The names of this function's fields are stored out of line.
SELECT detmphf_create_function('wide', 'SELECT 1, ' || string_agg(format('1 AS %I', md5(i::text)), ', '), 'keys=1')
FROM generate_series(1, 200) i;
CREATE TABLE parted (id integer) PARTITION BY LIST (id);
CREATE TABLE part PARTITION OF parted FOR VALUES IN (1);
CREATE INDEX CONCURRENTLY part_id ON part (id);
REINDEX INDEX CONCURRENTLY part_id;
SELECT indisvalid FROM pg_index WHERE indrelid = 'part'::regclass;
DROP INDEX CONCURRENTLY part_id;
ALTER TABLE parted DETACH PARTITION part CONCURRENTLY;
SELECT count(*) AS still_attached FROM pg_inherits WHERE inhparent = 'parted'::regclass;

-- The scans of the catalogs that some commands make, once the caches are warm.
CREATE FUNCTION scans_of(commands text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	counting text := 'SELECT sum(pg_stat_get_xact_numscans(oid)) FROM pg_class WHERE relnamespace = 11';
	before bigint;
	after bigint;
BEGIN
	FOR run IN 1..3 LOOP
		EXECUTE counting INTO before;
		EXECUTE commands;
		EXECUTE counting INTO after;
	END LOOP;
	RETURN after - before;
END $$;
CREATE TYPE returned AS (a integer);
CREATE TYPE unused AS ENUM ('a');
CREATE DOMAIN unused_domain AS integer;
CREATE TABLE work (commands text, scans bigint);
INSERT INTO work VALUES
	('CREATE TEMPORARY TABLE t (a text PRIMARY KEY); DROP TABLE t'),
	('CREATE TABLE t (); ALTER TABLE t ADD a integer; ALTER TABLE t RENAME TO u; DROP TABLE u'),
	($$ALTER TYPE unused RENAME VALUE 'a' TO 'b'; ALTER TYPE unused RENAME VALUE 'b' TO 'a'$$),
	('ALTER DOMAIN unused_domain SET NOT NULL; ALTER DOMAIN unused_domain DROP NOT NULL'),
	('CREATE FUNCTION plain() RETURNS integer RETURN 1; DROP FUNCTION plain'),
	('GRANT SELECT ON parted TO PUBLIC');
UPDATE work SET scans = scans_of(commands);
SELECT count(detmphf_create_function('f' || i, 'SELECT 1, ROW(1)::returned')) FROM generate_series(1, 200) i;
SELECT scans > 0 AND scans_of(commands) < scans + 100 AS same_work, commands FROM work;

-- The dictionaries that hold names are read for a rename or a drop, but not for a temporary table.
SELECT count(detmphf_create_function('g' || i, $$SELECT 1, 'part'::regclass$$)) FROM generate_series(1, 200) i;
SELECT scans_of(commands) < scans + 100 AS same_work, commands FROM work WHERE commands LIKE '%TEMPORARY%';

-- Those that a command does concern are all found, also one whose type has only now gained a name,
-- and one whose drop was rolled back.
ALTER TYPE returned ADD ATTRIBUTE home regclass;
SELECT detmphf_refresh_function('f1', $$SELECT 1, ROW(1, 'part')::returned$$);
BEGIN;
DROP FUNCTION g1;
ROLLBACK;
ALTER TABLE part RENAME TO whole;
SELECT f1(1), f200(1), g1(1), g200(1);

-- Another event trigger, which fires first, gives a new object the name that the command has freed.
CREATE TABLE current_name ();
SELECT detmphf_create_function('target', $$SELECT 1, 'current_name'::regclass$$);
CREATE FUNCTION fill_name() RETURNS event_trigger LANGUAGE plpgsql AS $$
BEGIN
	CREATE TABLE IF NOT EXISTS current_name ();
END $$;
CREATE EVENT TRIGGER a_filler ON ddl_command_end WHEN TAG IN ('ALTER TABLE', 'DROP TABLE') EXECUTE FUNCTION fill_name();
ALTER TABLE current_name RENAME TO former_name;
SELECT target(1);
SELECT detmphf_refresh_function('target'), 'current_name'::regclass::oid AS dropped \gset
DROP TABLE current_name;
SELECT target(1) = :dropped AS keeps_its_oid, 'current_name'::regclass <> :dropped AS name_is_taken;
DROP EVENT TRIGGER a_filler;

DROP SCHEMA other_ddl CASCADE;
