-- A stored value is detoasted once, and is never stale.
CREATE TABLE cached (id integer PRIMARY KEY, d bytea);
CREATE FUNCTION pg_temp.dictionary(answer bigint) RETURNS bytea LANGUAGE sql
RETURN (SELECT detmphf_dict_agg(i, CASE WHEN i = 1 THEN answer ELSE hashint4extended(i, 0) END) FROM generate_series(1, 50000) i);
CREATE FUNCTION pg_temp.answer(wanted integer) RETURNS bigint LANGUAGE sql
AS 'SELECT detmphf_get(d, 1, NULL::bigint) FROM cached WHERE id = wanted';
CREATE FUNCTION pg_temp.toast_reads() RETURNS bigint LANGUAGE sql
RETURN (SELECT pg_stat_get_xact_tuples_fetched(indexrelid) FROM pg_class JOIN pg_index ON indrelid = reltoastrelid WHERE oid = 'cached'::regclass);
CREATE TEMP VIEW cache AS
SELECT count(*) AS entries, coalesce(sum(total_bytes), 0) AS bytes FROM pg_backend_memory_contexts WHERE name = 'detmphf cached value';
INSERT INTO cached SELECT i, pg_temp.dictionary(i) FROM generate_series(1, 8) i;

-- A value has some 260 chunks.  Later statements read only the first.
BEGIN;
SELECT pg_temp.toast_reads() AS before \gset
SELECT pg_temp.answer(1);
SELECT pg_temp.toast_reads() - :before > 200 AS read_whole, pg_temp.toast_reads() AS before \gset
SELECT :'read_whole' AS read_whole, pg_temp.answer(1);
SELECT pg_temp.toast_reads() - :before AS chunks_read_again;

-- Nor is a column that alternates between values read for each row, even with no cache.
SET LOCAL detmphf.cache_size = 0;
SELECT pg_temp.toast_reads() AS before \gset
SELECT sum(detmphf_get((SELECT d FROM cached WHERE id = 1 + i % 3), 1, 0)) FROM generate_series(1, 3000) i;
SELECT pg_temp.toast_reads() - :before < 1000 AS each_read_once;
COMMIT;

UPDATE cached SET d = pg_temp.dictionary(10) WHERE id = 1;
SELECT pg_temp.answer(1) AS after_update;
BEGIN;
UPDATE cached SET d = pg_temp.dictionary(20) WHERE id = 1;
SELECT pg_temp.answer(1) AS before_rollback;
ROLLBACK;
SELECT pg_temp.answer(1) AS after_rollback;
VACUUM FULL cached;
SELECT pg_temp.answer(1) AS after_vacuum_full;
ALTER TABLE cached ALTER d TYPE bytea USING pg_temp.dictionary(id * 100);
SELECT pg_temp.answer(1) AS after_rewrite;

-- The cache keeps to its size.
SET detmphf.cache_size = '2MB';
SELECT sum(pg_temp.answer(id)) FROM cached;
SELECT entries, bytes <= 2 * 1024 * 1024 AS within_size FROM cache;
SET detmphf.cache_size = 0;
SELECT entries FROM cache;
RESET detmphf.cache_size;

-- An error leaves nothing pinned.
SELECT detmphf_get(d, 1) FROM cached;
SET detmphf.cache_size = 0;
SELECT entries FROM cache;
RESET detmphf.cache_size;

-- Compressed values, in the row and out of it.
TRUNCATE cached;
INSERT INTO cached SELECT n, detmphf_dict_agg(i, repeat('x', 200) || n) FROM unnest('{30,31,3000,3001}'::int[]) n, generate_series(1, n) i GROUP BY n;
SELECT id, pg_column_size(d) < length(d) AS compressed, pg_column_size(d) < 2000 AS in_the_row,
       bool_and(detmphf_get(d, k) = repeat('x', 200) || id) AS right
FROM cached, generate_series(1, 30) k GROUP BY id ORDER BY id;

-- A PL/pgSQL variable may change between calls, and keep its address.
CREATE FUNCTION pg_temp.follows_variable() RETURNS bigint[] LANGUAGE plpgsql AS $$
DECLARE
  d bytea;
  seen bigint[];
BEGIN
  FOR i IN 1 .. 8 LOOP
    d := NULL;
    d := pg_temp.dictionary(i);
    seen := seen || detmphf_get(d, 1, NULL::bigint);
  END LOOP;
  RETURN seen;
END $$;
SELECT pg_temp.follows_variable();

-- lz4 starts these values alike, with the length of a long run of literals.  A server without lz4 uses pglz.
CREATE TABLE alike (id integer, d bytea);
DO $$ BEGIN ALTER TABLE alike ALTER d SET COMPRESSION lz4; EXCEPTION WHEN feature_not_supported THEN RAISE LOG 'skipped: no lz4'; END $$;
INSERT INTO alike
SELECT id, detmphf_dict_agg(md5(i::text)::uuid, CASE WHEN i = 1 THEN 'answer of dictionary ' || id ELSE 'value number ' || i % 10 || repeat('-', 30) END, 'signature=polynomial')
FROM generate_series(1, 4) id, generate_series(1, 50000) i GROUP BY id;
SELECT id, detmphf_get(d, md5('1')::uuid), pg_column_size(d) < length(d) AS compressed FROM alike ORDER BY id;

-- A procedure's variable holds the compressed bytes, and each value takes the address of the last.
CREATE PROCEDURE pg_temp.through_variable(INOUT seen text[] DEFAULT NULL) LANGUAGE plpgsql AS $$
DECLARE
  v bytea;
BEGIN
  FOR i IN 0 .. 23 LOOP
    v := NULL;
    SELECT d INTO v FROM alike WHERE id = 1 + i % 4;
    seen := seen || right(detmphf_get(v, md5('1')::uuid), 1);
  END LOOP;
END $$;
SELECT entries AS before FROM cache \gset
CALL pg_temp.through_variable();
SELECT entries - :before AS each_cached_once FROM cache;

-- Even the same header is not taken on trust by a later statement.
UPDATE alike SET d = (SELECT set_byte(d, 1000, get_byte(d, 1000) # 1) FROM alike WHERE id = 1);
\set VERBOSITY terse
CALL pg_temp.through_variable();
\set VERBOSITY default

DROP TABLE alike;
DROP FUNCTION pg_temp.toast_reads();
DROP TABLE cached;
