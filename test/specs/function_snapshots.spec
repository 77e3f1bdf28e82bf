# A refresh under an old snapshot does not undo a newer one, and an open
# transaction has the new dictionary by the time that it writes to a dependent.

setup
{
	CREATE TABLE blocked (k integer);
	INSERT INTO blocked VALUES (1);
	SELECT FROM detmphf_create_function('is_blocked', 'SELECT k FROM blocked');
	CREATE FUNCTION wrapped(k integer) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RETURN is_blocked(k); END';
	CREATE TABLE t (k integer, stored boolean GENERATED ALWAYS AS (is_blocked(k)) STORED);
	CREATE TABLE parted (id integer, flag boolean) PARTITION BY LIST (id);
	CREATE TABLE part PARTITION OF parted DEFAULT;
	CREATE UNIQUE INDEX ON parted (id) WHERE flag = is_blocked(3);
}

teardown
{
	DROP TABLE blocked, t, parted;
	DROP FUNCTION is_blocked, wrapped;
}

session older
setup { PREPARE folded AS SELECT is_blocked(3) AS folded, wrapped(3); }
step committed { BEGIN ISOLATION LEVEL READ COMMITTED; INSERT INTO blocked VALUES (2); }
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; INSERT INTO blocked VALUES (2); }
step serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; INSERT INTO blocked VALUES (2); }
step alter { ALTER FUNCTION is_blocked COST 2; }
step refresh { SELECT detmphf_refresh_function('is_blocked(integer)'); }
step empty { DELETE FROM blocked; }
step call { EXECUTE folded; }
step write { INSERT INTO t VALUES (3) RETURNING *; }
step upsert
{
	INSERT INTO parted VALUES (1, is_blocked(3)), (1, is_blocked(3))
	ON CONFLICT (id) WHERE flag = is_blocked(3) DO NOTHING RETURNING *;
}
step end { COMMIT; }
teardown { DEALLOCATE folded; }

session newer
step begin { BEGIN; }
step block { INSERT INTO blocked VALUES (3); SELECT detmphf_refresh_function('is_blocked(integer)'); }
step same { SELECT detmphf_refresh_function('is_blocked(integer)'); }
step commit { COMMIT; }
step rollback { ROLLBACK; }
step check { SELECT k, is_blocked(k) FROM blocked ORDER BY k; }

# The newer refresh has committed, or commits while the older one waits.
permutation committed block refresh end check
permutation repeatable block refresh end check
permutation serializable block refresh end check
permutation repeatable begin block refresh commit end check

# A change of one's own to the function does not hide it.
permutation repeatable block alter refresh end check

# No conflict: it rolled back or changed nothing, or the other changes are one's own.
permutation repeatable begin block refresh rollback end check
permutation repeatable same refresh end check
permutation serializable alter refresh empty refresh end check

# Folded constants and call sites in an open transaction
permutation committed call block write call end
permutation repeatable call block end call

# Another session's copy of a partitioned index
permutation upsert block upsert
