-- Lookup functions of every form, with dependents.  See test/t/update.pl.

-- STORE
CREATE TYPE tier AS ENUM ('free', 'paid');
CREATE TABLE source AS
	SELECT k, 'v' || k AS v, (enum_range(NULL::tier))[k % 2 + 1] AS tier FROM generate_series(1, 200) k;
SELECT detmphf_create_function('label', 'SELECT k, v FROM source');
SELECT detmphf_create_function('known', 'SELECT k FROM source', 'layout=fks');
SELECT detmphf_create_function('of_two', 'SELECT k, tier, v FROM source');
SELECT detmphf_create_function('whole_row', 'SELECT k, s FROM source s');
CREATE DOMAIN known_key AS integer CHECK (known(VALUE));
CREATE TABLE facts (k known_key, tier tier CHECK (of_two(k, tier) IS NOT NULL),
	v text GENERATED ALWAYS AS (label(k)) STORED, field text GENERATED ALWAYS AS ((whole_row(k)).v) STORED);
CREATE INDEX by_label ON facts (label(k));
INSERT INTO facts SELECT k, tier FROM source;
CREATE VIEW listed AS TABLE detmphf_functions;

-- CHECK
SELECT expect('the functions answer as their source does',
	bool_and((label(k) = v AND known(k) AND of_two(k, tier) = v AND whole_row(k) = s) IS TRUE))
FROM source s;
SELECT expect('an absent key is absent', label(0) IS NULL AND NOT known(0));
SELECT expect('the columns agree', count(*) = (SELECT count(*) FROM source))
FROM facts f JOIN source s ON (f.k, f.v, f.field) = (s.k, s.v, s.v);
SET enable_seqscan = off;
SELECT expect('the index agrees', bool_and(k IS NOT DISTINCT FROM (SELECT k FROM facts WHERE label(k) = s.v)))
FROM source s;
SELECT expect('the view lists them', count(*) = 4 AND bool_and(keys = (SELECT count(*) FROM source))) FROM listed;
SELECT expect('the digest is that of the dictionary',
	digest = (SELECT encode(sha256(detmphf_dict_agg(k, v)), 'hex') FROM source))
FROM detmphf_functions WHERE function = 'label(integer)'::regprocedure;

-- CHANGE
SELECT expect('a refresh from the same rows changes nothing', NOT bool_or(detmphf_refresh_function(function)))
FROM listed;
UPDATE source SET v = v || '+' WHERE k % 10 = 0;
INSERT INTO source VALUES (201, 'new', 'paid');
SELECT expect('a refresh from other rows does', bool_and(detmphf_refresh_function(function))) FROM listed;
INSERT INTO facts VALUES (201, 'paid');
SELECT expect('a refresh takes a new query',
	NOT detmphf_refresh_function('label(integer)', 'SELECT k, v FROM source WHERE k > 0'));
\if :updated
SELECT expect('the new commands take these functions',
	detmphf_function_is_current('of_two') AND NOT detmphf_refresh_function('known') AND detmphf_recompute('label') = 0);
SELECT expect('and so does a refresh of all', count(*) = 4 AND NOT bool_or(changed)) FROM detmphf_refresh_all();
SELECT expect('a migration that is run again keeps the function',
	detmphf_create_or_replace_function('label', 'SELECT k, v FROM source') = 'label(integer)'::regprocedure);
\endif
