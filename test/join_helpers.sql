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

-- Runs the query without the node and with it, and fails if the rows differ.  Nodes is how many the plan had.
CREATE FUNCTION compared(query text, OUT nodes bigint, OUT rows bigint) LANGUAGE plpgsql AS $$
DECLARE
	summary text := format('SELECT count(*), sum(hashtextextended(q::text, 0)) FROM (%s OFFSET 0) q', query);
	expected record;
	found record;
BEGIN
	PERFORM force_node(false);
	EXECUTE summary INTO expected;
	ASSERT NOT EXISTS (SELECT FROM plan_of(summary) line WHERE line LIKE '%detmphf join%');
	PERFORM force_node(true);
	EXECUTE summary INTO found;
	IF found IS DISTINCT FROM expected THEN
		RAISE 'the node gave % instead of % for %', found, expected, query;
	END IF;
	nodes := count(*) FROM plan_of(summary, 'VERBOSE') line WHERE line LIKE '%Custom Scan (detmphf join)%';
	rows := found.count;
	PERFORM force_node(false);
END $$;

-- What EXPLAIN ANALYZE says of the query's first join node.
CREATE FUNCTION measured(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
	plan jsonb;
BEGIN
	PERFORM force_node(true);
	EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
	RETURN jsonb_path_query_first(plan, 'strict $.** ? (@."Custom Plan Provider" == "detmphf join")');
END $$;

-- random() differs between versions of PostgreSQL, and md5 does not.
CREATE FUNCTION pick(seed text, choices int) RETURNS int IMMUTABLE
	RETURN ('x' || left(md5(seed), 7))::bit(28)::int % choices;

SET jit = off;
\set ECHO all
