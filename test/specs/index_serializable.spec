# Serializable transactions conflict in the index when one writes a key that the other has read, and only then.
# In each permutation both read and then both write.

setup
{
	CREATE TABLE t (k int, part int DEFAULT 0, v text) WITH (autovacuum_enabled = off);
	INSERT INTO t SELECT i, 0, 'old' FROM generate_series(1, 1000) i;
}

teardown
{
	DROP TABLE t;
}

session a
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET default_transaction_isolation = serializable; }
step a_absent { BEGIN; SELECT count(*) FROM t WHERE k = 2001; }
step a_present { BEGIN; SELECT v FROM t WHERE k = 1; }
step a_bitmap { BEGIN; SET LOCAL enable_bitmapscan = on; SET LOCAL enable_indexscan = off; SELECT count(v) FROM t WHERE k = 2001::bigint; }
step a_list { BEGIN; SELECT count(*) FROM t WHERE k = ANY (ARRAY(SELECT generate_series(1982, 2001))); }
step a_long_list { BEGIN; SELECT count(*) FROM t WHERE k = ANY (ARRAY(SELECT generate_series(1901, 2001))); }
step a_pass { BEGIN; SELECT count(*) FROM t WHERE k = ANY (ARRAY(SELECT generate_series(-2000, -1)) || 2001); }
step a_insert { INSERT INTO t VALUES (2002); }
step a_insert_own { INSERT INTO t VALUES (2001); }
step a_insert_null { INSERT INTO t VALUES (2002, NULL); }
step a_repeat { INSERT INTO t VALUES (900); }
step a_update { UPDATE t SET v = 'a' WHERE k = 900; }
step a_update_own { UPDATE t SET v = 'a' WHERE k = 1; }
step a_change_key { UPDATE t SET k = 2002 WHERE k = 500; }
step a_locks { SELECT locktype, count(*) FROM pg_locks WHERE mode = 'SIReadLock' AND relation = 't_k'::regclass AND pid = pg_backend_pid() GROUP BY 1; }
step a_commit { COMMIT; }

session b
setup { SET enable_seqscan = off; SET enable_bitmapscan = off; SET default_transaction_isolation = serializable; }
step b_begin { BEGIN; SELECT 1 AS started; }
step b_read { SELECT count(*) FROM t WHERE k = 2002; }
step b_absent { BEGIN; SELECT count(*) FROM t WHERE k = 2002; }
step b_present { BEGIN; SELECT v FROM t WHERE k = 900; }
step b_insert { INSERT INTO t VALUES (2001); }
step b_insert_own { INSERT INTO t VALUES (2002); }
step b_insert_null { INSERT INTO t VALUES (2001, NULL); }
step b_repeat { INSERT INTO t VALUES (1); }
step b_update { UPDATE t SET v = 'b' WHERE k = 1; }
step b_update_own { UPDATE t SET v = 'b' WHERE k = 900; }
step b_reload { REINDEX INDEX t_k; INSERT INTO t SELECT generate_series(2001, 5000); }
step b_commit { COMMIT; }

session owner
step sealed { CREATE INDEX t_k ON t USING detmphf (k) INCLUDE (v); }
step keyless { CREATE INDEX t_k ON t USING detmphf (k) WITH (store_keys = off); }
step two_columns { CREATE INDEX t_k ON t USING detmphf (k, part); }
step empty { TRUNCATE t; CREATE INDEX t_k ON t USING detmphf (k) INCLUDE (v); }
step fill { INSERT INTO t SELECT i, 0, 'old' FROM generate_series(1, 1000) i; }
step grow { INSERT INTO t SELECT generate_series(3001, 9000); }
step reload { TRUNCATE t; INSERT INTO t SELECT i, 0, 'old' FROM generate_series(1, 1000) i; }
step reindex { REINDEX INDEX t_k; }
step rows { SELECT sealed_rows, pending_rows FROM detmphf_index_info('t_k'); }

# Unrelated keys: both commit.  The index is sealed, without keys, empty, all pending, or sealed at a commit.
permutation sealed a_absent b_absent a_insert_own b_insert_own a_locks a_commit b_commit
permutation sealed a_present b_present a_update_own b_update_own a_commit b_commit
permutation keyless a_absent b_absent a_insert_own b_insert_own a_commit b_commit
permutation empty a_absent b_absent a_insert_own b_insert_own a_commit b_commit
permutation empty fill rows a_present b_present a_update_own b_update_own a_commit b_commit
permutation empty reload rows a_absent b_absent a_insert_own b_insert_own a_commit b_commit
permutation empty a_list b_absent a_insert_own b_insert_own a_locks a_commit b_commit

# Each inserts the key that the other found absent: b fails.
permutation sealed a_absent b_absent a_insert b_insert a_commit b_commit
permutation keyless a_absent b_absent a_insert b_insert a_commit b_commit
permutation empty a_absent b_absent a_insert b_insert a_commit b_commit
permutation empty reload a_absent b_absent a_insert b_insert a_commit b_commit
permutation sealed a_absent b_absent a_change_key b_insert a_commit b_commit

# The same in other kinds of scan.  PostgreSQL turns many locks into one, and a pass locks the whole index.
permutation sealed a_bitmap b_absent a_insert b_insert a_commit b_commit
permutation sealed a_list b_absent a_insert b_insert a_commit b_commit
permutation sealed a_long_list a_locks b_absent a_insert b_insert a_commit b_commit
permutation sealed a_pass a_locks b_absent a_insert b_insert a_commit b_commit
permutation two_columns a_absent a_locks b_absent a_insert_null b_insert_null a_commit b_commit

# The entry is there before the read, but its row is not visible.
permutation sealed b_begin a_absent a_insert b_read b_insert a_commit b_commit

# Each changes or repeats the row that the other read, which is sealed or pending.
permutation sealed a_present b_present a_update b_update a_commit b_commit
permutation empty fill a_present b_present a_update b_update a_commit b_commit
permutation empty fill a_present b_present a_repeat b_repeat a_commit b_commit

# A lock outlasts the pages that were read: they get children, or are rebuilt, by another or by the writer.
permutation empty a_absent b_absent grow a_insert b_insert a_commit b_commit
permutation empty fill b_begin a_absent a_insert a_commit reindex b_read b_insert b_commit
permutation sealed a_absent b_absent a_insert a_commit b_reload b_commit
