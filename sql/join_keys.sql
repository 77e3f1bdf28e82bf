-- The join node takes every key that the index does, in each way of running, and filters its outer side by each.
CREATE SCHEMA join_keys;
SET search_path = join_keys, public;
\i test/join_helpers.sql
CREATE TYPE colour AS ENUM ('red', 'green', 'blue');
CREATE DOMAIN code AS varchar(20);

-- The inner table has the values for even i.  Those of the outer one are equal, but may be spelled otherwise.
CREATE FUNCTION try(inner_value text, outer_value text, options text, OUT rows bigint, OUT ways way[], OUT filtered int)
LANGUAGE plpgsql AS $$
DECLARE
	query text := 'SELECT f.k, d.k, d.i, d.wide FROM f JOIN d ON f.k = d.k';
BEGIN
	EXECUTE format('CREATE TEMPORARY TABLE d AS SELECT DISTINCT ON (1) %s AS k, i, repeat(''w'', 500) AS wide
		FROM generate_series(0, 299, 2) i', inner_value);
	EXECUTE format('CREATE TEMPORARY TABLE f WITH (fillfactor = 10) AS SELECT %s AS k FROM generate_series(0, 299) i', outer_value);
	EXECUTE 'CREATE INDEX ON d USING detmphf (k) ' || options;
	SELECT c.rows, c.ways INTO rows, ways FROM compared(query) c;
	PERFORM ask_for('loaded');
	filtered := measured(query) -> 'Rows Removed by Key Filter';

	-- An index may answer this one alone.
	PERFORM compared('SELECT d.k, d.i FROM f JOIN d ON f.k = d.k');
	DROP TABLE d, f;
END $$;

CREATE TABLE cases (inner_value text, outer_value text);
INSERT INTO cases SELECT format('(i - 150)::%s', a), format('(i - 150)::%s', b)
	FROM unnest('{int2,int4,int8}'::text[]) a, unnest('{int2,int4,int8}'::text[]) b;
INSERT INTO cases SELECT format('(CASE i WHEN 2 THEN ''NaN'' ELSE i / 4::float8 END)::%s', a),
		format('(CASE i WHEN 0 THEN ''-0'' WHEN 2 THEN ''NaN'' ELSE i / 4::float8 END)::%s', b)
	FROM unnest('{float4,float8}'::text[]) a, unnest('{float4,float8}'::text[]) b;
INSERT INTO cases SELECT format('(''k'' || i)::%s', a), format('(''k'' || i)::%s', b)
	FROM (VALUES ('text', 'text'), ('text', 'name'), ('name', 'text'), ('name', 'name'), ('varchar', 'text'),
		('code', 'code'), ('text COLLATE "C"', 'text'), ('char(8)', 'char(12)'), ('bytea', 'bytea')) t (a, b);
INSERT INTO cases VALUES ('i * 1.0', 'i * 1.000'), ('(''10.0.0.0''::inet + i)::cidr', '''10.0.0.0''::inet + i'),
	('i * interval ''1 day''', 'i * interval ''24 hours''');
INSERT INTO cases SELECT value, value FROM unnest(ARRAY['i % 2 = 0', 'i::oid', '''1999-10-01''::date + i',
	'''0:00''::time + i * interval ''1 s''', '''2020-01-01''::timestamp + i * interval ''1 s''',
	'''2020-01-01 0:00+0''::timestamptz + i * interval ''1 s''', 'md5(i::text)::uuid', 'left(md5(i::text), 12)::macaddr',
	'left(md5(i::text), 16)::macaddr8', 'i::money', '(enum_range(NULL::colour))[1 + i % 2]']) value;

-- Half of the outer rows find one row each, and the filter removes most others.  One inner row is too few to give up.
SELECT options, ways, count(*) AS cases, array_agg(c) FILTER (WHERE (rows = 150 AND filtered BETWEEN 120 AND 150) IS NOT TRUE) AS wrong
FROM cases c, unnest(ARRAY['', 'INCLUDE (i)', 'WITH (store_keys = off)']) options, try(inner_value, outer_value, options)
GROUP BY options, ways ORDER BY options, ways;

CREATE TEMPORARY TABLE f AS SELECT i, 'K' || i AS name, i % 2 = 0 AS even FROM generate_series(1, 2000) i;
CREATE TEMPORARY TABLE d AS SELECT i, 'k' || i AS name, i % 2 = 0 AS even, i % 10 AS digit FROM generate_series(1, 1000) i;
VACUUM ANALYZE f, d;

-- Several columns, some of them constants, parameters or bare booleans.  All must be given.
CREATE INDEX d_k ON d USING detmphf (digit, i, even);
SELECT condition, nodes, rows, ways FROM unnest(ARRAY['d.digit = f.i % 10 AND d.even = f.even', 'd.digit = 4 AND d.even',
	'd.digit = 3 AND NOT d.even', 'd.digit = (SELECT 4) AND d.even', 'd.digit = (SELECT NULL::int) AND d.even',
	'd.digit = 4', 'd.digit IN (2, 4) AND d.even']) condition,
	compared('SELECT f.i FROM f JOIN d ON d.i = f.i AND ' || condition);
DROP INDEX d_k;

-- An expression, and a partial index, which serves only a query that implies its predicate.
CREATE INDEX ON d USING detmphf (upper(name)) WHERE digit < 5;
SELECT condition, nodes, rows, ways FROM unnest(ARRAY['d.digit < 5', 'd.digit = 2', 'd.digit < 6', 'true']) condition,
	compared('SELECT f.i, d.name FROM f JOIN d ON upper(d.name) = f.name AND ' || condition);

-- One key on several pages, beside others.
INSERT INTO d SELECT 7, 'again' || n, true, n FROM generate_series(1, 3000) n;
CREATE INDEX ON d USING detmphf (i) INCLUDE (name);
VACUUM ANALYZE d;
SELECT * FROM compared('SELECT d.name FROM f LEFT JOIN d ON d.i = f.i % 100');
SELECT * FROM compared('SELECT f.i FROM f WHERE EXISTS (SELECT FROM d WHERE d.i = f.i % 100 AND d.name = ''again2999'')');

-- Keys too long to store, which are compressed or in the TOAST table, and larger than the node's memory.
CREATE TEMPORARY TABLE long AS SELECT i, repeat(md5(i::text), i * 100) AS k FROM generate_series(1, 60) i;
CREATE INDEX ON long USING detmphf (k) WITH (store_keys = off);
SELECT * FROM compared('SELECT a.k, b.i FROM long a JOIN long b ON a.k || '''' = b.k');

-- An index without rows.
TRUNCATE d;
SELECT * FROM compared('SELECT f.i, d.name FROM f LEFT JOIN d USING (i)');

DROP TABLE f, d, long;
SET client_min_messages = warning;
DROP SCHEMA join_keys CASCADE;
