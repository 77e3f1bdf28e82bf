-- For every key type, the index finds exactly the rows that = does, and returns their own datums.
CREATE SCHEMA index_types;
SET search_path = index_types, public;
\i test/index_helpers.sql

CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
CREATE DOMAIN code AS varchar(8);
CREATE TABLE samples (type text, keys text[]);
INSERT INTO samples VALUES
	('smallint', '{0,-1,32767,-32768}'),
	('integer', '{0,-1,2147483647,-2147483648}'),
	('bigint', '{0,-1,4294967295,4294967297,-9223372036854775808}'),
	('real', '{0,-0,NaN,Infinity,1.5}'),
	('double precision', '{0,-0,NaN,-Infinity,0.1}'),
	('numeric', '{1,1.0,1.00,10,0,0.000,NaN,Infinity,1e100}'),
	('text', '{"",a,"a ",A,zażółć}'),
	('code', '{"",a,"a "}'),
	('bpchar', '{""," ",a,"a  "," a"}'),
	('name', '{"",a,"a "}'),
	('bytea', '{"","\\x00","\\x0000","\\xff"}'),
	('boolean', '{t,f}'),
	('oid', '{0,4294967295}'),
	('regclass', '{pg_class,pg_type}'),
	('date', '{1999-12-31,2000-01-01,infinity}'),
	('time', '{00:00,24:00}'),
	('timestamp', '{1999-12-31,-infinity}'),
	('timestamptz', '{"2020-01-01 12:00+00","2020-01-01 13:00+01",infinity}'),
	('uuid', '{00000000-0000-0000-0000-000000000000,00000000-0000-0000-0000-000000000001}'),
	('macaddr', '{08:00:2b:01:02:03,08:00:2b:01:02:04}'),
	('macaddr8', '{08:00:2b:01:02:03,08:00:2b:ff:fe:01:02:03,08:00:2b:01:02:03:04:05}'),
	('money', '{0,-0.01,92233720368547758.07}'),
	('interval', '{1 mon,30 days,720:00,1 day -24:00,0,-1 day +23:00,-01:00,178000000 years}'),
	('inet', '{10.0.0.1,10.0.0.1/8,::1}'),
	('cidr', '{10.0.0.0/8,10.0.0.0/16}'),
	('mood', '{sad,fine,glad}');

-- Each key is on a sealed page and on a pending one.  Returns the number of equal pairs.
CREATE FUNCTION pairs(type text, keys text[], options text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
	index_only boolean := options = 'store_keys = on';
	pairs bigint;
BEGIN
	EXECUTE format('CREATE TABLE t AS SELECT unnest(%L::%s[]) k', keys, type);
	EXECUTE format('CREATE INDEX t_k ON t USING detmphf (k) WITH (%s)', options);
	INSERT INTO t TABLE t;
	ASSERT detmphf_index_verify('t_k');
	SELECT sum(agreed_rows(format('SELECT k FROM t WHERE k = (SELECT %L::%s)', key, type), index_only))
		INTO pairs FROM unnest(keys) key;
	ASSERT agreed_rows(format('SELECT k FROM t WHERE k = ANY (%L::%s[])', keys, type), index_only) = 2 * cardinality(keys);
	DROP TABLE t;
	RETURN pairs / 2;
END
$$;
SELECT type, cardinality(keys) AS keys, pairs(type, keys, 'store_keys = on') AS pairs,
	pairs(type, keys, 'store_keys = off') AS pairs_without_keys
FROM samples;

-- Comparisons across types.
CREATE TABLE across (i smallint, f real, n name, t text);
INSERT INTO across VALUES (1, 1.5, 'a', 'a'), (-1, 0.1, repeat('n', 63), repeat('n', 64));
CREATE INDEX ON across USING detmphf (i);
CREATE INDEX ON across USING detmphf (f);
CREATE INDEX ON across USING detmphf (n);
CREATE INDEX ON across USING detmphf (t COLLATE "C");
SELECT condition, agreed_rows('SELECT * FROM across WHERE ' || condition, index_only => false)
FROM unnest(ARRAY['i = -1::bigint', 'i = 65537', 'i = 65535', 'f = 1.5::float8', 'f = 0.1::float8', 'f = 0.1::real',
	'n = ''a''::text', 'n = repeat(''n'', 64)', 't = ''a''::name', 't = repeat(''n'', 64)::name COLLATE "C"']) condition;

-- INCLUDE takes any type, with nulls, and values that the table compresses or stores out of line.
CREATE TABLE mixed (k smallint, b boolean, j jsonb, d float8, a int[], p point, c "char", t text, u interval);
ALTER TABLE mixed ALTER t SET STORAGE EXTERNAL;
INSERT INTO mixed VALUES (1, true, '{"a": 1}', '-0', '{1,NULL}', '(1,2)', 'x', repeat('t', 3000), '1 day'),
	(2, NULL, '[]', NULL, array_fill(0, '{900}'), NULL, NULL, '', NULL), (3, NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL);
CREATE INDEX mixed_k ON mixed USING detmphf (k) INCLUDE (b, j, d, a, p, c, t, u);
INSERT INTO mixed TABLE mixed;
VACUUM mixed;
SELECT agreed_rows('SELECT * FROM mixed WHERE k IN (1, 2, 3)'), detmphf_index_verify('mixed_k');

-- An enum's key is not its label.
CREATE TABLE moods AS SELECT 'sad'::mood k;
CREATE INDEX ON moods USING detmphf (k);
ALTER TYPE mood RENAME VALUE 'sad' TO 'blue';
SELECT agreed_rows('SELECT k FROM moods WHERE k = ''blue''');

-- The operator classes are valid, and wrong ones are not.
SELECT count(*), bool_and(amvalidate(c.oid)) FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE amname = 'detmphf';
CREATE OPERATOR CLASS less_ops FOR TYPE int USING detmphf AS OPERATOR 1 <;
CREATE OPERATOR CLASS jsonb_ops FOR TYPE jsonb USING detmphf AS OPERATOR 1 =;
CREATE OPERATOR CLASS partial_ops FOR TYPE int USING detmphf AS OPERATOR 1 =, OPERATOR 1 = (int, bigint);
CREATE OPERATOR CLASS mixed_ops FOR TYPE date USING detmphf
	AS OPERATOR 1 =, OPERATOR 1 = (date, timestamp), OPERATOR 1 = (timestamp, date), OPERATOR 1 = (timestamp, timestamp);
SELECT opcname, amvalidate(oid) FROM pg_opclass WHERE opcnamespace = 'index_types'::regnamespace ORDER BY oid;
CREATE INDEX ON mixed USING detmphf (j jsonb_ops);

SET client_min_messages = warning;
DROP SCHEMA index_types CASCADE;
