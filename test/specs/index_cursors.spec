# An idle cursor over a plain or bitmap scan pins no page of the index, so VACUUM passes it.
# The cursor then meets the TIDs of the rows that VACUUM removed, and new rows that have taken them.

setup
{
	CREATE TABLE t (k int, n int) WITH (autovacuum_enabled = off);
	INSERT INTO t SELECT 1, generate_series(1, 1000);
}

teardown
{
	DROP TABLE t;
}

session reader
setup { SET enable_seqscan = off; }
step plain { BEGIN; SET LOCAL enable_bitmapscan = off; }
step bitmap { BEGIN; SET LOCAL enable_indexscan = off; }
step open { EXPLAIN (COSTS OFF) SELECT n FROM t WHERE k = 1; DECLARE c CURSOR FOR SELECT n FROM t WHERE k = 1; FETCH c; }
step finish { FETCH ALL c; COMMIT; }

session writer
# A wait for a pin is not one that the tester can see, so it would never end.
setup { SET statement_timeout = '3min'; }
step sealed { CREATE INDEX t_k ON t USING detmphf (k); }
step keyless { CREATE INDEX t_k ON t USING detmphf (k) WITH (store_keys = off); }
step empty { TRUNCATE t; CREATE INDEX t_k ON t USING detmphf (k); }
step fill { INSERT INTO t SELECT 1, generate_series(1, 1000); }
step delete { DELETE FROM t WHERE n NOT IN (1, 2, 1000); }
step vacuum { VACUUM (INDEX_CLEANUP ON, TRUNCATE OFF) t; }
# The rows on the table's first page stay, since the cursor pins it as any scan does.
step entries { SELECT sealed_rows + pending_rows < 300 AS vacuumed FROM detmphf_index_info('t_k'); }

permutation sealed delete plain open vacuum entries fill finish
permutation keyless delete plain open vacuum entries fill finish
permutation empty fill delete plain open vacuum entries fill finish
permutation sealed delete bitmap open vacuum entries fill finish
