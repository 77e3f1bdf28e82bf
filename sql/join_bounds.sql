-- What a join takes stays bounded, as its counters show: fetches, tests, pages and memory.
CREATE SCHEMA join_bounds;
SET search_path = join_bounds, public;
\i test/join_helpers.sql
SET max_parallel_workers_per_gather = 0;
SET hash_mem_multiplier = 1;
SET work_mem = '256kB';

-- The pages are those that the node itself reads, without its children's.
CREATE FUNCTION counted(query text, OUT way text, OUT rows int, OUT fetches int, OUT tests int, OUT pages int, OUT kb int)
LANGUAGE plpgsql AS $$
DECLARE
	node jsonb;
BEGIN
	PERFORM force_node(true);
	EXECUTE format('EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) %s', query) INTO node;
	node := jsonb_path_query_first(node, 'strict $.** ? (@."Custom Plan Provider" == "detmphf join")');
	way := node->>'Inner Side';
	rows := (node->'Actual Rows')::numeric;
	fetches := node->'Heap Fetches';
	tests := (node->'Rows Removed by Join Filter')::numeric;
	kb := node->'Memory Usage';
	pages := sum(sign * ((plan->'Local Hit Blocks')::int + (plan->'Local Read Blocks')::int))
	FROM (SELECT 1, node UNION ALL SELECT -1, jsonb_array_elements(node->'Plans')) plans (sign, plan);
END $$;

-- None of these inner sides fits.
SET detmphf.join_load_after = 0;
CREATE TEMPORARY TABLE f AS SELECT i AS id, i % 20 AS common, i + 1000000 AS absent FROM generate_series(1, 20000) i;

-- Each of 20 keys comes 1,000 times.  One match settles a row, and an absent key reads none of them.
CREATE TEMPORARY TABLE repeated AS SELECT i % 20 AS k, i AS v FROM generate_series(1, 20000) i;
CREATE INDEX ON repeated USING detmphf (k);
VACUUM ANALYZE f, repeated;
SELECT way, rows, fetches < 100 AS few_fetches, pages < 1000 AS few_pages
FROM counted('SELECT FROM f WHERE NOT EXISTS (SELECT FROM repeated WHERE k = common)');
SELECT way, rows, fetches, pages < 1000 AS few_pages
FROM counted('SELECT FROM f WHERE NOT EXISTS (SELECT FROM repeated WHERE k = absent)');

-- A condition rejects nearly all of those rows.  The table has other rows, which pass.
INSERT INTO repeated SELECT i, -i FROM generate_series(100, 20000) i;
REINDEX TABLE repeated;
VACUUM ANALYZE repeated;
SELECT way, rows, fetches < 3 * 20000 AS few_fetches, tests < 3 * 20000 AS few_tests, pages < 20000 AS few_pages
FROM counted('SELECT v FROM f LEFT JOIN repeated ON k = common AND v <= 20');

-- One row has 500 old versions that cannot go yet, and a twentieth of the outer rows want it.
CREATE TEMPORARY TABLE versions AS SELECT i AS k, i AS v, i AS w FROM generate_series(0, 19999) i;
CREATE INDEX ON versions USING detmphf (k) INCLUDE (v);
VACUUM ANALYZE versions;
BEGIN;
DO $$ BEGIN FOR i IN 1..500 LOOP UPDATE versions SET v = v + 1 WHERE k = 1; END LOOP; END $$;
SELECT way, rows, fetches < 2000 AS few_fetches, pages < 2000 AS few_pages
FROM counted('SELECT v FROM f LEFT JOIN versions ON k = common');
SELECT way, rows, fetches < 20000 + 2000 AS few_fetches, pages < 2000 AS few_pages
FROM counted('SELECT w FROM f LEFT JOIN versions ON k = common');
ROLLBACK;

-- Every entry is pending.  A page is read once for a batch of thousands of rows.
CREATE TEMPORARY TABLE pending AS SELECT 0 AS k, 0 AS v;
CREATE INDEX pending_k ON pending USING detmphf (k) INCLUDE (v);
INSERT INTO pending SELECT i, i FROM generate_series(1, 20000) i;
VACUUM ANALYZE pending;
SELECT way, rows, pending_pages > 40 AS has_many, pages < 15 * pending_pages AS few_pages
FROM counted('SELECT v FROM f LEFT JOIN pending ON k = id'), detmphf_index_info('pending_k');

-- If the rows do not fit, a filter of their keys may.  It is made once many outer rows have found no match.
SET detmphf.join_load_after = 100;
SELECT node->>'Inner Side' AS way, (node->'Rows Removed by Key Filter')::int > 17000 AS filters, (node->'Probes')::int < 3000 AS few_probes
FROM measured('SELECT v FROM f JOIN versions ON k = absent') node;

-- Memory stays within the limit in each way.
CREATE TEMPORARY TABLE wide AS SELECT i AS k, repeat(md5(i::text), 30) AS body FROM generate_series(1, 2000) i;
CREATE INDEX ON wide USING detmphf (k);
CREATE TEMPORARY TABLE parted (k int, v int) PARTITION BY HASH (k);
SELECT format('CREATE TEMPORARY TABLE parted_%s PARTITION OF parted FOR VALUES WITH (MODULUS 8, REMAINDER %1$s)', n)
FROM generate_series(0, 7) n \gexec
INSERT INTO parted SELECT i, i FROM generate_series(1, 20000) i;
CREATE INDEX ON parted USING detmphf (k) INCLUDE (v);
VACUUM ANALYZE wide, parted;
CREATE FUNCTION memory_of(query text, load_after int, limit_kb int) RETURNS text LANGUAGE sql AS $$
	SELECT set_config('detmphf.join_load_after', load_after::text, true), set_config('work_mem', limit_kb::text, true);
	SELECT way || CASE WHEN kb > limit_kb THEN format(', with %s kB of %s', kb, limit_kb) ELSE '' END FROM counted(query)
$$;
SELECT name, memory_of(query, 2147483647, 256) AS probing, memory_of(query, 500, 256) AS small,
	memory_of(query, 500, 2560) AS large
FROM (VALUES
	('narrow', 'SELECT v FROM f JOIN versions ON k = id'),
	('pending', 'SELECT v FROM f JOIN pending ON k = id'),
	('rejected', 'SELECT v FROM f LEFT JOIN repeated ON k = id % 200 AND v <= 1000'),
	('partitioned', 'SELECT v FROM f LEFT JOIN parted ON k = id'),
	('wide inner rows', 'SELECT body FROM f LEFT JOIN wide ON k = id % 2000'),
	('wide outer rows', 'SELECT body, v FROM wide LEFT JOIN versions USING (k)')) queries (name, query);

-- Left to itself, the join runs a condition about once for each of 2,000 inner rows, however many outer rows there are.
RESET detmphf.join_load_after;
RESET work_mem;
CREATE TEMPORARY TABLE names AS SELECT i AS k, md5(i::text) AS name FROM generate_series(0, 1999) i;
CREATE INDEX ON names USING detmphf (k) INCLUDE (name);
VACUUM ANALYZE names;
CREATE FUNCTION is_wanted(text) RETURNS boolean LANGUAGE plpgsql STABLE COST 1 AS $$ BEGIN RETURN $1 < '8'; END $$;
CREATE FUNCTION keys(n int) RETURNS SETOF int LANGUAGE plpgsql ROWS 5 AS $$
	BEGIN RETURN QUERY SELECT i % 2000 FROM generate_series(1, n) i; END $$;
SET track_functions = pl;
BEGIN;
SELECT way FROM counted('SELECT FROM f JOIN names ON k = id % 2000 WHERE is_wanted(name)');
SELECT pg_stat_get_xact_function_calls('is_wanted'::regproc) AS calls \gset
SELECT :calls BETWEEN 2000 AND 3 * 2000 AS few_calls;

-- Where the planner expects only a few, it first probes for about as long as loading takes.
SELECT way FROM counted('SELECT FROM keys(50000) k JOIN names USING (k) WHERE is_wanted(name)');
SELECT pg_stat_get_xact_function_calls('is_wanted'::regproc) - :calls BETWEEN 2000 AND 3 * 2000 AS few_calls;
COMMIT;

-- A node that has finished keeps next to nothing, while the query goes on.
CREATE FUNCTION kb_held() RETURNS bigint
	RETURN (SELECT sum(total_bytes) / 1024 FROM pg_backend_memory_contexts WHERE name LIKE 'detmphf join%');
CREATE FUNCTION is_freed(load_after int, OUT was_large boolean, OUT is_small boolean) LANGUAGE plpgsql AS $$
DECLARE
	c CURSOR FOR SELECT v FROM f JOIN pending ON k = id UNION ALL SELECT 0 FROM generate_series(1, 2);
BEGIN
	PERFORM force_node(true), set_config('detmphf.join_load_after', load_after::text, true);
	OPEN c;
	MOVE FORWARD 20000 IN c;
	was_large := kb_held() > 200;
	MOVE c;
	is_small := kb_held() < 20;
	CLOSE c;
END $$;
SELECT load_after, freed.* FROM unnest('{0,5000,2147483647}'::int[]) load_after, is_freed(load_after) freed;

-- A cancel stops a join amid one row's matches, none of which gives a row.  Only the first test sends it.
CREATE TEMPORARY SEQUENCE tests;
CREATE FUNCTION tests_until_cancelled(load_after int) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
	PERFORM force_node(true), set_config('detmphf.join_load_after', load_after::text, true), setval('tests', 1, false);
	PERFORM FROM f LEFT JOIN repeated ON k = common
		AND CASE WHEN nextval('tests') + 0 * (v + id) = 1 THEN NOT pg_cancel_backend(pg_backend_pid()) END
	WHERE id = 1;
	RETURN NULL;
EXCEPTION WHEN query_canceled THEN
	RETURN currval('tests');
END $$;
SELECT load_after, tests_until_cancelled(load_after) FROM unnest('{0,2147483647}'::int[]) load_after;

SET client_min_messages = warning;
DROP SCHEMA join_bounds CASCADE;
