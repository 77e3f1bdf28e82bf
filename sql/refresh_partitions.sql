-- A refresh takes work and memory in proportion to the partitions, with a foreign key between them.
CREATE SCHEMA refresh_partitions;
SET search_path = refresh_partitions, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never
\set ECHO none
\i test/refresh_helpers.sql
\set ECHO all

-- ANALYZE comes last in a refresh, so an expression in its statistics sees all the memory that it has piled up.
CREATE SEQUENCE memory;
CREATE FUNCTION measure(result integer) RETURNS bigint IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	RETURN setval('refresh_partitions.memory', (SELECT sum(used_bytes)::bigint FROM pg_backend_memory_contexts));
END$$;
CREATE TABLE probe AS SELECT 1 AS k;
CREATE STATISTICS last_step ON (measure(f(k))) FROM probe;

CREATE DOMAIN known AS integer CHECK (f(VALUE) IS NOT NULL);
CREATE TABLE parent (day integer, id integer, PRIMARY KEY (day, id)) PARTITION BY LIST (day);
CREATE TABLE child (day integer, k known, id integer GENERATED ALWAYS AS (f(k)) STORED) PARTITION BY LIST (day);
CREATE INDEX ON child (f(k));
CREATE PROCEDURE add_days(first integer, last integer) LANGUAGE plpgsql AS $$
BEGIN
	ALTER TABLE child DROP CONSTRAINT IF EXISTS to_parent;
	FOR day IN first..last LOOP
		EXECUTE format('CREATE TABLE parent_%s PARTITION OF parent FOR VALUES IN (%1$s)', day);
		EXECUTE format('CREATE TABLE child_%s PARTITION OF child FOR VALUES IN (%1$s)', day);
		INSERT INTO parent SELECT day, generate_series(10, 13);
		INSERT INTO child VALUES (day, 1);
	END LOOP;
	ALTER TABLE child ADD CONSTRAINT to_parent FOREIGN KEY (day, id) REFERENCES parent;
END$$;

-- Each measurement is in a new session.
CALL add_days(1, 30);
\connect
SET search_path = refresh_partitions, public;
SELECT change(11, 20, 30);
SELECT last_value AS memory_for_30 FROM memory \gset

SET client_min_messages = warning;
CALL add_days(31, 120);
\connect
SET search_path = refresh_partitions, public;
BEGIN;
SELECT change(12, 20, 30);
SELECT last_value BETWEEN :memory_for_30 AND 4 * :memory_for_30 AS memory_is_linear FROM memory;
SELECT count(*) AS tables, max(seq_scan + coalesce(idx_scan, 0)) BETWEEN 1 AND 5 AS each_is_read_a_few_times
FROM pg_stat_xact_user_tables WHERE relname ~ '^(parent|child)_\d';
COMMIT;
SELECT count(*) FROM child WHERE id = 12;
\set VERBOSITY terse
SELECT change(99, 20, 30);

SET client_min_messages = warning;
DROP SCHEMA refresh_partitions CASCADE;
