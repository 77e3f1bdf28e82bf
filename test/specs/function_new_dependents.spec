# A dependent that is added while the function changes ends up with the new results.

setup
{
	CREATE TABLE source (k integer, v integer);
	INSERT INTO source VALUES (1, 10), (2, 20);
	SELECT FROM detmphf_create_function('f', 'SELECT k, v FROM source');
	CREATE TABLE t (k integer);
	INSERT INTO t VALUES (1);
}

teardown
{
	DROP TABLE source, t;
	DROP FUNCTION f CASCADE;
}

session refresher
setup { SET enable_seqscan = off; }
step begin { BEGIN; }
step refresh { UPDATE source SET v = 11 WHERE k = 1; SELECT detmphf_refresh_function('f(integer)'); }
step replace { CREATE OR REPLACE FUNCTION f(integer) RETURNS integer IMMUTABLE RETURN 11; }
step commit { COMMIT; }
step rollback { ROLLBACK; }
step check { SELECT * FROM t; }
step check_index { SELECT k FROM t WHERE f(k) = 11; }

session adder
setup { SELECT f(1); }
step start { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT f(1); }
step empty { TRUNCATE t; }
step add_column { ALTER TABLE t ADD v integer GENERATED ALWAYS AS (f(k)) STORED; }
step add_constant { ALTER TABLE t ADD v integer GENERATED ALWAYS AS (f(1)) STORED; }
step add_index { CREATE INDEX ON t (f(k)); }
step add_check { ALTER TABLE t ADD CHECK (f(k) = 10); }
step add_unchecked { ALTER TABLE t ADD CONSTRAINT c CHECK (f(k) = 10) NOT VALID; }
step validate { ALTER TABLE t VALIDATE CONSTRAINT c; }
step end { COMMIT; }

session writer
setup { SELECT f(1); }
step insert { INSERT INTO t VALUES (1); }

# Added before, but not committed
permutation start add_column refresh end check
permutation start add_index refresh end check_index
permutation start add_check refresh end
permutation start add_column replace end check

# Added during
permutation start begin refresh add_column commit end check
permutation start begin refresh add_constant commit end check
permutation begin refresh add_column rollback check
permutation begin refresh add_index commit check_index
permutation begin refresh add_check commit

# Added during, without a call, and filled by a third
permutation empty begin refresh add_column insert commit check

# Validated before or during
permutation add_unchecked start validate refresh end
permutation add_unchecked begin refresh validate commit

# Added after, under an old snapshot
permutation start refresh add_column end check
