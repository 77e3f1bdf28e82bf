-- Values of every kind and layout, in a table.  See test/t/update.pl.

-- STORE
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TYPE pair AS (number numeric, moods mood[]);
CREATE TABLE source AS
	SELECT k, 'key ' || k AS word, ROW(k / 4.0, ARRAY[(enum_range(NULL::mood))[k % 2 + 1]])::pair AS pair
	FROM generate_series(1, 1000) k;
CREATE VIEW built AS
	SELECT options, detmphf_agg(word, replace(options, 'chained', 'compact')) AS function,
		detmphf_set_agg(k, options) AS set, detmphf_dict_agg(k, word, options) AS words,
		detmphf_dict_agg(ROW(k, word), pair, options) AS pairs
	FROM source, unnest('{"",layout=displace,layout=double,layout=fks,layout=chained}'::text[]) options
	GROUP BY options;
CREATE TABLE stored AS TABLE built;
CREATE TABLE spread AS SELECT detmphf_spread(array_agg(k), 10) AS spread FROM source;
CREATE TABLE bins AS SELECT k, detmphf_lookup(spread, k) AS bin FROM source, spread;

-- The update must not have to drop a function that a view uses.
CREATE VIEW answers AS
	SELECT options, k, detmphf_lookup(function, word) AS slot,
		detmphf_contains(set, k) AND NOT detmphf_contains(set, -k) AND detmphf_get(words, k) = word AND
		detmphf_get(pairs, ROW(k, word), NULL::pair) = pair AS correct
	FROM stored, source;

-- CHECK
SELECT expect('every key is found with its payload', count(*) = 5 AND bool_and(correct))
FROM (SELECT bool_and(correct IS TRUE) AND count(DISTINCT slot) = count(*) AS correct FROM answers GROUP BY options) a;
SELECT expect('the values verify',
	bool_and(detmphf_verify(function) AND detmphf_verify(set) AND detmphf_verify(words) AND detmphf_verify(pairs)))
FROM stored;
SELECT expect('a new build gives the stored bytes', NOT EXISTS (TABLE built EXCEPT TABLE stored));
SELECT expect('a spread gives the same bins', bool_and(detmphf_lookup(spread, k) = bin)) FROM bins, spread;
SELECT expect('an untyped literal is a key', bool_and(detmphf_get(words, '7') = 'key 7')) FROM stored;

-- CHANGE
INSERT INTO source VALUES (5000, 'another', ROW(1, '{}'));
DELETE FROM stored;
INSERT INTO stored TABLE built;
