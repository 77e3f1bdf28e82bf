-- Scripts for 0.1.0 whose quoted literals reach the overloads of 0.2.0.  See test/t/update.pl.

-- STORE 0.1.0
CREATE PROCEDURE make(name text, tail text) LANGUAGE plpgsql AS $body$
BEGIN
	EXECUTE format($$CREATE TABLE %I (part integer, d bytea,
		title text GENERATED ALWAYS AS (detmphf_get(d, 'title') || detmphf_get(key => 'note', fallback => '', d => d)) STORED,
		CONSTRAINT keys CHECK (detmphf_contains(d, 'title') AND detmphf_lookup(d, 'title') >= 0 AND
			NOT detmphf_contains(d, 'typed'::text) AND detmphf_get(d, NULL) IS NULL)) %s$$, name, tail);
	EXECUTE format($$CREATE INDEX ON %I (detmphf_get(d, 'title'))$$, name);
END $body$;
CREATE PROCEDURE attach(part integer) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('ALTER TABLE documents ATTACH PARTITION part_%1$s FOR VALUES IN (%1$s)', part);
	INSERT INTO documents VALUES (part, detmphf_dict_build('{title}'::text[], ARRAY['t' || part]));
END $$;
CALL make('documents', 'PARTITION BY LIST (part)');
CALL make('part_1', '');
CALL make('part_2', '');
CALL attach(1);
CREATE TABLE base (d bytea CONSTRAINT has_id CHECK (detmphf_contains(d, 'id')));

CREATE TYPE region AS ENUM ('north');
SELECT detmphf_create_function('vendor', $$SELECT 'north'::region, 1$$);
CREATE FUNCTION reload() RETURNS boolean SECURITY DEFINER SET search_path = pg_catalog, pg_temp
	RETURN detmphf_refresh_function('vendor(region)');

-- CHECK
SELECT expect('the titles are computed', bool_and(title = 't' || part)) FROM documents;
SELECT expect('each partition has one index', count(*) = count(DISTINCT indrelid))
FROM pg_index JOIN pg_partition_tree('documents') ON relid = indrelid;
SELECT expect('a function with a closed path refreshes', NOT reload());

-- CHANGE
CALL attach(2);
CALL make('part_3', '');
CALL attach(3);
CREATE TABLE child (CONSTRAINT has_id CHECK (detmphf_contains(d, 'id'))) INHERITS (base);
CREATE OR REPLACE FUNCTION reload() RETURNS boolean SECURITY DEFINER SET search_path = pg_catalog, pg_temp
	RETURN detmphf_refresh_function('vendor(region)');
PREPARE refresh AS SELECT expect('a parameter with a cast serves twice', NOT detmphf_refresh_function($1::regprocedure))
	FROM detmphf_functions WHERE function = $1;
EXECUTE refresh('vendor(region)');
