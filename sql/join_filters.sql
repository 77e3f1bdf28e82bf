-- How far a key filter goes down the outer side.  sql/join_keys.sql tries one on every type.
CREATE SCHEMA join_filters;
SET search_path = join_filters, public;
\i test/join_helpers.sql
CREATE TABLE f AS SELECT i AS id, i % 100 AS a, nullif(i % 70, 0) AS b, 'n' || i % 100 AS name FROM generate_series(1, 4000) i;
CREATE TABLE d AS SELECT i AS k, i % 10 AS v, 'n' || i AS name FROM generate_series(0, 99) i;
CREATE TABLE unindexed AS TABLE d;
CREATE INDEX ON d USING detmphf (k);
CREATE INDEX ON d USING detmphf (name, v);
CREATE TABLE parted (LIKE f) PARTITION BY RANGE (id);
CREATE TABLE parted_first PARTITION OF parted FOR VALUES FROM (1) TO (2001);
CREATE TABLE parted_rest (name text, b int, a int, id int);
ALTER TABLE parted ATTACH PARTITION parted_rest DEFAULT;
INSERT INTO parted TABLE f;
ANALYZE f, d, unindexed, parted;
SET join_collapse_limit = 1;

-- The top join keeps a tenth of the rows.  Once it has loaded, its filter should remove most others, or is not there.
CREATE FUNCTION tried(query text, OUT rows bigint, OUT ways way[], OUT keys jsonb, OUT removes boolean) LANGUAGE plpgsql AS $$
DECLARE
	node jsonb;
BEGIN
	SELECT c.rows, c.ways INTO rows, ways FROM compared(query) c;
	PERFORM ask_for('loaded');
	node := measured(query);
	keys := node -> 'Key Filter';
	removes := (node -> 'Rows Removed by Key Filter')::int > 3000;
END $$;

SELECT what, tried.* FROM (VALUES
	('inner join', 'SELECT id FROM f JOIN d ON k = a AND v = 3'),
	('semi join', 'SELECT id FROM f WHERE EXISTS (SELECT FROM d WHERE k = a AND v = 3)'),
	('left join', 'SELECT id, v FROM f LEFT JOIN d ON k = a AND v = 3'),
	('anti join', 'SELECT id FROM f WHERE NOT EXISTS (SELECT FROM d WHERE k = a AND v = 3)'),
	('null keys', 'SELECT id FROM f JOIN d ON k = b AND v = 3'),
	('no inner row', 'SELECT id FROM f JOIN d ON k = a AND v = 11'),
	('two columns', 'SELECT id FROM f JOIN d ON d.name = f.name AND v = b'),
	('a column and a constant', 'SELECT id FROM f JOIN d ON d.name = f.name AND v = 3'),
	('a column and an expression', 'SELECT id FROM f JOIN d ON d.name = f.name AND v = a % 10 AND k < 10'),
	('only an expression', 'SELECT id FROM f JOIN d ON k = a + 1 AND v = 3')
	) t (what, query), tried(query);

-- What it goes through.
SELECT what, tried.* FROM (VALUES
	('our inner join', 'f JOIN d e ON e.k = b'),
	('our left join', 'f LEFT JOIN d e ON e.k = b AND e.v = 1 AND e.k < id'),
	('our anti join', '(SELECT * FROM f WHERE NOT EXISTS (SELECT FROM d e WHERE e.k = b AND e.v = 1)) f'),
	('our join, of a function''s rows', '(SELECT a AS id, a, a AS b FROM generate_series(1, 4000) a) f LEFT JOIN d e ON e.k = b'),
	('partitions', 'parted f'),
	('our join, of partitions', 'parted f LEFT JOIN d e ON e.k = b'),
	('a union', '(TABLE f UNION ALL TABLE parted) f')
	) t (what, outer_side), tried(format('SELECT id FROM %s JOIN d ON d.k = f.a AND d.v = 3', outer_side));

-- Where it stops.
CREATE SEQUENCE calls;
SELECT what, tried.* FROM (VALUES
	('a limit', '(SELECT * FROM f LIMIT 3500) f'),
	('an aggregate', '(SELECT count(*) AS id, a FROM f GROUP BY a) f'),
	('a window', '(SELECT row_number() OVER () AS id, a FROM f) f'),
	('a sort', '(SELECT * FROM f ORDER BY name) f'),
	('a WITH query', '(WITH w AS MATERIALIZED (TABLE f) TABLE w) f'),
	('a row lock', '(SELECT * FROM f FOR SHARE) f'),
	('a volatile function', '(SELECT * FROM f WHERE random() >= 0) f'),
	('a set-returning function', '(SELECT generate_series(1, 2) AS id, a FROM f) f'),
	('a full join', '(SELECT id, a FROM f FULL JOIN (SELECT k AS a FROM unindexed) u USING (a)) f'),
	('the nullable side', '(SELECT g.id, coalesce(e.k, 3) AS a FROM f g LEFT JOIN d e ON e.k = g.b AND e.v < 5) f')
	) t (what, outer_side), tried(format('SELECT id FROM %s JOIN d ON d.k = a AND d.v = 3', outer_side));

-- A volatile condition of a join below still runs for every row.
BEGIN;
SELECT force_node(true), ask_for('loaded');
\set counting 'SELECT FROM f LEFT JOIN d e ON e.k = a AND nextval(''calls'') > id - e.k * 0 - 9000 JOIN d ON d.k = a AND d.v = 3'
SELECT way_of(m), m -> 'Key Filter' AS keys FROM measured(:'counting') m;
SELECT last_value FROM calls;
COMMIT;

-- It goes through PostgreSQL's own joins, and the filters of two joins meet in one scan.
SET detmphf.join_load_after = 0;
\set mixed 'SELECT count(*), sum(id) FROM f JOIN d e ON e.k = b AND e.k < 35 LEFT JOIN unindexed u ON u.name = f.name AND u.v = 1 JOIN d ON d.k = a AND d.v = 3'
:mixed;
SELECT node ->> 'Index Cond' AS join, node #>> '{Plans,0,Node Type}' AS above, (node -> 'Rows Removed by Key Filter')::int > 100 AS removes,
	(SELECT (scan -> 'Actual Rows')::numeric < 500 FROM nodes_in(node, 'scan') scan) AS few_are_scanned
FROM nodes_in(analyzed(:'mixed')) node;
SET detmphf.enable_join = off;
:mixed;
RESET detmphf.enable_join;
RESET detmphf.join_load_after;

-- A rescan that changes the inner side withdraws the filter, also one that was cut short.
SELECT what, tried.* FROM (VALUES
	('whole', 'SELECT sum(id) FROM f JOIN d ON k = a AND v = n'),
	('cut short', 'SELECT sum(id) FROM (SELECT id FROM f JOIN d ON k = a AND v = n WHERE id > n ORDER BY id LIMIT 50) l'),
	('two joins', 'SELECT sum(id) FROM f JOIN d e ON e.k = b AND e.v <> n JOIN d ON d.k = a AND d.v = n / 2'),
	('the outer side alone', 'SELECT sum(id) FROM f JOIN d ON k = a AND v = 3 WHERE b > n')
	) t (what, subquery), tried(format('SELECT (%s) FROM generate_series(0, 5) n', subquery));

-- A filter may fit in memory where the rows do not.
CREATE TABLE wide AS SELECT i * 10 AS k, repeat('w', 300) AS w FROM generate_series(1, 400) i;
CREATE INDEX ON wide USING detmphf (k);
ANALYZE wide;
SELECT * FROM compared('SELECT id, w FROM f JOIN wide ON k = id');
BEGIN;
SELECT ask_for('gave up', 100);
SELECT way_of(m), (m -> 'Rows Removed by Key Filter')::int > 3000 AS removes FROM measured('SELECT id, w FROM f JOIN wide ON k = id') m;
COMMIT;

-- Each worker has a filter of its own.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
SELECT name, measured(query) -> 'Parallel Aware' AS parallel, tried.* FROM unnest('{f,parted}'::text[]) name,
	format('SELECT sum(id) FROM %s JOIN d ON k = a AND v = 3', name) query, tried(query);

SET client_min_messages = warning;
DROP SCHEMA join_filters CASCADE;
