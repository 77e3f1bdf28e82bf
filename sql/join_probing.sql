-- Probing gives the rows of the inner side's own plan, whatever that plan and its expressions are.
CREATE SCHEMA join_probing;
SET search_path = join_probing, public;
\i test/join_helpers.sql
SET detmphf.join_load_after = 2147483647;

CREATE TEMPORARY TABLE f AS SELECT i AS k FROM generate_series(1, 600) i;
CREATE TEMPORARY TABLE parted (k int, v int) PARTITION BY RANGE (k);
CREATE TEMPORARY TABLE low PARTITION OF parted FOR VALUES FROM (1) TO (301);
CREATE TEMPORARY TABLE high PARTITION OF parted FOR VALUES FROM (301) TO (MAXVALUE);
INSERT INTO parted SELECT i, i % 10 FROM generate_series(1, 600) i;
CREATE INDEX ON parted USING detmphf (k);
CREATE TEMPORARY TABLE digits AS SELECT generate_series(0, 9) AS n;
VACUUM ANALYZE f, parted, digits;

-- The partitions share the plan of a hashed subquery, and each hashes it again when its parameter changes.
\set hashed 'SELECT n, (SELECT count(*) FROM f JOIN parted USING (k) WHERE v NOT IN (SELECT n FROM digits WHERE n < o.n)) FROM digits o'
SELECT count(*) > 0 AS is_hashed FROM plan_of(:'hashed') line WHERE line LIKE '%hashed SubPlan%';
SELECT rows, measured(:'hashed')->>'Inner Side' AS way FROM compared(:'hashed');
SET detmphf.join_load_after = 400;
SELECT rows, measured(:'hashed')->>'Inner Side' AS way FROM compared(:'hashed');

-- Such a subquery may also give a key column its value, on either side.
CREATE TEMPORARY TABLE flagged AS SELECT k, k % 3 = 0 AS flag FROM f;
CREATE INDEX ON flagged USING detmphf (k, flag);
VACUUM ANALYZE flagged;
SELECT rows FROM compared($$
	SELECT n, (SELECT sum(k) FROM f JOIN flagged USING (k) WHERE flag = (4 IN (SELECT n FROM digits WHERE n < o.n)))
	FROM digits o$$);
CREATE TEMPORARY TABLE keyless AS TABLE f;
CREATE INDEX ON keyless USING detmphf (k) WITH (store_keys = off);
VACUUM ANALYZE keyless;
SELECT measured($$
	SELECT (SELECT count(*) FROM f JOIN keyless d ON d.k = (f.k IN (SELECT n FROM digits WHERE n < o.n))::int) FROM digits o
	$$) IS NULL AS stays_out;
SET detmphf.join_load_after = 2147483647;

-- Where it costs next to nothing, the inner side's plan sorts a partition, for an order that the query could use.
CREATE TEMPORARY TABLE tiny PARTITION OF parted FOR VALUES FROM (MINVALUE) TO (1);
INSERT INTO parted VALUES (0, 0);
INSERT INTO f VALUES (0);
CREATE INDEX ON low (k, v);
CREATE INDEX ON high (k, v);
CREATE INDEX ON f (k);
VACUUM ANALYZE f, parted;
BEGIN;
SELECT count(set_config(name || '_cost', '0', true))
FROM unnest('{seq_page,random_page,cpu_tuple,cpu_index_tuple,cpu_operator}'::text[]) name;
\set sorted 'SELECT f.k, v FROM f LEFT JOIN parted p ON p.k = f.k ORDER BY f.k'
SELECT rows, measured(:'sorted') @? '$.Plans[1].** ? (@."Node Type" == "Sort")' AS sorts_a_partition FROM compared(:'sorted');
COMMIT;

-- A computed column is an array that functions may change in place, and is used twice.
CREATE TEMPORARY TABLE covered AS SELECT k, k AS v FROM f;
CREATE INDEX ON covered USING detmphf (k) INCLUDE (v);
VACUUM ANALYZE covered;
\set twice 'SELECT array_append(a, 2) AS longer, a FROM f LEFT JOIN (SELECT k, array_append(ARRAY[1], v) AS a FROM covered) c USING (k)'
SELECT rows, measured(:'twice')->>'Inner Side' AS way FROM compared(:'twice');

-- An error amid a batch leaves no pin or lock behind, and the next join runs.
DO $$
BEGIN
	PERFORM force_node(true);
	FOR attempt IN 1..2 LOOP
		BEGIN
			PERFORM count(*) FROM f JOIN parted p USING (k) WHERE 1 / (p.k - 400) < 5;
		EXCEPTION WHEN division_by_zero THEN
			RAISE NOTICE 'failed amid the join';
		END;
	END LOOP;
END $$;

-- The sealed pages are skipped once all of their entries are dead, and not while one is alive.
CREATE TEMPORARY TABLE worn AS SELECT i AS k, i AS v FROM generate_series(1, 600) i;
CREATE INDEX worn_k ON worn USING detmphf (k) INCLUDE (v);
UPDATE worn SET v = -v WHERE k <> 500;
VACUUM (INDEX_CLEANUP ON) worn;
SELECT sealed_rows, rows FROM detmphf_index_info('worn_k'), compared('SELECT v FROM f JOIN worn USING (k)');
UPDATE worn SET v = -v WHERE k = 500;
VACUUM (INDEX_CLEANUP ON) worn;
SELECT sealed_rows, rows FROM detmphf_index_info('worn_k'), compared('SELECT v FROM f JOIN worn USING (k)');

-- Compiled conditions read a row that was made from an index entry, or one that was fetched.
SET jit = on;
SET jit_above_cost = 0;
SELECT rows FROM compared('SELECT v FROM f JOIN covered USING (k) WHERE v % 3 = 0');
SELECT rows FROM compared('SELECT v FROM f JOIN parted USING (k) WHERE v % 3 = 0');
SET jit = off;

SET client_min_messages = warning;
DROP SCHEMA join_probing CASCADE;
