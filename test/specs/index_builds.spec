# Builds beside other transactions, and serializable transactions that meet in the index.

setup
{
	CREATE TABLE t (k int, v text);
	INSERT INTO t SELECT i, 'old' FROM generate_series(1, 1000) i;
	CREATE INDEX t_v ON t (v);
}

teardown
{
	DROP TABLE t;
}

session a
setup { SET enable_seqscan = off; }
step a_snapshot { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1 AS started; }
step a_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM t WHERE k = 2001; }
step a_begin { BEGIN; }
step a_insert { INSERT INTO t VALUES (2002, 'a'); }
step a_read { SELECT v FROM t WHERE k = 1; }
step a_prepare { SET plan_cache_mode = force_generic_plan; SET enable_bitmapscan = off; PREPARE q(int) AS SELECT k FROM t WHERE k = $1; }
step a_execute { EXECUTE q(1); }
step a_commit { COMMIT; }

session b
setup { SET enable_seqscan = off; }
step b_update { UPDATE t SET v = 'new' WHERE k = 1; }
step b_build { CREATE INDEX t_k ON t USING detmphf (k); }
step b_build_concurrently { CREATE INDEX CONCURRENTLY t_k ON t USING detmphf (k) WITH (read_only = on); }
step b_serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT count(*) FROM t WHERE k = 2002; }
step b_insert { INSERT INTO t VALUES (2001, 'b'); }
step b_read { SELECT v FROM t WHERE k = 1; }
step b_drop_keys { ALTER INDEX t_k SET (store_keys = off); }
step b_rebuild { BEGIN; REINDEX INDEX t_k; }
step b_commit { COMMIT; }
step b_verify { SELECT sealed_rows + pending_rows AS entries, detmphf_index_verify('t_k') FROM detmphf_index_info('t_k'); }

# A recently dead row reaches the build, and the old snapshot finds it.
permutation a_snapshot b_update b_build a_read b_read b_verify a_commit

# A concurrent build waits for a writer, and has its row.
permutation a_begin a_insert b_build_concurrently a_commit b_verify

# Each inserts the key that the other found absent.
permutation b_build a_serializable b_serializable a_insert b_insert a_commit b_commit

# A cached index-only plan waits for a rebuild that drops the keys.  Its error can be retried.
permutation b_build b_drop_keys a_prepare a_execute b_rebuild a_execute b_commit a_execute
