# A join sees what its snapshot does, whatever writers and VACUUM do meanwhile,
# and an idle cursor over it does not make VACUUM wait.  Both hold in each way of running.

# Most of the index's entries are on pending pages.
setup
{
	CREATE TABLE f WITH (autovacuum_enabled = off) AS SELECT 1 + i * 7 % 4000 AS k FROM generate_series(1, 8000) i;
	CREATE TABLE d WITH (autovacuum_enabled = off) AS SELECT i AS k, 1 AS v, '1'::text AS s FROM generate_series(1, 4000, 5) i;
	CREATE INDEX d_k ON d USING detmphf (k) INCLUDE (v);

	CREATE PROCEDURE open_cursor(name text, value text, rows int) LANGUAGE plpgsql AS $$
	DECLARE c refcursor := name;
	BEGIN
		PERFORM set_config('scans.before', pg_stat_get_xact_numscans('d'::regclass)::text, true);
		OPEN c NO SCROLL FOR EXECUTE format('SELECT %s FROM f JOIN d USING (k)', value);
		MOVE FORWARD rows IN c;
	END $$;

	CREATE FUNCTION way() RETURNS text RETURN CASE
		WHEN EXISTS (SELECT FROM pg_backend_memory_contexts WHERE name = 'detmphf join dictionary' AND total_bytes > 50000) THEN 'loaded'
		WHEN pg_stat_get_xact_numscans('d'::regclass) > current_setting('scans.before')::int THEN 'too large'
		WHEN EXISTS (SELECT FROM pg_backend_memory_contexts WHERE name = 'detmphf join match') THEN 'probing' END;

	CREATE FUNCTION rest(c refcursor, OUT matches int, OUT sum int, OUT way text) LANGUAGE plpgsql AS $$
	DECLARE v int;
	BEGIN
		matches := 0; sum := 0;
		LOOP
			FETCH c INTO v;
			EXIT WHEN NOT FOUND;
			matches := matches + 1; sum := sum + v;
			IF matches = 2000 THEN way := way(); END IF;
		END LOOP;
	END $$;
}
setup { INSERT INTO d SELECT i, 1, '1' FROM generate_series(1, 4000) i WHERE i % 5 <> 1; }
setup { VACUUM ANALYZE f, d; }

teardown
{
	DROP ROUTINE open_cursor, rest, way;
	DROP TABLE f, d;
}

session reader
setup
{
	SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_nestloop = off;
	SET jit = off; SET hash_mem_multiplier = 1;
}
step probed { SET detmphf.join_load_after = 2147483647; RESET work_mem; }
step loaded { SET detmphf.join_load_after = 0; RESET work_mem; }
step switched { SET detmphf.join_load_after = 1000; RESET work_mem; }
step too_large { SET detmphf.join_load_after = 50; SET work_mem = '64kB'; }
step r_pending { SELECT pending_pages > 4 AS many_pending_pages FROM detmphf_index_info('d_k'); }
step r_begin { BEGIN ISOLATION LEVEL REPEATABLE READ; CALL open_cursor('unread', 'v', 0); }

# The index has v, and only the table has s.
step r_open { CALL open_cursor('covered', 'v', 500); CALL open_cursor('fetched', 's::int', 500); }
step r_open_at_first_row { CALL open_cursor('first_covered', 'v', 1); CALL open_cursor('first_fetched', 's', 1); }
step r_way { SELECT way(); }
step r_rest { SELECT * FROM rest('covered') UNION ALL SELECT * FROM rest('fetched'); }
step r_commit { COMMIT; }

# The tester cannot see a wait for a pin.  The timeout only turns one that would never end into a failure.
session writer
setup { SET statement_timeout = '100s'; }
step w_change { UPDATE d SET v = 2, s = '2' WHERE k <= 1000; DELETE FROM d WHERE k > 3000; }
step w_delete { DELETE FROM d WHERE k % 4 < 2; }
step w_reuse { INSERT INTO d SELECT i, 7, '7' FROM generate_series(1, 4000) i WHERE i % 4 < 2; }
step w_repeat { INSERT INTO d SELECT k, v, s FROM d, generate_series(1, 120) WHERE k IN (8, 15); DELETE FROM d WHERE k % 10 = 0; }
step w_vacuum { VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) d; }
step w_freeze { VACUUM (FREEZE, INDEX_CLEANUP ON, TRUNCATE OFF) d; }

permutation r_pending

# An old snapshot finds the old rows, and a new one the new.
permutation probed r_begin w_change w_vacuum r_open r_rest r_commit r_begin r_open r_rest r_commit
permutation loaded r_begin w_change w_vacuum r_open r_rest r_commit r_begin r_open r_rest r_commit
permutation switched r_begin w_change w_vacuum r_open r_rest r_commit r_begin r_open r_rest r_commit
permutation too_large r_begin w_change w_vacuum r_open r_rest r_commit r_begin r_open r_rest r_commit

# Rows change after the join has copied the visibility map.
permutation probed r_begin r_open w_change w_vacuum r_rest r_commit
permutation loaded r_begin r_open w_change w_vacuum r_rest r_commit
permutation switched r_begin r_open w_change w_vacuum r_rest r_commit
permutation too_large r_begin r_open w_change w_vacuum r_rest r_commit

# Dead rows are vacuumed away during the join, and their places are used again.
permutation probed w_delete r_begin r_open w_vacuum w_reuse w_vacuum r_rest r_commit
permutation loaded w_delete r_begin r_open w_vacuum w_reuse w_vacuum r_rest r_commit
permutation switched w_delete r_begin r_open w_vacuum w_reuse w_vacuum r_rest r_commit
permutation too_large w_delete r_begin r_open w_vacuum w_reuse w_vacuum r_rest r_commit

# Every page has dead rows, and the cursors rest amid the matches of one row.
permutation probed w_repeat r_begin r_open_at_first_row r_open r_way w_freeze w_vacuum r_rest r_commit
permutation loaded w_repeat r_begin r_open_at_first_row r_open r_way w_freeze w_vacuum r_rest r_commit
permutation switched w_repeat r_begin r_open_at_first_row r_open r_way w_freeze w_vacuum r_rest r_commit
permutation too_large w_repeat r_begin r_open_at_first_row r_open r_way w_freeze w_vacuum r_rest r_commit
