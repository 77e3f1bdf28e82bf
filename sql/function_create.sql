-- Making and calling lookup functions, and what is refused.
CREATE SCHEMA function_create;
SET search_path = function_create, public;
\set SHOW_CONTEXT never

CREATE TABLE pairs AS SELECT i::bigint AS k, 'v' || i AS v FROM generate_series(1, 1000) i;
INSERT INTO pairs VALUES (NULL, 'skipped'), (0, NULL), (1, 'v1');
SELECT detmphf_create_function('label', 'SELECT k, v FROM pairs');
SET client_min_messages = warning;
SELECT bool_and(label(k) IS NOT DISTINCT FROM v) AS all_found FROM pairs WHERE k IS NOT NULL;
SELECT label(1001) IS NULL AS absent, label(NULL) IS NULL AS null_key;
SELECT pg_get_function_result(oid), provolatile, proisstrict, proparallel FROM pg_proc WHERE proname = 'label';

-- The body may be stored with another compression, but the setting stays.
SHOW default_toast_compression;

-- The dictionary is the one that the aggregate builds.
SELECT function, query, keys, bytes = length(d) AS same_size, digest = encode(sha256(d), 'hex') AS same_digest
FROM detmphf_functions, (SELECT detmphf_dict_agg(k, v) AS d FROM pairs) built;

-- Without STRICT, and behind the wrapper that SET brings
ALTER FUNCTION label CALLED ON NULL INPUT SET work_mem = '1MB';
SELECT k, label(k) FROM (VALUES (7), (NULL)) v (k);

-- Membership, no rows, several arguments, rows, enums and domains
SELECT detmphf_create_function('known', 'SELECT v FROM pairs');
SELECT known('v7'), known('v0'), known(NULL);
SELECT detmphf_create_function('nothing', 'SELECT k FROM pairs WHERE false');
SELECT nothing(1);
SELECT detmphf_create_function('joined',
	$$VALUES ('ab', 'c', 1, 1.5), ('a', 'bc', 1, 2.5), ('a', NULL, 1, 3.5)$$, 'layout=displace');
ALTER FUNCTION joined CALLED ON NULL INPUT;
SELECT joined('ab', 'c', 1), joined('a', 'bc', 1), joined('a', 'bc', 2), joined('a', NULL, 1);
SELECT detmphf_create_function('whole_row', 'SELECT k, p FROM pairs p');
SELECT (whole_row(9)).*;
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE DOMAIN positive AS integer NOT NULL CHECK (VALUE > 0);
SELECT detmphf_create_function('score', $$SELECT 'glad'::mood, 2::positive, 5::positive$$);
SELECT score('glad', 2), score('sad', -1), pg_typeof(score('glad', 2));

-- A set is refreshed like a dictionary.
UPDATE pairs SET v = 'v' || k;
SELECT detmphf_refresh_function('known(text)');

-- Names stay names.
CREATE SCHEMA "Odd ""Schema";
SELECT detmphf_create_function(name, 'SELECT 1, 2')
FROM unnest(ARRAY['Folded', '"Kept"', '"Odd ""Schema"."a.b"', '"x(); DROP TABLE pairs; --"', 'select']) name;
SELECT folded(1), "Kept"(1), "Odd ""Schema"."a.b"(1), "x(); DROP TABLE pairs; --"(1), "select"(1);
SELECT detmphf_create_function('two words', 'SELECT 1, 2');
SELECT detmphf_create_function('nowhere.f', 'SELECT 1, 2');

-- The query keeps its search path, and a temporary table does not shadow its own.
CREATE TEMP TABLE pairs (k bigint, v text);
SET search_path = '';
SELECT public.detmphf_refresh_function('function_create.known(text)'), function_create.known('v7');
DROP TABLE pg_temp.pairs;
SET search_path = function_create, public;

-- Bad arguments
SELECT detmphf_create_function('label', 'SELECT k, v FROM pairs');
SELECT detmphf_create_function(NULL, 'SELECT 1');
SELECT detmphf_create_function('bad', NULL);
SELECT detmphf_create_function('bad', 'SELECT 1', 'layout=nonsense');
SELECT detmphf_create_function('bad', $$VALUES (1, 'A'), (1, 'B')$$);
SELECT detmphf_create_function('bad', $$SELECT '{}'::jsonb, 1$$);
SELECT detmphf_create_function('bad', $$SELECT 1, '{}'::jsonb, 1 WHERE false$$);
SELECT detmphf_create_function('bad', 'SELECT 1, ROW(1, 2)');
SELECT detmphf_create_function('bad', 'SELECT');
SELECT detmphf_create_function('bad', '');
SELECT detmphf_create_function('bad', 'SELECT 1; SELECT 2');
SELECT detmphf_create_function('bad', 'DELETE FROM pairs RETURNING k');
SELECT detmphf_create_function('bad', 'WITH d AS (DELETE FROM pairs RETURNING k) TABLE d');
SELECT detmphf_create_function('bad', 'SELECT k INTO other FROM pairs');
SELECT detmphf_create_function('bad', 'SELECT k FROM pairs FOR UPDATE');
BEGIN READ ONLY;
SELECT detmphf_create_function('bad', 'SELECT 1');
ROLLBACK;
SELECT detmphf_refresh_function('abs(integer)');
SELECT detmphf_refresh_function(0);

-- Bodies by hand
CREATE FUNCTION by_hand(declaration text, body text) RETURNS void LANGUAGE plpgsql AS
$$BEGIN EXECUTE format('CREATE FUNCTION %s LANGUAGE detmphf AS %L', declaration, body); END$$;
CREATE FUNCTION body_of(value bytea) RETURNS text
RETURN E'detmphf: 1\nquery: SELECT 1, 3\nsearch_path: \noptions: \ndictionary: '
	|| replace(encode(value, 'base64'), E'\n', '');
SELECT body_of(detmphf_dict_build(ARRAY[1], ARRAY[2])) AS body \gset
SELECT by_hand('good(integer) RETURNS integer', :'body');
SELECT good(1);
SELECT detmphf_refresh_function('good(integer)');
SELECT good(1);
SELECT by_hand('bad(integer) RETURNS integer', 'SELECT 1');
SELECT by_hand('bad(integer) RETURNS integer', replace(:'body', 'detmphf: 1', 'detmphf: 3'));
SELECT by_hand('bad(integer) RETURNS integer', replace(:'body', 'options', 'option'));
SELECT by_hand('bad(integer) RETURNS integer', left(:'body', -1));
SELECT by_hand('bad(integer) RETURNS integer', overlay(:'body' PLACING '!' FROM length(:'body') - 8));
SELECT by_hand('bad(integer) RETURNS integer', overlay(:'body' PLACING '////' FROM length(:'body') - 8));
SELECT by_hand('bad(integer) RETURNS integer', body_of(detmphf_build(ARRAY[1])));
SELECT by_hand('bad(integer) RETURNS integer', body_of(detmphf_set_build(ARRAY[1])));
SELECT by_hand('bad(text) RETURNS integer', :'body');
SELECT by_hand('bad(integer) RETURNS date', :'body');
SELECT by_hand('bad(integer, integer) RETURNS integer', :'body');
SELECT by_hand('bad(text, text, date) RETURNS numeric', prosrc) FROM pg_proc WHERE proname = 'joined';
SELECT by_hand('bad() RETURNS integer', :'body');
SELECT by_hand('bad(integer) RETURNS SETOF integer', :'body');
SELECT by_hand('bad(anyelement) RETURNS integer', :'body');
SELECT by_hand('bad(integer) RETURNS positive', :'body');
SELECT count(*) AS left_behind FROM pg_proc WHERE proname = 'bad';

-- Unchecked, a wrong type fails at the call.
SET check_function_bodies = off;
SELECT by_hand('bad(integer) RETURNS integer', 'SELECT 1');
SELECT by_hand('unchecked(integer) RETURNS text', :'body');
SELECT unchecked(1);
SELECT unchecked(1);
RESET check_function_bodies;

-- A backend keeps one copy of a dictionary, however many refreshes it has seen.
CREATE FUNCTION copies() RETURNS bigint
RETURN (SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'detmphf lookup function');
SELECT label(1), copies() AS before \gset
DO $$
BEGIN
	FOR i IN 1..20 LOOP
		UPDATE pairs SET v = i WHERE k = 2;
		PERFORM detmphf_refresh_function('label(bigint)');
		ASSERT label(2) = i::text;
	END LOOP;
END$$;
SELECT copies() <= :before AS no_growth;

DROP SCHEMA function_create, "Odd ""Schema" CASCADE;
