-- Two keys are the same exactly when = says so, and keys come back as they went in.
CREATE TYPE keys_mood AS ENUM ('sad', 'fine', 'glad');
CREATE DOMAIN keys_positive AS integer CHECK (VALUE > 0);
CREATE DOMAIN keys_list AS integer[];
CREATE TYPE keys_pair AS (a text, gone integer, b text);
ALTER TYPE keys_pair DROP ATTRIBUTE gone;

CREATE FUNCTION pg_temp.follows_equality(type text, VARIADIC literals text[], OUT keys bigint, OUT like_equality boolean,
                                         OUT listed boolean, OUT untyped boolean) LANGUAGE plpgsql AS $$
DECLARE
  d bytea;
BEGIN
  EXECUTE format('CREATE TEMP TABLE sample AS SELECT l::%s AS k FROM unnest($1) l', type) USING literals;
  EXECUTE 'SELECT detmphf_set_agg(k) FROM sample' INTO d;
  keys := (detmphf_info(d)).keys;
  EXECUTE 'SELECT bool_and((a.k = b.k) = (detmphf_lookup($1, a.k) = detmphf_lookup($1, b.k))) FROM sample a, sample b'
    INTO like_equality USING d;
  EXECUTE 'SELECT array(SELECT DISTINCT ROW(k) FROM sample ORDER BY 1) = array(SELECT ROW(key) FROM detmphf_keys($1, (SELECT k FROM sample LIMIT 0)) ORDER BY 1)'
    INTO listed USING d;
  ASSERT detmphf_verify(d);

  -- No built-in type is an array of arrays, so there a literal needs a cast.
  IF type <> 'keys_list[]' THEN
    EXECUTE format('SELECT detmphf_contains($1, %L)', literals[1]) INTO untyped USING d;
  END IF;
  DROP TABLE sample;
END $$;

SELECT type, verdict.* FROM (VALUES
  ('smallint', '{-32768,-1,0,32767,+0}'::text[]),
  ('integer', '{-2147483648,-1,0,2147483647}'),
  ('bigint', '{-9223372036854775808,-1,0,4294967296,9223372036854775807}'),
  ('text', '{a,"a ","",A,żółw,a}'),
  ('varchar', '{a,"a ",""}'),
  ('name', '{a,b,""}'),
  ('char(4)', '{a,"a  "," a",""}'),
  ('real', '{0.5,0,-0,NaN,-NaN,Infinity,0.1}'),
  ('double precision', '{0.1,0,-0,NaN,-NaN,-Infinity,5e-324}'),
  ('numeric', '{1.0,1.00,1,10,0.10,0,-0.0,NaN,Infinity,1e30}'),
  ('boolean', '{t,f,yes}'),
  ('oid', '{0,1,4294967295}'),
  ('date', '{2000-01-01,1999-12-31,infinity,-infinity}'),
  ('time', '{00:00,24:00,12:00:00.000001}'),
  ('timestamp', '{2020-01-01,1900-01-01 12:00,infinity}'),
  ('timestamptz', '{2020-01-01 01:00+01,2020-01-01 00:00+00,-infinity}'),
  ('uuid', '{00000000-0000-0000-0000-000000000000,00000000-0000-0000-0000-000000000001}'),
  ('bytea', ARRAY['\x00', '\x', '\x0000']),
  ('macaddr', '{08:00:2b:01:02:03,08002b010203,03:02:01:2b:00:08}'),
  ('macaddr8', '{08:00:2b:01:02:03,08:00:2b:ff:fe:01:02:03,03:02:01:fe:ff:2b:00:08}'),
  ('money', '{1,1.00,-0.01,-92233720368547758.08}'),
  ('interval', '{1 mon,30 days,720:00,1 day -24:00,0,-1 day +23:00,-01:00,1 day -01:00,23:00,178000000 years 2000000000 days 99999:00,-178000000 years}'),
  ('inet', '{192.0.2.1,192.0.2.1/32,192.0.2.1/24,::ffff:192.0.2.1,::}'),
  ('cidr', '{192.0.2.0/24,192.0.2.0/25,2001:db8::/32}'),
  ('keys_mood', '{sad,glad,sad}'),
  ('keys_positive', '{1,2}'),
  ('keys_pair', ARRAY['(ab,c)', '(a,bc)', '(abc,)', '(abc,"")', '(,abc)', '(,)']),
  ('integer[]', ARRAY['{1,2}', '{{1,2}}', '[0:1]={1,2}', '{}', '{NULL}', '{1,NULL}', '[1:2]={1,2}']),
  ('numeric[]', ARRAY['{1.0}', '{1.00}', '{1,0}']),
  ('keys_list[]', ARRAY['{"{1,2}","{3}"}', '{"{1}","{2,3}"}']),
  ('keys_pair[]', ARRAY['{"(a,b)"}', '{"(a,)",NULL}'])
) AS types (type, literals), pg_temp.follows_equality(type, VARIADIC literals) verdict;

-- Types of one group are interchangeable, and give the same bytes.
SELECT detmphf_set_build('{-1,2}'::smallint[]) = detmphf_set_build('{-1,2}'::bigint[]) AS integers,
       detmphf_set_build('{1,2}'::keys_positive[]) = detmphf_set_build('{1,2}'::bigint[]) AS domain,
       detmphf_set_build('{a,b}'::char(3)[]) = detmphf_set_build('{a,b}'::name[]) AS texts,
       detmphf_set_build('{0.5}'::real[]) = detmphf_set_build('{0.5}'::float8[]) AS floats,
       detmphf_set_build('{192.0.2.0/24}'::cidr[]) = detmphf_set_build('{192.0.2.0/24}'::inet[]) AS addresses,
       detmphf_set_build(ARRAY[('a', 'b')::keys_pair]) = detmphf_set_build(ARRAY[ROW('a', 'b')]) AS rows;

-- An untyped literal is read as the stored type, also as a field of a row.
SELECT detmphf_contains(d, ROW('1', 'glad', '2020-01-01')) AS fields, detmphf_contains(d, '(1,glad,2020-01-01)') AS whole,
       detmphf_contains(d, ROW(1::smallint, 'sad', NULL)) AS absent, (detmphf_info(d)).key_type
FROM (SELECT detmphf_set_agg(ROW(1, 'glad'::keys_mood, date '2020-01-01')) AS d) s;
SELECT * FROM detmphf_keys(detmphf_set_build(ARRAY[ROW(1, 'a')]), NULL::record);

-- An integer is found among numeric and floating-point keys exactly when = finds it.
CREATE TEMP TABLE numbers AS SELECT unnest('{0,-0.0,1.00,1.5,-7,100,16777217,9007199254740993,-9223372036854775808,NaN}'::numeric[]) AS n;
SELECT i, detmphf_contains(numerics, i) AS numeric, detmphf_contains(doubles, i) AS double, detmphf_contains(reals, i) AS real,
       (detmphf_contains(numerics, i), detmphf_contains(doubles, i), detmphf_contains(reals, i)) =
       (i IN (SELECT n FROM numbers), i IN (SELECT n::float8 FROM numbers), i IN (SELECT n::real FROM numbers)) AS like_equality
FROM unnest('{0,1,2,-7,10,100,16777216,16777217,9007199254740992,9007199254740993,-9223372036854775808}'::bigint[]) i,
     (SELECT detmphf_set_agg(n) AS numerics, detmphf_set_agg(n::float8) AS doubles, detmphf_set_agg(n::real) AS reals FROM numbers) s;
SELECT detmphf_contains(d, -7::smallint) AS smallint, detmphf_lookup_many(d, '{-7,2}'::int[]) = ARRAY[detmphf_lookup(d, -7.0), NULL] AS many,
       (detmphf_load(d, '{-7,2,100}'::int[])).empty_bins,
       detmphf_contains(detmphf_set_build(ARRAY[ROW(1.0, ARRAY[2::real])]), ROW(1, ARRAY[2])) AS nested
FROM (SELECT detmphf_set_agg(n) AS d FROM numbers) s;
SELECT * FROM detmphf_keys(detmphf_set_build('{1}'::numeric[]), NULL::int);

-- An interval is listed in days and time.
SELECT key FROM detmphf_keys(detmphf_set_build('{1 mon,-1 day +23:00,25:00}'::interval[]), NULL::interval) ORDER BY 1;

-- A nested row that is null in some keys does not make the bytes depend on order.
SELECT detmphf_set_agg(k ORDER BY i) = detmphf_set_agg(k ORDER BY i DESC) AS same
FROM (SELECT i, ROW(i, CASE WHEN i = 2 THEN ROW('x'::text) END) AS k FROM generate_series(1, 2) i) s;

-- Any other mismatch names both types.
SELECT detmphf_lookup(detmphf_build('{1}'::int[]), '1'::text);
SELECT detmphf_lookup(detmphf_build('{1}'::int[]), 1.0);
SELECT detmphf_lookup(detmphf_build('{1}'::int[]), 'one');
SELECT detmphf_lookup(detmphf_build('{2020-01-01}'::timestamp[]), timestamptz '2020-01-01');
SELECT detmphf_lookup(detmphf_build('{sad}'::keys_mood[]), 'sad'::text);
SELECT detmphf_lookup(detmphf_build(ARRAY[ROW(1, 2)]), ROW(1, 2, 3));
SELECT detmphf_lookup(detmphf_build(ARRAY[ROW(1, 2)]), ROW(1, true));
SELECT detmphf_lookup_many(detmphf_build('{1}'::int[]), '{a}'::text[]);
SELECT detmphf_agg(CASE WHEN i = 1 THEN ROW(1) ELSE ROW('a'::text) END) FROM generate_series(1, 2) i;

-- A key that does not fit the type asked for is an error, not another key.
SELECT * FROM detmphf_keys(detmphf_set_build('{70000}'::int[]), NULL::smallint);
SELECT * FROM detmphf_keys(detmphf_set_build('{0.1}'::float8[]), NULL::real);
SELECT * FROM detmphf_keys(detmphf_set_build('{-1}'::int[]), NULL::keys_positive);

-- Types whose equality is not supported are refused.
SELECT detmphf_build(ARRAY['1'::jsonb]);
SELECT detmphf_agg(ROW(1, int4range(1, 2)));
SELECT detmphf_agg('pg_class'::regclass);
SELECT detmphf_contains(detmphf_set_build('{1}'::text[]), '1'::jsonb);

-- So is citext.  Following its hint gives the answer of =.
CREATE EXTENSION citext;
CREATE TEMP TABLE emails AS SELECT 'Someone@Example.com'::citext AS email;
SELECT detmphf_set_agg(email) FROM emails;
SELECT detmphf_contains(detmphf_set_agg(lower(email)), 'SOMEONE@example.com'::citext) FROM emails;
SELECT detmphf_contains(detmphf_set_agg(lower(email)), lower('SOMEONE@example.com'::citext)) FROM emails;
DROP TABLE emails;
DROP EXTENSION citext;

-- So is a nondeterministic collation, wherever a key has one.  ICU may be absent, so mark one by hand.
CREATE COLLATION keys_loose FROM "C";
UPDATE pg_collation SET collisdeterministic = false WHERE oid = 'keys_loose'::regcollation;
SELECT detmphf_build(ARRAY['a'::text COLLATE keys_loose]);
\set VERBOSITY terse
SELECT detmphf_set_agg('a'::text COLLATE keys_loose);
SELECT detmphf_dict_agg(ROW(1, 'a'::text COLLATE keys_loose), 1);
SELECT detmphf_spread(ARRAY['a'::text COLLATE keys_loose], 2);
SELECT detmphf_contains(detmphf_set_build('{a}'::text[]), 'A'::text COLLATE keys_loose);
SELECT detmphf_lookup_many(detmphf_set_build('{a}'::text[]), ARRAY['A'::text COLLATE keys_loose]);
SELECT detmphf_create_function('keys_f', 'SELECT ''a''::text COLLATE keys_loose');
SELECT detmphf_create_function('keys_f', 'SELECT ''a''::text COLLATE keys_loose, 1, 2');
\set VERBOSITY default

-- A value may have one.
SELECT detmphf_get(detmphf_dict_agg('k'::text, 'v'::text COLLATE keys_loose), 'k');
DROP COLLATION keys_loose;

DROP TYPE keys_mood, keys_pair;
DROP DOMAIN keys_positive, keys_list;
