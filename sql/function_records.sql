-- The option keys=N: several attributes from one function, and sets of pairs.
CREATE SCHEMA function_records;
SET search_path = function_records, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never

CREATE TABLE countries (code text, name text, currency varchar(3), "Calling code" integer);
INSERT INTO countries VALUES ('fr', 'France', 'EUR', 33), ('jp', 'Japan', 'JPY', 81), ('aq', 'Antarctica', NULL, NULL),
	('xx', NULL, NULL, NULL);
SELECT detmphf_create_function('country', 'TABLE countries', 'keys=1');
SELECT pg_get_function_arguments('country'::regproc), pg_get_function_result('country'::regproc);
SELECT code, (country(code)).name, (country(code))."Calling code", country(code)
FROM unnest(ARRAY['fr', 'aq', 'xx', 'absent', NULL]) code;
SELECT * FROM (VALUES ('jp'), ('absent')) v (code), country(code);
SELECT to_jsonb(country('jp')), country('jp') = country('jp') AS equal;

-- With no column left it is a set, and with one it returns that.
SELECT detmphf_create_function('pays_with', 'SELECT code, currency FROM countries', 'KEYS = 2, layout=fks');
SELECT pays_with('fr', 'EUR'), pays_with('fr', 'JPY'), pays_with('aq', NULL);
SELECT detmphf_create_function('name_of', 'SELECT code, name FROM countries', 'keys=1');
SELECT name_of('fr');
SELECT detmphf_create_function('nothing', 'TABLE countries LIMIT 0', 'keys=2');
SELECT nothing('a', 'b') IS NULL AS absent;

-- Generated columns and indexes follow a refresh, and the source table is free to change.
CREATE TABLE visits (code text, name text GENERATED ALWAYS AS ((country(code)).name) STORED,
	CHECK ((country(code))."Calling code" > 0));
CREATE INDEX ON visits (((country(code)).currency));
INSERT INTO visits VALUES ('fr'), ('jp'), ('de');
INSERT INTO countries VALUES ('de', 'Germany', 'EUR', 49);
SELECT detmphf_refresh_function('country');
DROP TABLE countries;
SET enable_seqscan = off;
EXPLAIN (COSTS OFF) SELECT * FROM visits WHERE (country(code)).currency = 'EUR';
SELECT * FROM visits WHERE (country(code)).currency = 'EUR' ORDER BY code;
RESET enable_seqscan;

-- Texts of every length around a word and a short header, ASCII or not, among other types
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TABLE wide AS
SELECT i AS k, 'key ' || i AS t, repeat('a', i % 140) AS a, (repeat('b', i % 9) || CASE WHEN i % 7 = 0 THEN 'é' ELSE '' END)::varchar AS b,
	nullif(i % 5, 0)::text AS c, 'x'::char(3) AS padded, (enum_range(NULL::mood))[i % 2 + 1] AS m, i / 7.0 AS n, ARRAY[i] AS r
FROM generate_series(1, 1000) i;
SELECT detmphf_create_function('texts', 'SELECT t, a, b, c, m FROM wide', 'keys=1');
SELECT detmphf_create_function('mixed', 'SELECT k, t, a, padded, m, n, r FROM wide', 'keys=2');
SELECT count(*) FILTER (WHERE ((texts(t)).a, (texts(t)).b, (texts(t)).c, (texts(t)).m) IS NOT DISTINCT FROM (a, b, c, m)) AS by_field,
	count(*) FILTER (WHERE texts(t)::text = (a, b, c, m)::text) AS whole,
	count(*) FILTER (WHERE mixed(k, t)::text = (a, padded, m, n, r)::text) AS mixed
FROM wide;

-- A record outlives its row where it is sorted, gathered or kept in a variable, and changing a copy changes no other.
SELECT array_agg(texts(t) ORDER BY k)::text = array_agg((a, b, c, m) ORDER BY k)::text AS gathered FROM wide;
DO $$
DECLARE
	first record := country('fr');
	second record := country('fr');
BEGIN
	first.name := 'changed';
	FOR i IN 1..100 LOOP
		ASSERT (texts('key ' || i)).a = repeat('a', i);
	END LOOP;
	ASSERT first.name = 'changed' AND second.name = 'France' AND (country('fr')).name = 'France';
END$$;

-- Calls that alternate between keys and functions, more of them than are remembered
SELECT bool_and(concat_ws(',', length((texts('key ' || k)).a), length((texts('key ' || k + 1)).a), (mixed(k, t)).r[1],
		(mixed(k + 1, t)).r[1], (mixed(k, t || '')).r[1], (country(t)).name, length((texts(t)).a))
	= concat_ws(',', k % 140, (k + 1) % 140, k, k, k % 140)) AS alternating
FROM wide WHERE k < 1000;

-- A key is decoded once for all its fields: decoding this field checks a domain, which counts.
CREATE SEQUENCE decoded;
CREATE DOMAIN counted AS integer CHECK (nextval('function_records.decoded') > 0);
CREATE TABLE counted_source AS SELECT i AS k, 'a' AS a, 'b' AS b, ARRAY[i::counted] AS c FROM generate_series(1, 50) i;
SELECT detmphf_create_function('counting', 'TABLE counted_source', 'keys=1');
ALTER SEQUENCE decoded RESTART;
SELECT count((counting(k)).a), count((counting(k)).b), count((counting(k)).c) FROM counted_source;
SELECT last_value AS times_decoded FROM decoded;

-- A refresh in the middle of a row is seen by the next call.
CREATE TABLE small AS SELECT 1 AS k, 'old' AS a, 'b' AS b;
SELECT detmphf_create_function('of_small', 'TABLE small', 'keys=1');
UPDATE small SET a = 'new';
SELECT (of_small(k)).a, detmphf_refresh_function('of_small'), (of_small(k)).a FROM small;

-- Without STRICT
ALTER FUNCTION mixed CALLED ON NULL INPUT;
SELECT (mixed(k, t)).r, (mixed(k, nullif(t, t))).r, (mixed(nullif(k, k), t)).r FROM wide WHERE k = 1;

-- Bad options and columns
SELECT detmphf_create_function('bad', 'SELECT 1, 2', 'keys=3');
SELECT detmphf_create_function('bad', 'SELECT 1, 2', 'keys=0');
SELECT detmphf_create_function('bad', 'SELECT 1, 2', 'keys=1x');
SELECT detmphf_create_function('bad', 'SELECT 1, 2', 'keys=99999999999999999999');
SELECT detmphf_create_function('bad', 'SELECT 1, 2', 'keys=1 keys=2');
SELECT detmphf_create_function('bad', 'SELECT 1, 2, 3', 'keys=1');
SELECT detmphf_create_function('bad', 'SELECT 1, 2 AS a, 3 AS b UNION SELECT 1, 2, 4', 'keys=1');
\set SHOW_CONTEXT errors
SELECT detmphf_create_function('bad', 'SELECT 1, 2', 'key=1');
\set SHOW_CONTEXT never

-- Both first tries at a set of pairs lead to keys=2, and smallint to a cast.
SELECT detmphf_create_function('bad', 'SELECT (k, t) FROM wide');
SELECT detmphf_create_function('bad', 'VALUES (1, 1), (1, 2)');
SET client_min_messages = notice;
SELECT detmphf_create_function('narrow', 'SELECT 2::smallint, 3');
SET client_min_messages = warning;
SELECT detmphf_create_or_replace_function('narrow', 'SELECT 2::smallint::integer, 3');
SELECT narrow(2), narrow(2::smallint);

-- OUT parameters by hand must be those of the stored row.
SELECT prosrc AS body FROM pg_proc WHERE proname = 'of_small' \gset
CREATE FUNCTION by_hand(bigint, OUT x varchar, OUT y name) LANGUAGE detmphf AS :'body';
SELECT * FROM by_hand(1);
CREATE FUNCTION bad(integer, OUT x text, OUT y date) LANGUAGE detmphf AS :'body';
CREATE FUNCTION bad(integer, OUT x text, OUT y text, OUT z text) LANGUAGE detmphf AS :'body';
CREATE FUNCTION bad(integer) RETURNS record LANGUAGE detmphf AS :'body';

DROP SCHEMA function_records CASCADE;
