-- Where the planner offers the join node, what it asks of it, and what EXPLAIN shows.
CREATE SCHEMA join_plans;
SET search_path = join_plans, public;
\i test/join_helpers.sql
CREATE TEMPORARY TABLE f AS SELECT i AS id, i % 1200 AS k, 'f' || i AS s FROM generate_series(1, 6000) i;
CREATE TEMPORARY TABLE d AS SELECT i AS k, i % 10 AS v, 'd' || i AS s FROM generate_series(1, 1000) i;
CREATE INDEX d_k ON d USING detmphf (k) INCLUDE (v);
VACUUM ANALYZE f, d;

-- Left alone, the planner picks it, and the setting turns it off.
EXPLAIN (COSTS OFF) SELECT sum(v) FROM f JOIN d USING (k);
EXPLAIN (COSTS OFF) SELECT f.id FROM f WHERE k IN (SELECT k FROM d);
EXPLAIN (COSTS OFF) SELECT f.id FROM f WHERE NOT EXISTS (SELECT FROM d WHERE d.k = f.k);
SET detmphf.enable_join = off;
SELECT count(*) AS nodes FROM plan_of('SELECT sum(v) FROM f JOIN d USING (k)') line WHERE line LIKE '%detmphf join%';
RESET detmphf.enable_join;

-- One method of joining that is left on was asked for.  The node also stays out when indexes are to be left alone.
BEGIN;
SELECT turned_off, uses_node('SELECT sum(v) FROM f JOIN d USING (k)' || left(applied, 0))
FROM unnest(ARRAY['hashjoin', 'hashjoin nestloop', 'hashjoin mergejoin', 'mergejoin nestloop', 'hashjoin mergejoin nestloop',
		'indexscan', 'indexscan indexonlyscan']) turned_off,
	LATERAL (SELECT string_agg(set_config('enable_' || name, (name <> ALL (string_to_array(turned_off, ' ')))::text, true), '')
		FROM unnest('{hashjoin,mergejoin,nestloop,indexscan,indexonlyscan}'::text[]) name) s (applied);
COMMIT;

-- Plan viewers find the table and the index under the names that they know.
SELECT m ->> 'Relation Name' AS relation, m ->> 'Index Name' AS index
FROM measured('SELECT v FROM f JOIN d USING (k)') m;

-- EXPLAIN names the field of an anonymous record, whether that is made below the join or by it.
BEGIN;
SELECT force_node(true);
SELECT uses_node(query), (SELECT line FROM plan_of(query, 'VERBOSE, COSTS OFF') line WHERE line ~ 'Output' LIMIT 1) FROM unnest(ARRAY[
	'WITH w AS MATERIALIZED (SELECT k, g AS r FROM (SELECT k, id FROM f) g) SELECT (r).id + v FROM w JOIN d USING (k)',
	'WITH w AS MATERIALIZED (SELECT g AS r FROM (SELECT k, id FROM f OFFSET 0) g JOIN d USING (k)) SELECT (r).id FROM w']) query;
COMMIT;

-- Each kind of condition has its place.
BEGIN;
SELECT force_node(true);
EXPLAIN (COSTS OFF) SELECT f.id FROM f LEFT JOIN d ON d.k = f.k + 1 AND d.v > 2 AND d.v < f.id WHERE coalesce(d.v, 0) < 9;

-- In a subquery and in a WITH query, whose tables are numbered anew in the finished plan.
SELECT line FROM plan_of('WITH w AS MATERIALIZED (SELECT a.id, b.v FROM f a JOIN d b USING (k))
	SELECT (SELECT max(y.s) FROM f x JOIN d y ON y.k = x.k AND y.v = w.v AND y.s > (SELECT min(z.s) FROM d z WHERE z.v = x.id)) FROM w',
	'VERBOSE, COSTS OFF') line WHERE line ~ 'Index|Output: [ab]\.id, b';
COMMIT;

-- EXPLAIN ANALYZE names the columns that a key passes to its subplan.
SELECT jsonb_path_query(measured('SELECT f.id FROM f JOIN d ON d.k = (SELECT f.k + 1)'),
	'$.Plans[*] ? (@."Parent Relationship" == "SubPlan").Output') AS output;

-- Left alone, a join of many outer rows loads at once, and one of few never does.
SELECT rows, way_of(m) AS way, m -> 'Loaded Rows' AS loaded_rows
FROM unnest('{3,6000}'::int[]) rows, measured(format('SELECT d.s FROM f LEFT JOIN d USING (k) WHERE id <= %s', rows)) m;

-- It loads after just as many rows as it is told to.
BEGIN;
SELECT n, way_of(m) AS way, m -> 'Probes Before Loading' AS probes FROM unnest('{0,1,2,9,700,5999,6000}'::int[]) n,
	LATERAL (SELECT ask_for('switched', n), measured('SELECT d.s FROM f LEFT JOIN d ON d.k = f.id' || left(n::text, 0))) s (asked, m);
COMMIT;

-- In probing, a covered join leaves a vacuumed table alone, and any other fetches each match.
SET detmphf.join_load_after = 2147483647;
SELECT columns, m -> 'Probes' AS probes, least((m -> 'Heap Fetches')::int, 5000) AS fetches, (m -> 'Memory Usage')::int > 0 AS has_memory
FROM unnest(ARRAY['d.v', 'd.s']) columns, measured(format('SELECT %s FROM f LEFT JOIN d USING (k)', columns)) m;
RESET detmphf.join_load_after;

-- Target lists.  Those with no node are the ones that it declines.
SELECT what, nodes, rows, ways FROM (VALUES
	('nothing', 'SELECT FROM f JOIN d USING (k)'),
	('every column, and one twice', 'SELECT f.*, d.*, d.v FROM f JOIN d ON f.k = d.k'),
	('a column that only a condition uses', 'SELECT f.id FROM f JOIN d ON f.k = d.k AND f.s > d.s'),
	('whole outer row and system columns', 'SELECT f, f.ctid, f.tableoid, d.v FROM f LEFT JOIN d USING (k)'),
	('whole inner row', 'SELECT d FROM f LEFT JOIN d USING (k)'),
	('inner system column', 'SELECT d.ctid, d.tableoid, d.xmin, d.cmin FROM f LEFT JOIN d USING (k)'),
	('a row as JSON', 'SELECT to_jsonb(d) FROM f LEFT JOIN d USING (k)'),
	('a lateral row as JSON', 'SELECT to_json(e) FROM f LEFT JOIN LATERAL (SELECT v FROM d WHERE d.k = f.k) e ON true'),
	('set-returning function', 'SELECT generate_series(f.id % 2, d.v) FROM f JOIN d USING (k)'),
	('expression of a missing row', 'SELECT coalesce(d.v, 77), d.k IS NULL FROM f LEFT JOIN d USING (k)'),
	('inner placeholder', 'SELECT x.c FROM f LEFT JOIN (SELECT k, coalesce(v, 5) AS c FROM d) x USING (k)'),
	('outer placeholder', 'SELECT x.c, d.v FROM f LEFT JOIN (SELECT id, coalesce(k, 5) AS c FROM f) x ON x.id = f.id * 2
		LEFT JOIN d ON d.k = coalesce(x.c, 1) WHERE f.id % 99 = 0'),
	('placeholder of an inner join', 'SELECT g.id, x.c FROM f g LEFT JOIN
		(SELECT f.id, coalesce(f.id + d.v, 0) AS c FROM f JOIN d USING (k)) x USING (id) WHERE g.id % 99 = 0'),
	('placeholder of a left join', 'SELECT g.id, x.c FROM f g LEFT JOIN
		(SELECT f.id, coalesce(f.id + d.v, 0) AS c FROM f LEFT JOIN d USING (k)) x USING (id) WHERE g.id % 99 = 0'),
	('left joins that commute', 'SELECT f.id, a.v, b.v FROM f LEFT JOIN (d a LEFT JOIN d b ON b.k = a.v) ON a.k = f.k'),
	('a left join in a chain', 'SELECT f.id, a.v, b.v FROM f LEFT JOIN d a ON a.k = f.k LEFT JOIN d b ON b.k = a.v
		WHERE a.v IS DISTINCT FROM b.k'),
	('columns of an anti join', 'SELECT f.id, d.v FROM f LEFT JOIN d ON d.k = f.k WHERE d.k IS NULL'),
	('grouping sets', 'SELECT d.v, f.k % 2, count(*) FROM f LEFT JOIN d USING (k) GROUP BY ROLLUP (1, 2)'),
	('an outer union', 'SELECT u.k, d.v FROM (SELECT k FROM f UNION ALL SELECT id + 1 FROM f) u LEFT JOIN d USING (k)')
	) t (what, query), compared(query);

-- Conditions.
SELECT what, nodes, rows, ways FROM (VALUES
	('on the inner table', 'SELECT f.id FROM f JOIN d USING (k) WHERE d.v = 3 AND d.s LIKE ''d1%'''),
	('in ON, which keeps outer rows', 'SELECT d.v FROM f LEFT JOIN d ON d.k = f.k AND d.v + f.id % 2 = 3'),
	('in WHERE, which drops them', 'SELECT d.v FROM f LEFT JOIN d ON d.k = f.k WHERE coalesce(d.v, 3) + f.id % 2 = 3'),
	('an equality in WHERE is no key', 'SELECT d.v FROM f LEFT JOIN d ON d.v = f.id WHERE d.k = f.k IS NOT FALSE'),
	('a subplan', 'SELECT f.id FROM f JOIN d ON d.k = f.k + 1 AND d.v NOT IN (SELECT id FROM f WHERE id < 4)'),
	('a subplan in the key, below the top of the query', 'SELECT f.id FROM f JOIN d ON d.k = (SELECT f.k + 1)'),
	('one to be tested once', 'SELECT f.id FROM f JOIN d USING (k) WHERE current_user = ''nobody'''),
	('a lateral reference', 'SELECT x.* FROM (VALUES (1), (2)) o (n), LATERAL (SELECT o.n, d.v FROM f LEFT JOIN d
		ON d.k = f.k + o.n WHERE f.id % 2 = o.n - 1 OFFSET 0) x'),
	('a volatile one on the inner table', 'SELECT d.v FROM f LEFT JOIN d ON d.k = f.k AND d.v < 5 + random() * 0'),
	('a sampled inner table', 'SELECT d.v FROM f LEFT JOIN d TABLESAMPLE bernoulli (50) REPEATABLE (1) ON d.k = f.k AND d.v < 0'),
	('a full join', 'SELECT f.id, d.v FROM f FULL JOIN d USING (k)'),
	('a right join', 'SELECT f.id, d.v FROM d RIGHT JOIN f USING (k)'),
	('a semi join that could be turned round', 'SELECT d.v FROM d WHERE k IN (SELECT k FROM d e WHERE e.v = 1)')
	) t (what, query), compared(query);

-- An inner table that a constraint proves empty matches nothing.
ALTER TABLE d ALTER v SET NOT NULL, ADD CHECK (v >= 0);
SET constraint_exclusion = on;
SELECT condition, l.rows AS matched, a.rows AS unmatched FROM unnest(ARRAY['d.v IS NULL', 'd.v < 0']) condition,
	compared(format('SELECT FROM f LEFT JOIN d ON d.k = f.k AND %s WHERE coalesce(d.s, '''') <> ''''', condition)) l,
	compared(format('SELECT FROM f WHERE NOT EXISTS (SELECT FROM d WHERE d.k = f.k AND %s)', condition)) a;
RESET constraint_exclusion;

-- Planning looks at each WITH query once, however many ways lead to it.
SELECT nodes, rows FROM compared((SELECT 'WITH w0 AS (SELECT k FROM d WHERE k < 9), '
	|| string_agg(format('w%s AS MATERIALIZED (SELECT k FROM w%s WHERE k < 5 UNION ALL SELECT k FROM w%2$s WHERE k >= 5)', n, n - 1), ', ')
	|| ' SELECT v FROM w40 JOIN d USING (k)' FROM generate_series(1, 40) n));

-- A clause that a parameterized scan of the outer side would enforce is not lost.
CREATE INDEX ON f (id);
SELECT * FROM compared('SELECT d.v FROM (VALUES (5), (6), (7)) o (n) LEFT JOIN (f JOIN d USING (k)) ON f.id = o.n');

-- The outer order is kept, and the planner knows.
BEGIN;
SELECT force_node(true);
SET LOCAL enable_sort = off;
EXPLAIN (COSTS OFF) SELECT f.id, d.v FROM f JOIN d USING (k) ORDER BY f.id DESC;
SELECT ids = ARRAY(SELECT unnest(ids) ORDER BY 1 DESC) AS in_order, cardinality(ids)
FROM (SELECT ARRAY(SELECT f.id FROM f JOIN d USING (k) ORDER BY f.id DESC) AS ids) a;
COMMIT;

-- A node that is disabled below it still counts against the plan.
SET enable_seqscan = off;
SELECT count(*) AS sequential_scans FROM plan_of('SELECT sum(v) FROM f JOIN d USING (k) WHERE id > 0') line
WHERE line ~ '(Seq Scan|detmphf scan\)) on f';
RESET enable_seqscan;

-- A partitioned table is joined as a whole, or pair by pair.
CREATE TABLE pf (id int, k int) PARTITION BY HASH (k);
CREATE TABLE pd (k int, v int) PARTITION BY HASH (k);
CREATE TABLE pf0 PARTITION OF pf FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE pf1 PARTITION OF pf FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE pd0 PARTITION OF pd FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE pd1 (gone int, v int, k int);
ALTER TABLE pd1 DROP gone;
ALTER TABLE pd ATTACH PARTITION pd1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO pf SELECT id, k FROM f;
INSERT INTO pd SELECT k, v FROM d;
CREATE INDEX ON pd USING detmphf (k);
ANALYZE pf, pd;
SELECT * FROM compared('SELECT pf.id, pd.v FROM pf LEFT JOIN pd USING (k)');
SELECT * FROM compared('SELECT f.id, pd, pd.tableoid, pd.ctid FROM f JOIN pd USING (k)');

-- Partitions may be pruned when the plan is made, when it starts, or in each rescan.
CREATE FUNCTION late(n int) RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN n; END';
SELECT keys, nodes, rows, ways FROM unnest(ARRAY['1, 1', 'late(1), late(1)', 'late(3), late(3)', 'late(NULL), late(NULL)', 'n, n']) keys,
	compared(format('SELECT (SELECT sum(v) FROM f LEFT JOIN pd ON pd.k = f.k AND pd.k IN (%s) WHERE id > n) FROM generate_series(1, 4) n',
		keys));

-- Each partition needs the index.
CREATE TABLE pe (k int, v int) PARTITION BY RANGE (k);
CREATE TABLE pe0 PARTITION OF pe FOR VALUES FROM (0) TO (500);
CREATE TABLE pe1 PARTITION OF pe DEFAULT;
INSERT INTO pe SELECT k, v FROM d;
CREATE INDEX ON pe0 USING detmphf (k);
SELECT condition, nodes, rows FROM unnest(ARRAY['true', 'pe.k BETWEEN 0 AND 499']) condition,
	compared('SELECT f.id, pe.v FROM f JOIN pe USING (k) WHERE ' || condition);
SET enable_partitionwise_join = on;
SELECT * FROM compared('SELECT pf.id, pd.v FROM pf LEFT JOIN pd USING (k)');
SELECT * FROM compared('SELECT pf.id, d.v FROM pf LEFT JOIN d USING (k)');

-- Under Gather each worker joins its share, and the counters add up.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT * FROM compared('SELECT pf.id, pd.v FROM pf LEFT JOIN pd USING (k)');
RESET enable_partitionwise_join;
CREATE TABLE shared_d AS TABLE d;
CREATE INDEX ON shared_d USING detmphf (k) INCLUDE (v);
ANALYZE shared_d;
SET parallel_leader_participation = off;
SELECT * FROM compared('SELECT a.v, b.s FROM pf JOIN shared_d a USING (k) LEFT JOIN shared_d b ON b.k = pf.id');
SET detmphf.join_load_after = 2147483647;
SELECT m -> 'Parallel Aware' AS parallel, m -> 'Probes' AS probes, least((m -> 'Heap Fetches')::int, 5000) AS fetches
FROM measured('SELECT max(s) FROM pf LEFT JOIN shared_d USING (k)') m;

-- Each worker that gets a row loads all of the inner side.
SET detmphf.join_load_after = 0;
SELECT m -> 'Parallel Aware' AS parallel, way_of(m) AS way, (m -> 'Loaded Rows')::int IN (1000, 2000) AS whole_copies
FROM measured('SELECT max(s) FROM pf LEFT JOIN shared_d USING (k)') m;
RESET detmphf.join_load_after;

-- A Gather starts its workers anew for each row of a nested loop.
SET enable_material = off;
\set regathered 'SELECT * FROM (SELECT sum(v) FROM pf JOIN shared_d USING (k) WHERE v < 3) s RIGHT JOIN (VALUES (1), (2), (3)) o ON true'
SELECT * FROM compared(:'regathered');
BEGIN;
SELECT force_node(true);
SELECT jsonb_path_query(analyzed(:'regathered'), 'strict $.** ? (@."Node Type" == "Gather")."Actual Loops"') AS gathers;
COMMIT;

DROP TABLE f, d;
SET client_min_messages = warning;
DROP SCHEMA join_plans CASCADE;
