-- The formats are frozen: today's code reads test/data/golden.tsv, and builds it again.
CREATE SCHEMA golden;
SET search_path = golden, public;
\set ECHO none
\i test/samples.sql
\i test/golden_objects.sql
\set ECHO all

CREATE TABLE golden (name text, content text);
\copy golden FROM 'test/data/golden.tsv'

-- Every value, the function body and every index digest come out the same.
SELECT count(*) AS compared, array_agg(name) FILTER (WHERE golden.content IS DISTINCT FROM built.content) AS changed
FROM golden FULL JOIN built USING (name);

-- The stored values give the right answers.
SELECT count(*) AS read, array_agg(name) FILTER (WHERE sample_reads(samples, decode(content, 'hex')) IS NOT TRUE) AS wrong
FROM samples JOIN golden USING (name);

-- So does a function made from the stored body, as a restore makes it.
DO $$ BEGIN
	EXECUTE format('CREATE FUNCTION restored(integer, colour) RETURNS text IMMUTABLE STRICT PARALLEL SAFE '
				   'LANGUAGE detmphf AS %L', (SELECT content FROM golden WHERE name = 'body'));
END $$;
SELECT bool_and(restored(i, hue) = word) AS finds, bool_and(restored(i + 1, hue) IS NULL) AS lacks FROM pairs;

DROP SCHEMA golden CASCADE;
