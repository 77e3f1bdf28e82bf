# Serializable transactions that join conflict when each changes what the other
# has read, in each way of running.  Small joins of unrelated rows do not.

setup
{
	CREATE TABLE d WITH (autovacuum_enabled = off) AS SELECT i AS k, 1 AS v, 's'::text AS s FROM generate_series(1, 4000) i WHERE i <> 7;
	CREATE INDEX ON d USING detmphf (k) INCLUDE (v);
	CREATE TABLE other (n int);
	CREATE FUNCTION joined(value text, first int, last int, OUT way text, OUT matches int) LANGUAGE plpgsql AS $$
	DECLARE plan jsonb;
	BEGIN
		EXECUTE format('EXPLAIN (ANALYZE, FORMAT JSON) SELECT %s FROM generate_series(%s, %s) k JOIN d USING (k)',
			value, first, last) INTO plan;
		way := plan->0->'Plan'->>'Inner Side';
		matches := (plan->0->'Plan'->'Actual Rows')::numeric;
	END $$;
}
setup { VACUUM ANALYZE d; }

teardown
{
	DROP TABLE d, other;
	DROP FUNCTION joined;
}

session reader
setup
{
	SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_nestloop = off;
	SET jit = off; SET hash_mem_multiplier = 1;
	BEGIN ISOLATION LEVEL SERIALIZABLE;
}
step probed { SET detmphf.join_load_after = 2147483647; RESET work_mem; }
step loaded { SET detmphf.join_load_after = 0; RESET work_mem; }
step switched { SET detmphf.join_load_after = 1000; RESET work_mem; }
step too_large { SET detmphf.join_load_after = 50; SET work_mem = '64kB'; }
step adaptive { RESET detmphf.join_load_after; RESET work_mem; }
step r_join { SELECT * FROM joined('v', -2000, 2000); }
step r_join_few { SELECT * FROM joined('v', 1, 20); }
step r_fetch_few { SELECT * FROM joined('s', 1, 20); }
step r_write { INSERT INTO other VALUES (1); }
step r_update { UPDATE d SET v = 2 WHERE k = 5; }
step r_commit { COMMIT; }

session writer
setup
{
	SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_nestloop = off; SET jit = off;
	BEGIN ISOLATION LEVEL SERIALIZABLE;
}
step w_read { SELECT count(*) FROM other; }
step w_join_few { SELECT * FROM joined('v', 3001, 3020); }
step w_delete { DELETE FROM d WHERE k = 5; }
step w_insert { INSERT INTO d VALUES (7, 1); }
step w_update { UPDATE d SET v = 2 WHERE k = 3005; }
step w_commit { COMMIT; }

# A row that the join finds goes, or one that it does not find comes: after the join, and before it.
permutation probed w_read r_join w_delete r_write r_commit w_commit
permutation loaded w_read r_join w_delete r_write r_commit w_commit
permutation switched w_read r_join w_delete r_write r_commit w_commit
permutation too_large w_read r_join w_delete r_write r_commit w_commit
permutation probed w_read r_join w_insert r_write r_commit w_commit
permutation loaded w_read r_join w_insert r_write r_commit w_commit
permutation switched w_read r_join w_insert r_write r_commit w_commit
permutation too_large w_read r_join w_insert r_write r_commit w_commit
permutation probed w_read w_delete r_join r_write r_commit w_commit
permutation loaded w_read w_delete r_join r_write r_commit w_commit
permutation switched w_read w_delete r_join r_write r_commit w_commit
permutation too_large w_read w_delete r_join r_write r_commit w_commit
permutation probed w_read w_insert r_join r_write r_commit w_commit
permutation loaded w_read w_insert r_join r_write r_commit w_commit
permutation switched w_read w_insert r_join r_write r_commit w_commit
permutation too_large w_read w_insert r_join r_write r_commit w_commit

# The same for a few rows, which are looked up one by one.
permutation adaptive w_read r_join_few w_delete r_write r_commit w_commit
permutation adaptive w_read r_join_few w_insert r_write r_commit w_commit
permutation adaptive w_read r_fetch_few w_delete r_write r_commit w_commit
permutation adaptive w_read w_delete r_join_few r_write r_commit w_commit
permutation adaptive w_read w_insert r_join_few r_write r_commit w_commit

# Each joins and changes rows of its own, and both commit.
permutation adaptive r_join_few w_join_few r_update w_update r_commit w_commit
permutation adaptive r_fetch_few w_join_few r_update w_update r_commit w_commit
