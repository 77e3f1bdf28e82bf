\set ECHO none
-- Functions for the tests of the join node, in the current schema.

-- Leaves the planner no other way to join, until the transaction ends.
CREATE FUNCTION force_node(forced boolean) RETURNS void LANGUAGE sql AS $$
	SELECT set_config('detmphf.enable_join', forced::text, true);
	SELECT set_config('enable_' || method, (NOT forced)::text, true) FROM unnest('{hashjoin,mergejoin,nestloop}'::text[]) method
$$;

CREATE FUNCTION plan_of(query text, options text DEFAULT 'COSTS OFF') RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
	RETURN QUERY EXECUTE format('EXPLAIN (%s) %s', options, query);
END $$;

-- random() differs between versions of PostgreSQL, and md5 does not.
CREATE FUNCTION pick(seed text, choices int) RETURNS int IMMUTABLE
	RETURN ('x' || left(md5(seed), 7))::bit(28)::int % choices;

-- The nodes of a plan in JSON that are ours, from the top down.  The kind is join or scan.
CREATE FUNCTION nodes_in(plan jsonb, kind text DEFAULT 'join') RETURNS SETOF jsonb LANGUAGE sql AS $$
	SELECT jsonb_path_query(plan, 'strict $.** ? (@."Custom Plan Provider" == $name)', jsonb_build_object('name', 'detmphf ' || kind))
$$;

CREATE FUNCTION analyzed(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
	plan text;
BEGIN
	EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || query INTO plan;

	-- For a MERGE into partitions, PostgreSQL puts these counts inside an array, which is not JSON.
	RETURN regexp_replace(plan, ',\s*"Tuples \w+": [0-9.]+', '', 'g');
END $$;

-- Asks for a way of running, until the transaction ends.  A node may have too few rows to switch, or to give up.
CREATE TYPE way AS ENUM ('probed', 'loaded', 'switched', 'gave up', 'adaptive');
CREATE FUNCTION ask_for(way way, outer_rows int DEFAULT 3) RETURNS void LANGUAGE sql AS $$
	SELECT set_config('detmphf.join_load_after',
			CASE way WHEN 'probed' THEN 2147483647 WHEN 'loaded' THEN 0 WHEN 'adaptive' THEN -1 ELSE outer_rows END::text, true),
		set_config('work_mem', CASE way WHEN 'gave up' THEN '64kB' ELSE '4MB' END, true),
		set_config('hash_mem_multiplier', '1', true)
$$;

-- How a node did run.  Null if it had no row to look up.
CREATE FUNCTION way_of(node jsonb) RETURNS way RETURN CASE
	WHEN node ->> 'Inner Side' = 'Too Large' THEN 'gave up'
	WHEN node ->> 'Inner Side' = 'Loaded' THEN CASE node ->> 'Probes' WHEN '0' THEN 'loaded' ELSE 'switched' END
	WHEN node ->> 'Probes' <> '0' THEN 'probed' END::way;

CREATE FUNCTION summary_of(query text) RETURNS text
	RETURN format('SELECT count(*), sum(hashtextextended(q::text, 0)) FROM (%s OFFSET 0) q', query);

-- Runs the query without the node, then with it in each way, and fails if the rows differ.
-- Nodes is how many the plan had, and ways are those in which a node ran when it was asked to.
CREATE FUNCTION compared(query text, OUT nodes bigint, OUT rows bigint, OUT ways way[]) LANGUAGE plpgsql AS $$
DECLARE
	settings text[] := '{detmphf.join_load_after,work_mem,hash_mem_multiplier}';
	before text[] := ARRAY(SELECT current_setting(name, true) FROM unnest(settings) name);
	summary text := summary_of(query);
	expected record;
	found record;
	way way;
	plan jsonb;
BEGIN
	PERFORM force_node(false);
	EXECUTE summary INTO expected;
	ASSERT NOT EXISTS (SELECT FROM plan_of(summary) line WHERE line LIKE '%(detmphf %');
	PERFORM force_node(true);
	nodes := count(*) FROM plan_of(summary, 'VERBOSE') line WHERE line LIKE '%Custom Scan (detmphf join)%';
	rows := expected.count;
	FOREACH way IN ARRAY enum_range(way) LOOP
		EXIT WHEN nodes = 0;
		PERFORM ask_for(way, 2 + pick(query, 30));
		EXECUTE summary INTO found;
		IF found IS DISTINCT FROM expected THEN
			RAISE 'the node (%) gave % instead of % for %', way, found, expected, query;
		END IF;
		CONTINUE WHEN way = 'adaptive';
		plan := analyzed(summary);
		IF way IN (SELECT way_of(node) FROM nodes_in(plan) node) THEN
			ways := ways || way;
		END IF;
	END LOOP;
	PERFORM force_node(false);
	PERFORM set_config(name, value, true) FROM unnest(settings, before) s (name, value);
END $$;

-- What EXPLAIN ANALYZE says of the query's first join node.
CREATE FUNCTION measured(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
BEGIN
	PERFORM force_node(true);
	RETURN (SELECT nodes_in(analyzed(query)) LIMIT 1);
END $$;

CREATE FUNCTION uses_node(query text) RETURNS boolean
	RETURN EXISTS (SELECT FROM plan_of(query) line WHERE line LIKE '%detmphf join%');

SET jit = off;
\set ECHO all
