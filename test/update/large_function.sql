-- A lookup function of 2 MB, which 0.1.0 kept in its body.  See test/t/update.pl.

-- STORE 0.1.0
CREATE TABLE source AS SELECT k, repeat(md5(k::text), 30) AS v FROM generate_series(1, 2000) k;
SELECT detmphf_create_function('first_name', 'SELECT k, v FROM source');
ALTER FUNCTION first_name RENAME TO large;
CREATE TABLE facts (k integer, v text GENERATED ALWAYS AS (left(large(k), 8)) STORED);
INSERT INTO facts SELECT k FROM source;

-- CHECK
SELECT expect('the function answers as its source does', bool_and(large(k) IS NOT DISTINCT FROM v)) FROM source;
SELECT expect('the column agrees', count(*) = 2000) FROM facts f JOIN source s ON (f.k, f.v) = (s.k, left(s.v, 8));
SELECT expect('the size and the digest are those of the dictionary',
	bytes = length(d) AND digest = encode(sha256(d), 'hex'))
FROM detmphf_functions, (SELECT detmphf_dict_agg(k, v) AS d FROM source) built;

-- CHANGE
CREATE TEMP VIEW storage AS
	SELECT length(prosrc) > 2000000 AS in_body, digest,
		EXISTS (SELECT FROM pg_seclabel WHERE objoid = p.oid AND provider = 'detmphf') AS in_label
	FROM pg_proc p JOIN detmphf_functions f ON f.function = p.oid;
SELECT expect('the dictionary is still in the body', in_body AND NOT in_label) FROM storage;
SELECT digest FROM storage \gset
SELECT expect('a refresh from the same rows changes no answer', NOT detmphf_refresh_function('large(integer)'));
SELECT expect('but moves the dictionary to a label', in_label AND NOT in_body AND digest = :'digest') FROM storage;
UPDATE source SET v = 'changed' WHERE k = 7;
SELECT expect('a refresh from other rows does', detmphf_refresh_function('large(integer)'));
