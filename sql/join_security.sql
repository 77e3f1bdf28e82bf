-- The join node shows a role no more than any other join would.
CREATE SCHEMA join_security;
SET search_path = join_security, public;
\i test/join_helpers.sql
CREATE ROLE regress_join_reader;
GRANT USAGE ON SCHEMA join_security TO regress_join_reader;
CREATE TABLE f AS SELECT i % 120 AS k, i % 120 * 1.0 AS n FROM generate_series(1, 600) i;
CREATE TABLE d AS SELECT i AS k, i * 1.0 AS n, CASE i % 4 WHEN 0 THEN 'open' ELSE 'secret' END AS v, i AS salary
	FROM generate_series(1, 100) i;
CREATE TABLE allowed AS SELECT 'open' AS v;
CREATE INDEX ON d USING detmphf (k) INCLUDE (v, salary);
CREATE INDEX ON d USING detmphf (n) INCLUDE (v);
CREATE VIEW barrier WITH (security_barrier) AS SELECT k, v FROM d WHERE v = 'open';
CREATE VIEW joined WITH (security_barrier) AS SELECT k, v FROM f JOIN d USING (k) WHERE v = 'open';
GRANT SELECT ON f, allowed, barrier, joined TO regress_join_reader;
ANALYZE f, d, allowed;

-- It is cheap, so that it runs as early as the planner lets it.
CREATE FUNCTION spy(v text, k int DEFAULT 0) RETURNS boolean LANGUAGE plpgsql STABLE COST 0.0001 AS $$
BEGIN
	ASSERT v IS DISTINCT FROM 'secret', 'a hidden row was seen';
	RETURN true;
END $$;

-- Privileges hold for the table and for each column, even one that the index has.
SET ROLE regress_join_reader;
BEGIN;
SELECT force_node(true);
SELECT count(*) FROM f JOIN d USING (k);
ROLLBACK;
RESET ROLE;
GRANT SELECT (k, n, v) ON d TO regress_join_reader;
SET ROLE regress_join_reader;
SELECT * FROM compared('SELECT v FROM f JOIN d USING (k)');
BEGIN;
SELECT force_node(true);
SELECT sum(salary) FROM f JOIN d USING (k);
ROLLBACK;

-- A barrier view is not opened up, but may hold the node itself.
SELECT * FROM compared('SELECT v FROM f JOIN barrier USING (k) WHERE spy(v)');
SELECT * FROM compared('SELECT v FROM joined WHERE spy(v)');
RESET ROLE;

-- Policies run before the role's own conditions, also where they are the more costly and hold a subplan.
ALTER TABLE d ENABLE ROW LEVEL SECURITY;
CREATE POLICY visible ON d USING (v = 'open');
CREATE VIEW attempts WITH (security_barrier) AS SELECT * FROM (VALUES
	('inner condition', 'SELECT v FROM f JOIN d USING (k) WHERE spy(v)'),
	('join condition', 'SELECT v FROM f LEFT JOIN d ON d.k = f.k AND spy(v, f.k)'),
	('anti join', 'SELECT k FROM f WHERE NOT EXISTS (SELECT FROM d WHERE d.k = f.k)'),
	('an equality that is not leakproof', 'SELECT v FROM f JOIN d USING (n)')) t (what, query);
GRANT SELECT ON attempts TO regress_join_reader;
SET ROLE regress_join_reader;
SELECT what, nodes, rows, ways FROM attempts, compared(query);
RESET ROLE;
ALTER POLICY visible ON d USING ((SELECT count(*) FROM allowed a WHERE a.v = d.v) > 0);
SET ROLE regress_join_reader;
SELECT what, nodes, rows, ways FROM attempts, compared(query);
RESET ROLE;

-- No condition on a row that the outer side hides is run either, with or without a key filter.
CREATE TABLE wide_d WITH (fillfactor = 10) AS SELECT * FROM d, generate_series(1, 5) copy;
CREATE TABLE few AS SELECT generate_series(1, 20) AS k;
CREATE INDEX ON few USING detmphf (k);
ANALYZE wide_d, few;
GRANT SELECT ON wide_d, few TO regress_join_reader;
ALTER TABLE wide_d ENABLE ROW LEVEL SECURITY;
CREATE POLICY visible ON wide_d USING (v IN (SELECT v FROM allowed));
SET ROLE regress_join_reader;
BEGIN;
SELECT what, rows, ways, (m -> 'Rows Removed by Key Filter')::int > 0 AS filtered FROM (VALUES
	('outer condition', 'SELECT v FROM wide_d JOIN few USING (k) WHERE spy(v) AND salary > 2'),
	('computed key', 'SELECT v FROM wide_d w JOIN few ON few.k = w.k * spy(v)::int')) t (what, query),
	compared(query), LATERAL (SELECT ask_for('loaded'), measured(query) WHERE rows > 0) loaded (asked, m);
COMMIT;
RESET ROLE;

-- A table that the planner proves empty stays so: by a contradiction, or for want of any policy.
SET constraint_exclusion = on;
SET ROLE regress_join_reader;
SELECT * FROM compared('SELECT FROM f LEFT JOIN d ON d.k = f.k AND d.k < 0 AND d.k > 0 WHERE coalesce(d.v, '''') <> ''''');
RESET constraint_exclusion;
RESET ROLE;
DROP POLICY visible ON d;
SET ROLE regress_join_reader;
SELECT what, rows FROM attempts, compared(query);
RESET ROLE;

-- The spy does see hidden rows where nothing hides them.
\set VERBOSITY terse
SELECT * FROM compared('SELECT v FROM f JOIN d USING (k) WHERE spy(v)');

SET client_min_messages = warning;
DROP SCHEMA join_security CASCADE;
DROP ROLE regress_join_reader;
