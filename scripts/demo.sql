-- What "make demo" shows.  It needs an empty database with the extension.
\set ON_ERROR_STOP on
\set SHOW_CONTEXT never
\pset footer off
\pset pager off

\echo
\echo '1. One join, before and after one CREATE INDEX'
\echo
CREATE TABLE words (word text);
\copy words FROM '/usr/share/dict/american-english-insane'
CREATE TABLE lexicon AS SELECT word, length(word) AS letters FROM words;
CREATE TABLE corpus AS SELECT word FROM words, generate_series(1, 5) copy ORDER BY hashtextextended(word, copy);
VACUUM ANALYZE words, lexicon, corpus;
\echo 'lexicon has the words of an English word list, and corpus has each of them five times.'
\echo
\set join 'SELECT count(*), round(avg(letters), 2) AS letters FROM corpus JOIN lexicon USING (word) WHERE letters > 16'

\set ECHO queries
EXPLAIN (COSTS OFF) :join;
\timing on
:join;
CREATE INDEX ON lexicon USING detmphf (word);
:join;
\timing off
EXPLAIN (COSTS OFF) :join;
\set ECHO none

\echo '2. The word list becomes a minimal perfect hash function'
\echo
\set ECHO queries
\timing on
CREATE TABLE hashed AS SELECT detmphf_agg(word) AS f FROM words;
\timing off
SELECT keys, bytes, round(bits_per_key::numeric, 2) AS bits_per_key, layout
FROM hashed, detmphf_info(f);
SELECT word, detmphf_lookup(f, word) AS slot
FROM hashed, unnest(ARRAY['minimal', 'perfect', 'hash']) AS word;
SELECT count(*) AS words, count(DISTINCT slot) AS slots, min(slot), max(slot)
FROM hashed, words, detmphf_lookup(f, word) AS slot;
\set ECHO none

\echo '3. The IEEE register of network vendors becomes a function'
\echo
CREATE TABLE oui (registry text, prefix text, company text, address text);
\copy oui FROM '/usr/share/ieee-data/oui.csv' (FORMAT csv, HEADER)

\echo 'Some prefixes have several owners, so the first attempt is refused.'
\echo
\set ECHO queries
\set ON_ERROR_STOP off
SELECT detmphf_create_function('vendor', 'SELECT prefix, company FROM oui');
\set ON_ERROR_STOP on
\echo
SELECT detmphf_create_function('vendor',
    'SELECT DISTINCT ON (prefix) prefix, company FROM oui ORDER BY prefix, company');
CREATE TABLE devices (
    mac macaddr,
    company text GENERATED ALWAYS AS (vendor(upper(left(replace(mac::text, ':', ''), 6)))) STORED);
INSERT INTO devices VALUES ('00:d0:ef:12:34:56'), ('b8:27:eb:00:00:01'), ('02:00:00:00:00:01') RETURNING *;
\set ECHO none

\echo '4. Four indexes on the word list, each probed once for every word'
\echo
CREATE TABLE probes AS SELECT word FROM words ORDER BY md5(word);
VACUUM ANALYZE probes;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_memoize = off;
SET detmphf.enable_join = off;
SET jit = off;
SET max_parallel_workers_per_gather = 0;
SET max_parallel_maintenance_workers = 0;

CREATE FUNCTION try_index(definition text, OUT build_ms integer, OUT size text, OUT hits bigint, OUT probe_ms integer)
LANGUAGE plpgsql AS $$
DECLARE
    started timestamptz := clock_timestamp();
BEGIN
    EXECUTE 'CREATE INDEX words_index ON words USING ' || definition;
    build_ms := 1000 * extract(epoch FROM clock_timestamp() - started);
    size := pg_size_pretty(pg_relation_size('words_index'::text));
    started := clock_timestamp();
    EXECUTE 'SELECT count(*) FROM probes JOIN words USING (word)' INTO hits;
    probe_ms := 1000 * extract(epoch FROM clock_timestamp() - started);
    DROP INDEX words_index;
END $$;

SELECT definition AS "CREATE INDEX ON words USING", trial.*
FROM unnest(ARRAY['btree (word)', 'hash (word)', 'detmphf (word)', 'detmphf (word) WITH (store_keys = off)'])
         AS definition,
     try_index(definition) AS trial;
