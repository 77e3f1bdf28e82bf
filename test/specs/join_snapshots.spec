# A join sees what its snapshot does, whatever writers and VACUUM do meanwhile.

setup
{
	CREATE TABLE f WITH (autovacuum_enabled = off) AS SELECT i AS id, 1 + i % 1000 AS k FROM generate_series(0, 19999) i;
	CREATE TABLE d WITH (autovacuum_enabled = off) AS SELECT i AS k, 1 AS v FROM generate_series(1, 1000) i;
	CREATE INDEX ON d USING detmphf (k) INCLUDE (v);
	CREATE TABLE other (n int);
	CREATE VIEW total AS SELECT count(v) AS matches, sum(v) FROM f LEFT JOIN d USING (k);
	CREATE FUNCTION rest(c refcursor, OUT matches int, OUT sum int) LANGUAGE plpgsql AS $$
	DECLARE v int;
	BEGIN
		matches := 0; sum := 0;
		LOOP
			FETCH c INTO v;
			EXIT WHEN NOT FOUND;
			matches := matches + 1; sum := sum + v;
		END LOOP;
	END $$;
}
setup { VACUUM ANALYZE f, d; }

teardown
{
	DROP TABLE f, d, other CASCADE;
	DROP FUNCTION rest;
}

session reader
setup { SET enable_hashjoin = off; SET enable_mergejoin = off; SET enable_nestloop = off; SET jit = off; }
step r_plan { EXPLAIN (COSTS OFF) TABLE total; }
step r_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS started; }
step r_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step r_total { TABLE total; }
step r_one { SELECT v FROM f LEFT JOIN d USING (k) WHERE id = 4; }
step r_open { BEGIN; DECLARE c NO SCROLL CURSOR FOR SELECT v FROM f JOIN d USING (k); MOVE 100 IN c; }
step r_rest { SELECT * FROM rest('c'); }
step r_write { INSERT INTO other VALUES (1); }
step r_update { UPDATE f SET id = -d.v FROM d WHERE d.k = f.k AND f.id = 4 RETURNING f.k, d.v; }
step r_commit { COMMIT; }

session writer
step w_change { UPDATE d SET v = 2 WHERE k <= 300; DELETE FROM d WHERE k > 900; }
step w_delete { DELETE FROM d WHERE k > 500; }
step w_reuse { INSERT INTO d SELECT i, 7 FROM generate_series(501, 1000) i; }
step w_vacuum { VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) d; }
step w_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM other; }
step w_delete_one { DELETE FROM d WHERE k = 5; }
step w_insert { INSERT INTO d VALUES (5, 1); }
step w_move { BEGIN; UPDATE f SET k = 6 WHERE id = 4; }
step w_commit { COMMIT; }

# An old snapshot finds the old rows, and a new one the new.
permutation r_plan r_snapshot w_change w_vacuum r_total r_commit r_total

# Rows change after the join has copied the visibility map.
permutation r_open w_change w_vacuum r_rest r_commit

# Dead rows are vacuumed away during the join, and their places are used again.
permutation w_delete r_open w_vacuum w_reuse w_vacuum r_rest r_commit r_total

# Each transaction changes what the other has read: after a batched join, before it, and after a single lookup.
permutation r_serializable w_serializable r_total w_delete_one r_write r_commit w_commit
permutation r_serializable w_serializable r_total w_insert r_write r_commit w_commit
permutation r_serializable w_serializable w_delete_one r_total r_write r_commit w_commit
permutation r_serializable w_serializable w_insert r_total r_write r_commit w_commit
permutation r_serializable w_serializable r_one w_delete_one r_write r_commit w_commit

# An update that waits for a row tests the join again, and so no longer finds it.
permutation w_move r_update w_commit
