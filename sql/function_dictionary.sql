-- detmphf_function_dictionary gives the value that a lookup function answers from, to those who may call it.
CREATE SCHEMA function_dictionary;
SET search_path = function_dictionary, public;
SET client_min_messages = warning;

CREATE TABLE pairs AS SELECT i AS k, md5(i::text) AS v FROM generate_series(1, 20000) i;
SELECT detmphf_create_function('large', 'TABLE pairs');
SELECT detmphf_create_function('small', 'SELECT * FROM pairs WHERE k < 5');
SELECT detmphf_create_function('members', 'SELECT v FROM pairs WHERE k < 5');
SELECT detmphf_create_function('two_keys', 'SELECT k, v, -k FROM pairs WHERE k < 5');

-- The bytes are those that the aggregates build, whether a label or the body holds them.
SELECT detmphf_function_dictionary('large') = detmphf_dict_agg(k, v) AS from_label FROM pairs;
SELECT detmphf_function_dictionary('small(integer)') = detmphf_dict_agg(k, v) AS from_body,
	   detmphf_function_dictionary('function_dictionary.members') = detmphf_set_agg(v) AS a_set,
	   detmphf_function_dictionary('two_keys') = detmphf_dict_agg((k, v), -k) AS keyed_by_rows
FROM pairs WHERE k < 5;
SELECT count(*), bool_and(digest = encode(sha256(detmphf_function_dictionary(function::text)), 'hex')) AS same_digests
FROM detmphf_functions JOIN pg_proc p ON p.oid = function WHERE pronamespace = 'function_dictionary'::regnamespace;

-- They follow a refresh, its rollback, and a change of a type.
BEGIN;
SELECT detmphf_refresh_function('large', 'SELECT * FROM pairs WHERE k < 5');
SELECT detmphf_function_dictionary('large') = detmphf_function_dictionary('small') AS refreshed;
ROLLBACK;
BEGIN READ ONLY;
SELECT detmphf_contains(detmphf_function_dictionary('large'), 20000) AS rolled_back;
COMMIT;
CREATE TYPE mood AS ENUM ('calm');
SELECT detmphf_create_function('mood_of', $$SELECT 1, 'calm'::mood$$);
ALTER TYPE mood RENAME VALUE 'calm' TO 'still';
SELECT detmphf_get(detmphf_function_dictionary('mood_of'), 1, NULL::mood) AS renamed;

-- It takes EXECUTE on the function and USAGE on its schema, and no right to the source.
CREATE ROLE regress_dictionary_reader;
SELECT 'small'::regproc::oid AS small_oid \gset
SET ROLE regress_dictionary_reader;
SELECT detmphf_function_dictionary('function_dictionary.small');
SELECT detmphf_function_dictionary(:'small_oid');
RESET ROLE;
GRANT USAGE ON SCHEMA function_dictionary TO regress_dictionary_reader;
REVOKE EXECUTE ON FUNCTION large FROM PUBLIC;
SET ROLE regress_dictionary_reader;
SELECT detmphf_contains(detmphf_function_dictionary('small'), 4) AS allowed;
SELECT detmphf_function_dictionary('large');
RESET ROLE;

SELECT detmphf_function_dictionary(NULL) IS NULL AS null_for_null;
SELECT detmphf_function_dictionary('missing');
SELECT detmphf_function_dictionary('now()');

DROP SCHEMA function_dictionary CASCADE;
DROP ROLE regress_dictionary_reader;
