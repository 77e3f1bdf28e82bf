# No writer leaves a result of the old dictionary behind, under any isolation
# level, and other backends see the new one after commit only.

setup
{
	CREATE TABLE source (k integer, v integer);
	INSERT INTO source VALUES (1, 10), (2, 20);
	SELECT FROM detmphf_create_function('f', 'SELECT k, v FROM source');
	CREATE TABLE t (k integer, v integer GENERATED ALWAYS AS (f(k)) STORED, note text);
	INSERT INTO t VALUES (1);
}

teardown
{
	DROP TABLE source, t;
	DROP FUNCTION IF EXISTS f;
}

session refresher
step begin { BEGIN; }
step begin_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT count(*) FROM t; }
step refresh { UPDATE source SET v = 11 WHERE k = 1; SELECT detmphf_refresh_function('f(integer)'); }
step commit { COMMIT; }
step rollback { ROLLBACK; }
step check { SELECT k, v, f(k) FROM t ORDER BY k, v; }

session other
setup { SET client_min_messages = warning; SELECT f(1); }
step committed { BEGIN ISOLATION LEVEL READ COMMITTED; SELECT f(1); }
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT f(1); }
step serializable { BEGIN ISOLATION LEVEL SERIALIZABLE; SELECT f(1); }
step call { SELECT f(1); }
step read { SELECT k, v FROM t; }
step insert { INSERT INTO t VALUES (1); }
step insert_unaffected { INSERT INTO t VALUES (2); }
step update { UPDATE t SET note = 'seen'; }
step refresh_too { SELECT detmphf_refresh_function('f(integer)'); }
step drop { DROP FUNCTION f CASCADE; }
step end { COMMIT; }

# Readers do not wait, and an old snapshot keeps its rows.
permutation begin refresh call read commit call read
permutation begin refresh call rollback call read
permutation committed refresh call end
permutation repeatable refresh read end

# The writer comes first.
permutation committed insert refresh end check
permutation repeatable insert refresh end check
permutation serializable insert refresh end check

# The writer began first, but writes during the refresh or after it.
permutation committed begin refresh insert commit end check
permutation repeatable begin refresh insert commit end check
permutation serializable begin refresh insert commit end check
permutation repeatable refresh insert end check
permutation committed begin refresh insert rollback end check
permutation committed begin refresh update commit end check
permutation repeatable begin refresh update commit end check

# The refresher's snapshot lacks a row.
permutation begin_repeatable insert refresh commit check
permutation begin_repeatable insert_unaffected refresh commit check

# A second refresh sees the source as the first left it, and a drop waits.
permutation begin refresh refresh_too commit check
permutation begin refresh drop commit
