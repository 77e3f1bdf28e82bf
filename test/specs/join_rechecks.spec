# A statement that waits for changed rows tests its joins again.  It ends as
# under PostgreSQL's own plan, in each way that the node can run.
#
# Each way has a session and a schema with its own copy of the tables.  The
# writer changes every copy alike, and commits once all sessions wait for it.
# The outcomes have their rows beforehand, since a wait to extend that table would show.

setup
{
	CREATE TABLE ways AS SELECT unnest(ARRAY['own', 'probed', 'loaded', 'switched', 'too_large']) AS way;
	CREATE TABLE statement (command text);
	CREATE TABLE outcomes (way text, nodes bigint, ran text, results bigint, digest numeric);
	INSERT INTO outcomes TABLE ways;

	CREATE PROCEDURE in_each_schema(commands text) LANGUAGE plpgsql AS $$
	DECLARE way text;
	BEGIN
		FOR way IN TABLE ways LOOP
			PERFORM set_config('search_path', way || ', public', true);
			EXECUTE replace(commands, 'THIS_SCHEMA', way);
		END LOOP;
	END $$;

	CREATE PROCEDURE run() LANGUAGE plpgsql AS $$
	DECLARE plan jsonb;
	BEGIN
		PERFORM set_config('enable_' || method, (current_schema = 'own')::text, true)
		FROM unnest(ARRAY['hashjoin', 'mergejoin', 'nestloop']) method;
		EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || (TABLE statement) INTO plan;
		UPDATE outcomes SET (nodes, ran, results, digest) = (SELECT count(*), string_agg(DISTINCT node->>'Inner Side' ||
			CASE WHEN (node->'Probes Before Loading')::int > 0 THEN ' later' ELSE '' END, ', '),
			(SELECT count(*) FROM results) + (SELECT count(*) FROM f WHERE n > 1000),
			(SELECT sum(hashtextextended(line, 0)) FROM (
				SELECT 'f' || f FROM f UNION ALL SELECT 'd' || d FROM d UNION ALL SELECT 'r' || r FROM results r) lines (line))
		FROM jsonb_path_query(plan, 'strict $.** ? (@."Custom Plan Provider" == "detmphf join")') node)
		WHERE way = current_schema;
	END $$;

	CALL in_each_schema($$
		CREATE SCHEMA THIS_SCHEMA;
		CREATE TABLE f AS SELECT i AS id, 2 * i AS k, 0 AS n FROM generate_series(1, 120) i;
		CREATE TABLE d AS SELECT i AS k, i AS v, 'd' || i AS s FROM generate_series(1, 2500) i WHERE i % 14 <> 0;
		CREATE INDEX ON d USING detmphf (k) INCLUDE (v);
		CREATE TABLE results (line text);
		ANALYZE f, d$$);
}

teardown
{
	SET client_min_messages = warning;
	CALL in_each_schema('DROP SCHEMA THIS_SCHEMA CASCADE');
	DROP TABLE ways, statement, outcomes;
	DROP PROCEDURE in_each_schema, run;
}

session writer
step partition
{
	CALL in_each_schema($$
		ALTER TABLE d RENAME TO whole;
		CREATE TABLE d (LIKE whole) PARTITION BY HASH (k);
		CREATE TABLE d0 PARTITION OF d FOR VALUES WITH (MODULUS 2, REMAINDER 0);
		CREATE TABLE d1 PARTITION OF d FOR VALUES WITH (MODULUS 2, REMAINDER 1);
		INSERT INTO d TABLE whole;
		CREATE INDEX ON d USING detmphf (k) INCLUDE (v);
		ANALYZE d$$);
}
step update_from
{
	INSERT INTO statement VALUES ($$
		UPDATE f SET n = n + 2000 + v FROM d WHERE d.k = f.k AND v > 0 AND n >= 0$$);
}
step update_inner
{
	INSERT INTO statement VALUES ($$
		WITH changed AS (UPDATE d SET v = v + id FROM f WHERE d.k = f.k AND v > 0 RETURNING d.*, f.*)
		INSERT INTO results SELECT changed::text FROM changed$$);
}
step delete_unmatched
{
	INSERT INTO statement VALUES ($$
		WITH gone AS (DELETE FROM f WHERE NOT EXISTS (SELECT FROM d WHERE d.k = f.k) AND n >= 0 RETURNING *)
		INSERT INTO results SELECT gone::text FROM gone$$);
}
step delete_matched
{
	INSERT INTO statement VALUES ($$
		WITH gone AS (DELETE FROM f WHERE EXISTS (SELECT FROM d WHERE d.k = f.k AND v > n) RETURNING *)
		INSERT INTO results SELECT gone::text FROM gone$$);
}
step lock_both
{
	INSERT INTO statement VALUES ($$
		INSERT INTO results SELECT (f, d)::text FROM f JOIN d USING (k) WHERE v > 0 FOR UPDATE$$);
}
step lock_inner
{
	INSERT INTO statement VALUES ($$
		INSERT INTO results SELECT (id, v)::text FROM f JOIN d USING (k) WHERE v > 0 FOR SHARE OF d$$);
}
step lock_left
{
	INSERT INTO statement VALUES ($$
		INSERT INTO results SELECT (f, s)::text FROM f LEFT JOIN d ON d.k = f.k AND v > n FOR UPDATE OF f$$);
}
step lock_stacked
{
	INSERT INTO statement VALUES ($$
		INSERT INTO results SELECT (f, a, b)::text FROM f JOIN d a ON a.k = f.k JOIN d b ON b.k = f.id FOR UPDATE$$);
}
step update_by_subquery
{
	INSERT INTO statement VALUES ($$
		UPDATE f SET n = 2000 + (SELECT coalesce(sum(v), 0) FROM f g JOIN d USING (k) WHERE d.v <> f.k AND g.n <= f.n)
		WHERE id <= 30$$);
}

# PostgreSQL 14 has no MERGE, and gets an update with the same outcome in its place.
step merge
{
	DO $do$ BEGIN
		IF current_setting('server_version_num')::int >= 150000 THEN
			INSERT INTO statement VALUES ($$
				MERGE INTO d USING f ON d.k = f.k
				WHEN MATCHED AND v < 0 THEN DELETE
				WHEN MATCHED THEN UPDATE SET v = v + id
				WHEN NOT MATCHED THEN INSERT VALUES (f.k, id, 'merged')$$);
		ELSE
			RAISE LOG 'skipped: MERGE needs PostgreSQL 15';
			INSERT INTO statement VALUES ('UPDATE d SET v = v + id FROM f WHERE d.k = f.k');
		END IF;
	END $do$;
}

# Rows of both tables keep their match, lose it, get another or go.  No plan can follow
# a row into another partition, so a partitioned table keeps its keys.
step change
{
	BEGIN;
	CALL in_each_schema($$
		UPDATE f SET n = 1 WHERE id % 10 = 1;
		UPDATE f SET n = -1 WHERE id % 10 = 2;
		UPDATE f SET k = k + 1 WHERE id % 10 = 3;
		UPDATE f SET k = NULL WHERE id % 10 = 4;
		UPDATE f SET n = 500 WHERE id % 10 = 5;
		DELETE FROM f WHERE id % 10 = 6;
		UPDATE d SET v = v + 5, s = 'changed' WHERE k % 11 = 1 AND k < 300;
		UPDATE d SET v = -v WHERE k % 11 = 2 AND k < 300;
		UPDATE d SET k = k + 10000 WHERE k % 11 = 3 AND k < 300 AND tableoid = 'd'::regclass;
		DELETE FROM d WHERE k % 11 = 4 AND k < 300;
		INSERT INTO d VALUES (14, 14, 'new')$$);
}
step commit { COMMIT; }
step compare
{
	SELECT way, nodes, ran, results, digest = (SELECT digest FROM outcomes WHERE way = 'own') AS agrees
	FROM outcomes ORDER BY way;
}

session own
setup { SET search_path = own, public; SET jit = off; SET detmphf.enable_join = off; }
step own { CALL run(); }

session probed
setup { SET search_path = probed, public; SET jit = off; SET detmphf.join_load_after = 2147483647; }
step probed { CALL run(); }

session loaded
setup { SET search_path = loaded, public; SET jit = off; SET detmphf.join_load_after = 0; }
step loaded { CALL run(); }

session switched
setup { SET search_path = switched, public; SET jit = off; SET detmphf.join_load_after = 13; }
step switched { CALL run(); }

session too_large
setup
{
	SET search_path = too_large, public; SET jit = off; SET detmphf.join_load_after = 13;
	SET work_mem = '64kB'; SET hash_mem_multiplier = 1;
}
step too_large { CALL run(); }

permutation update_from change own probed loaded switched too_large commit compare
permutation update_inner change own probed loaded switched too_large commit compare
permutation delete_unmatched change own probed loaded switched too_large commit compare
permutation delete_matched change own probed loaded switched too_large commit compare
permutation merge change own probed loaded switched too_large commit compare
permutation lock_both change own probed loaded switched too_large commit compare
permutation lock_inner change own probed loaded switched too_large commit compare
permutation lock_left change own probed loaded switched too_large commit compare
permutation lock_stacked change own probed loaded switched too_large commit compare
permutation update_by_subquery change own probed loaded switched too_large commit compare
permutation partition update_from change own probed loaded switched too_large commit compare
permutation partition delete_unmatched change own probed loaded switched too_large commit compare
permutation partition lock_stacked change own probed loaded switched too_large commit compare
