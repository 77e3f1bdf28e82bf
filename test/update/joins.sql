-- The join node over indexes that an earlier release built and added to.  See test/t/update.pl.

-- STORE
CREATE TABLE inner_rows (k bigint, word text, v integer) WITH (autovacuum_enabled = off);
INSERT INTO inner_rows SELECT i % 2500, 'w' || i, i FROM generate_series(1, 3000) i;
CREATE INDEX by_k ON inner_rows USING detmphf (k) INCLUDE (v);
CREATE INDEX by_word ON inner_rows USING detmphf (word) WITH (store_keys = off);
DELETE FROM inner_rows WHERE v % 11 = 0;
VACUUM ANALYZE inner_rows;
INSERT INTO inner_rows SELECT i, 'w' || i, i FROM generate_series(3001, 3300) i;
CREATE TABLE outer_rows AS SELECT i % 4000 AS k, 'w' || i AS word FROM generate_series(1, 8000) i;
ANALYZE outer_rows;
CREATE TABLE queries AS SELECT unnest(ARRAY[
	'SELECT o.k, i.v FROM outer_rows o JOIN inner_rows i USING (k)',
	'SELECT o.k, i.v FROM outer_rows o LEFT JOIN inner_rows i USING (word)',
	'SELECT o.k, 0 AS v FROM outer_rows o WHERE NOT EXISTS (SELECT FROM inner_rows i WHERE i.k = o.k)']) AS query;
CREATE FUNCTION answer(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	digest text;
BEGIN
	EXECUTE format('SELECT md5(array_agg(q ORDER BY k, v)::text) FROM (%s) q', query) INTO digest;
	RETURN digest;
END$$;
CREATE FUNCTION plan(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	plan json;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
	RETURN plan;
END$$;

-- CHECK
\if :new_library
SET detmphf.enable_join = off;
\endif
CREATE TEMP TABLE wanted AS SELECT query, answer(query) FROM queries;
SET enable_hashjoin = off;
SET enable_mergejoin = off;
\if :new_library
RESET detmphf.enable_join;
SET enable_nestloop = off;
SET detmphf.join_load_after = 2147483647;
SELECT expect('probing: ' || query, plan(query) LIKE '%"Probed"%' AND answer(query) = answer) FROM wanted;
SET detmphf.join_load_after = 1000;
SELECT expect('loading: ' || query, plan(query) LIKE '%"Loaded"%' AND answer(query) = answer) FROM wanted;
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SELECT expect('giving up: ' || query, plan(query) LIKE '%"Too Large"%' AND answer(query) = answer) FROM wanted;
RESET work_mem;
RESET detmphf.join_load_after;
\endif
SELECT expect('the answer is right: ' || query, answer(query) = answer) FROM wanted;

-- CHANGE
INSERT INTO inner_rows SELECT i, 'w' || i, i FROM generate_series(3301, 3900) i;
UPDATE inner_rows SET v = -v WHERE v % 13 = 0;
VACUUM inner_rows;
DELETE FROM inner_rows WHERE v % 17 = 0;
