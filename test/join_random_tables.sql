-- The tables of sql/join_random.sql.  All have the same columns, and secret is true in just the rows that a policy hides.
CREATE TABLE plain (id int NOT NULL, k int, t text, c smallint, v bigint NOT NULL CHECK (v > 0), note text, secret boolean);
CREATE TABLE single (LIKE plain INCLUDING CONSTRAINTS, UNIQUE (k));
CREATE TABLE denied (LIKE plain INCLUDING CONSTRAINTS);
CREATE TABLE simple (LIKE plain INCLUDING CONSTRAINTS);
CREATE TABLE nested (LIKE plain INCLUDING CONSTRAINTS);
CREATE TABLE family (LIKE plain INCLUDING CONSTRAINTS);
CREATE TABLE heir (extra text DEFAULT 'extra', CHECK (c = 1)) INHERITS (family);

-- One has two levels, and a partition with its columns in another order.  The other has the same bounds.
CREATE TABLE ranged (LIKE plain INCLUDING CONSTRAINTS) PARTITION BY RANGE (k);
CREATE TABLE ranged_low (gone int, secret boolean, note text, v bigint NOT NULL CONSTRAINT plain_v_check CHECK (v > 0),
	c smallint, t text, k int, id int NOT NULL);
ALTER TABLE ranged_low DROP gone;
ALTER TABLE ranged ATTACH PARTITION ranged_low FOR VALUES FROM (0) TO (150);
CREATE TABLE ranged_rest PARTITION OF ranged DEFAULT PARTITION BY LIST (c);
CREATE TABLE ranged_one PARTITION OF ranged_rest FOR VALUES IN (1);
CREATE TABLE ranged_others PARTITION OF ranged_rest DEFAULT;
CREATE TABLE alike (LIKE plain INCLUDING CONSTRAINTS) PARTITION BY RANGE (k);
CREATE TABLE alike_low PARTITION OF alike FOR VALUES FROM (0) TO (150);
CREATE TABLE alike_rest PARTITION OF alike DEFAULT;

CREATE FUNCTION table_names() RETURNS text[] RETURN '{plain,single,denied,simple,nested,ranged,alike,family}'::text[];

-- A few keys are null, and a few have many rows.  The notes of a table outgrow 64 kB.
CREATE FUNCTION some_rows(name text, first int, last int) RETURNS SETOF plain LANGUAGE sql AS $$
	SELECT i, k, 't' || k, nullif(pick(s || 'c', 4), 3), 1 + pick(s || 'v', 100),
		CASE WHEN i % 17 > 0 THEN repeat(md5(s), pick(s || 'n', 20)) END,
		name = 'denied' OR name IN ('simple', 'nested', 'ranged') AND i % 4 = 0
	FROM generate_series(first, last) i, concat(name, i) s,
		nullif(CASE WHEN name = 'single' THEN i WHEN i % 25 = 0 THEN pick(s, 4) ELSE pick(s, 350) END, 7) k
$$;
CREATE TABLE shown AS SELECT generate_series(1, 3) AS remainder;

-- Each table has sealed rows, pending ones, and old versions.
SELECT format('ALTER TABLE %s SET (autovacuum_enabled = off)', oid::regclass) FROM pg_class
WHERE relnamespace = 'join_random'::regnamespace AND relkind = 'r' \gexec
SELECT format('INSERT INTO %I SELECT * FROM some_rows(%1$L, 1, 300)', name) FROM unnest(table_names()) name \gexec
INSERT INTO heir SELECT * FROM some_rows('heir', 401, 700) WHERE c = 1;
SELECT format('CREATE INDEX ON %I USING detmphf %s', name, columns)
FROM unnest(table_names() || 'heir'::text) name,
	unnest(ARRAY['(k)' || CASE WHEN pick(name, 3) > 0 THEN ' INCLUDE (v, c, id, secret)' ELSE '' END, '(id)', '(t, c)',
		'(t) WHERE v > 20']) columns \gexec
CREATE INDEX ON plain (k);
CREATE INDEX ON ranged (v);
SELECT format('INSERT INTO %I SELECT * FROM some_rows(%1$L, 301, 340)', name),
	format('UPDATE %I SET v = v + 1 WHERE id %% 30 = 0', name), format('DELETE FROM %I WHERE id %% 41 = 0', name),
	format('ANALYZE %I', name)
FROM unnest(table_names()) name \gexec
ANALYZE shown, heir;

CREATE ROLE regress_join_random;
GRANT USAGE ON SCHEMA join_random TO regress_join_random;
GRANT ALL ON ALL TABLES IN SCHEMA join_random TO regress_join_random;
SELECT format('ALTER TABLE %I ENABLE ROW LEVEL SECURITY', name) FROM unnest('{denied,simple,nested,ranged}'::text[]) name \gexec
CREATE POLICY visible ON simple USING (NOT secret);
CREATE POLICY visible ON nested USING (EXISTS (SELECT FROM shown WHERE remainder = id % 4));
CREATE POLICY visible ON ranged USING (id % 4 IN (SELECT remainder FROM shown));

-- It is cheap, so that it runs as early as the planner lets it.
CREATE FUNCTION spy(secret boolean, other int DEFAULT 0) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE COST 0.0001 AS $$
BEGIN
	ASSERT secret IS NOT TRUE, 'a hidden row was seen';
	RETURN true;
END $$;

-- Its value prunes partitions when the executor starts.
CREATE FUNCTION late(n int) RETURNS int LANGUAGE plpgsql STABLE PARALLEL SAFE AS 'BEGIN RETURN n; END';
