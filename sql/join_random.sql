-- Random trees of joins give a role under policies the same rows with the node as without.
-- JOIN_SEED and JOIN_QUERIES in the environment choose other queries, and more of them.
CREATE SCHEMA join_random;
SET search_path = join_random, public;
\i test/join_helpers.sql
\set ECHO none
\set seed `echo "${JOIN_SEED:-1}"`
\set queries `echo "${JOIN_QUERIES:-600}"`
\i test/join_random_tables.sql
\i test/join_random_queries.sql

CREATE TABLE trials (number int, kind text, settings text, statement text, plan jsonb, fault text);

-- What a statement returns or leaves in its target, and the plan that ran.  Its writes are undone.
CREATE FUNCTION outcome(statement text, target text, explained boolean) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	result record;
BEGIN
	SET LOCAL ROLE regress_join_random;
	IF explained THEN
		SELECT analyzed(statement) AS plan INTO result;
	ELSIF target IS NULL THEN
		EXECUTE statement INTO result;
	ELSE
		EXECUTE statement;
		RESET ROLE;
		EXECUTE summary_of('TABLE ' || target) INTO result;
	END IF;
	RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
	RETURN to_jsonb(result);
END $$;

CREATE FUNCTION choose_settings(parallel boolean) RETURNS text LANGUAGE sql AS $$
	SELECT string_agg(name || ' = ' || set_config(name, value, true), ', ') FROM (VALUES
		('constraint_exclusion', one_of('on', 'on', 'off', 'partition')),
		('enable_partitionwise_join', one_of('on', 'off')),
		('enable_seqscan', one_of('on', 'on', 'on', 'on', 'off')),
		('join_collapse_limit', one_of('1', '8')),
		('max_parallel_workers_per_gather', CASE WHEN parallel THEN '2' ELSE '0' END),
		('parallel_leader_participation', one_of('on', 'off'))) chosen (name, value)
$$;

CREATE PROCEDURE try(seed text, number int) LANGUAGE plpgsql AS $$
DECLARE
	made record;
	trial trials;
	way way;
	outer_rows int;
	forced boolean;
	expected text;
	found text;
BEGIN
	PERFORM start_dice(seed, number);
	made := random_statement();
	way := one_of('probed', 'probed', 'loaded', 'switched', 'gave up', 'gave up', 'adaptive');
	outer_rows := roll(one_of('4', '40', '200')::int);
	forced := roll(3) > 0;
	trial := (number, made.kind, NULL, made.statement, NULL, NULL)::trials;
	trial.settings := format('%s, %s after %s, forced %s', choose_settings(made.kind = 'parallel'), way, outer_rows, forced);
	BEGIN
		PERFORM force_node(false), ask_for('adaptive');
		expected := outcome(made.statement, made.target, false);
		PERFORM force_node(forced), set_config('detmphf.enable_join', 'on', true), ask_for(way, outer_rows);
		found := outcome(made.statement, made.target, false);
		trial.plan := outcome(made.statement, made.target, true)::jsonb -> 'plan';
		IF found <> expected THEN
			trial.fault := format('%s instead of %s', found, expected);
		ELSIF way = 'probed' AND EXISTS (SELECT FROM nodes_in(trial.plan) node WHERE way_of(node) <> way)
			OR way = 'loaded' AND EXISTS (SELECT FROM nodes_in(trial.plan) node WHERE way_of(node) IN ('probed', 'switched')) THEN
			trial.fault := 'it ran in another way';
		END IF;
	EXCEPTION WHEN OTHERS OR assert_failure THEN
		trial.fault := SQLERRM;
	END;
	INSERT INTO trials SELECT trial.*;
END $$;

-- PostgreSQL's Memoize keeps stale rows when a parameter that is part of its key is also used below it.
SET enable_memoize = off;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT format('CALL try(%L, %s)', :'seed', number),
	CASE WHEN number % 150 = 0 THEN 'VACUUM plain, single, denied, simple, nested, ranged, alike, family, heir' END
FROM generate_series(1, :queries) number \gexec
SET max_parallel_workers_per_gather = 0;
\set ECHO all

SELECT number, fault, settings, statement FROM trials WHERE fault IS NOT NULL ORDER BY number;

-- The node ran often, and in each way for each kind of statement.  Writes and workers give up too seldom to count on.
CREATE VIEW ran AS SELECT number, kind, node, way_of(node) AS way FROM trials, nodes_in(plan) node WHERE way_of(node) IS NOT NULL;
SELECT count(DISTINCT number) > :queries / 3 AS often FROM ran;
SELECT kind, array_agg(DISTINCT way) AS ways FROM ran WHERE way <> 'gave up' OR kind IN ('plain', 'correlated') GROUP BY kind ORDER BY kind;
SELECT node ->> 'Join Type' AS type, array_agg(DISTINCT way) FILTER (WHERE way <> 'gave up') AS ways FROM ran GROUP BY 1 ORDER BY 1;

-- Every table was probed and loaded, but for the one that the planner may prove empty for the role.
SELECT name, bool_or(way = 'probed') AS probed, bool_or(way IN ('loaded', 'switched')) AS loaded
FROM unnest(table_names()) name LEFT JOIN ran ON node ->> 'Relation Name' = name
WHERE name <> 'denied' GROUP BY name ORDER BY name;
SELECT bool_or((node -> 'Rows Removed by Key Filter')::int > 0) AS filtered,
	bool_or((node -> 'Parallel Aware')::boolean) AS in_workers,
	bool_or(kind = 'correlated' AND (node -> 'Actual Loops')::int > 1) AS rescanned,
	bool_or(EXISTS (SELECT FROM nodes_in(node, 'scan'))) AS scanned_pages,
	bool_or(EXISTS (SELECT FROM nodes_in(node -> 'Plans'))) AS stacked
FROM ran;

SET client_min_messages = warning;
DROP SCHEMA join_random CASCADE;
DROP ROLE regress_join_random;
