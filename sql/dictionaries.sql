-- Sets and dictionaries answer exactly.
CREATE TEMP TABLE pairs AS
SELECT i, i::bigint * 1000003 AS number, repeat('k', i % 19) || i AS word,
       CASE WHEN i % 50 = 0 THEN NULL WHEN i % 50 = 1 THEN repeat('long', i % 300) ELSE 'v' || i END AS value
FROM generate_series(1, 40000) i;

SELECT bool_and(detmphf_contains(numbers, number) = (i % 2 = 0)) AS set_of_numbers,
       bool_and(detmphf_contains(words, word) = (i % 2 = 0)) AS set_of_words,
       bool_and((detmphf_lookup(words, word) IS NULL) = (i % 2 = 1)) AS absent_has_no_slot,
       bool_and(detmphf_get(fixed, number, -1) = CASE WHEN i % 2 = 0 THEN i ELSE -1 END) AS fixed_width,
       bool_and(detmphf_get(varying, word, 'absent') IS NOT DISTINCT FROM CASE WHEN i % 5 < 2 THEN value ELSE 'absent' END) AS any_width
FROM pairs,
     (SELECT detmphf_set_agg(number) AS numbers, detmphf_set_agg(word) AS words, detmphf_dict_agg(number, i) AS fixed
      FROM pairs WHERE i % 2 = 0) even,
     (SELECT detmphf_dict_agg(word, value) AS varying FROM pairs WHERE i % 5 < 2) some_rows;

-- Short words are stored short, and a key that agrees in its low bytes is still absent.
SELECT detmphf_contains(d, 5) AS present, detmphf_contains(d, 5 + 256) AS wider, detmphf_contains(d, 5 - 256) AS negative
FROM detmphf_set_build('{5}'::int[]) d;

WITH built AS (SELECT detmphf_dict_agg(word, value) AS d FROM pairs)
SELECT count(*) AS entries, bool_and(e.value IS NOT DISTINCT FROM p.value AND slot = detmphf_lookup((TABLE built), key)) AS all_right
FROM detmphf_entries((TABLE built), NULL::text, NULL::text) e JOIN pairs p ON word = key;

SELECT length(detmphf_dict_agg(hashtextextended(word, 0), number)) <= 16.5 * count(*) AS at_most_16_and_a_half_bytes FROM pairs;

-- Values of any type come back as they went in.
CREATE TYPE dict_mood AS ENUM ('sad', 'glad');
CREATE TYPE dict_row AS (id integer, mood dict_mood, tags varchar(3)[]);
CREATE DOMAIN dict_short AS text NOT NULL CHECK (length(VALUE) < 4);
CREATE FUNCTION pg_temp.round_trip(value anyelement) RETURNS text LANGUAGE sql AS $$
  SELECT format('%s: %s', (detmphf_info(d)).value_type, CASE WHEN ROW(detmphf_get(d, 1, CASE WHEN false THEN value END))::text = ROW(value)::text THEN 'same' END)
  FROM (SELECT detmphf_dict_agg(1, value) AS d) s
$$;
SELECT unnest(ARRAY[
  pg_temp.round_trip((-2)::smallint), pg_temp.round_trip(-2), pg_temp.round_trip(-20000000000), pg_temp.round_trip('-0'::real),
  pg_temp.round_trip('NaN'::float8), pg_temp.round_trip(1.500), pg_temp.round_trip(''::text), pg_temp.round_trip('a'::char(3)),
  pg_temp.round_trip('ż'::name), pg_temp.round_trip('\x00ff'::bytea), pg_temp.round_trip(true), pg_temp.round_trip(now()),
  pg_temp.round_trip(gen_random_uuid()), pg_temp.round_trip('{"ż": [1]}'::jsonb), pg_temp.round_trip(point(1, 2)),
  pg_temp.round_trip(int4range(1, 5)), pg_temp.round_trip('1 2'::oidvector), pg_temp.round_trip('glad'::dict_mood),
  pg_temp.round_trip('[2:3][1:1]={{1},{NULL}}'::int[]), pg_temp.round_trip('(1,sad,"{a,NULL}")'::dict_row),
  pg_temp.round_trip(ARRAY['(,,)'::dict_row, NULL]), pg_temp.round_trip(NULL::date)]) AS value_type;

-- So do those that their own receive function refuses.  Any other of that kind is refused in the build.
SELECT unnest(ARRAY[pg_temp.round_trip(''::oidvector), pg_temp.round_trip(''::int2vector), pg_temp.round_trip('1'::int2vector),
                    pg_temp.round_trip(plainto_tsquery('english', 'the')), pg_temp.round_trip('a'::tsquery)]) AS value_type;
SELECT detmphf_dict_agg(oid, ev_action) FROM pg_rewrite;

-- A server may be built without XML.
DO $$
DECLARE
  d bytea;
BEGIN
  d := detmphf_dict_agg(1, 'a<b/>'::text::xml);
  SET LOCAL xmloption = document;
  ASSERT detmphf_get(d, 1, NULL::xml)::text = 'a<b/>' AND current_setting('xmloption') = 'document';
EXCEPTION WHEN feature_not_supported THEN
  RAISE LOG 'skipped: the server has no XML';
END $$;

-- One lookup returns a whole row, under a named type or as a record.
SELECT (detmphf_get(d, 'k', NULL::dict_row)).*, detmphf_get(d, 'k', NULL::record) AS as_record
FROM (SELECT detmphf_dict_agg('k', ROW(7, 'glad'::dict_mood, '{x}'::text[])) AS d) s;

-- A null value is not an absent key, and a null argument gives null.
SELECT detmphf_get(d, 1, 'absent') AS null_value, detmphf_contains(d, 1), detmphf_get(d, 3, 'absent') AS absent,
       detmphf_get(d, 3) IS NULL AS no_fallback, detmphf_get(d, NULL::int, 'absent') IS NULL AS null_key,
       detmphf_get(NULL, 1, 'absent') IS NULL AS null_dictionary
FROM detmphf_dict_build('{1,2,NULL}'::int[], '{NULL,b,c}'::text[]) d;

SELECT NOT detmphf_contains(s, 1) AS empty_set, detmphf_get(d, ROW(1, 2), 9) AS fallback,
       (SELECT count(*) FROM detmphf_keys(s, NULL::int)) + (SELECT count(*) FROM detmphf_keys(NULL, NULL::int)) AS keys
FROM (SELECT detmphf_set_agg(i) AS s, detmphf_dict_agg(ROW(i, i), i) AS d FROM pairs WHERE false) e;

-- Integer types convert when the value fits, and text types convert.
\set big 'detmphf_dict_build(ARRAY[1, 2], ARRAY[5, 5000000000])'
SELECT detmphf_get(:big, 1, 0), detmphf_get(detmphf_dict_build(ARRAY[1], ARRAY['a'::char(3)]), 1) || '|' AS unpadded,
       detmphf_get(detmphf_dict_build(ARRAY[1], ARRAY['a']), 1, NULL::name) AS as_name;
SELECT detmphf_get(:big, 2, 0);
SELECT detmphf_get(:big, 1);
SELECT detmphf_get(:big, 1, 0.5);

-- The constraints of the type that is asked for hold.
SELECT detmphf_get(detmphf_dict_build(ARRAY[1], ARRAY['long']), 1, 'a'::dict_short);
SELECT detmphf_get(detmphf_dict_build(ARRAY[1], ARRAY[NULL]), 1, 'a'::dict_short);
SELECT detmphf_get(detmphf_dict_agg(1, ROW(1, 'sad'::dict_mood, '{long}'::text[])), 1, NULL::dict_row);

-- An identical pair counts once.  A key with two values is an error.
SELECT (detmphf_info(detmphf_dict_build('{a,b,a,b}'::text[], '{1,NULL,1,NULL}'::int[]))).keys;
SELECT detmphf_dict_build('{080030,x,080030}'::text[], '{B,x,A}'::text[]);
SELECT detmphf_dict_build('{1,1}'::int[], '{"",NULL}'::text[]);
SELECT detmphf_dict_agg(ROW('a', 1.0), i) FROM generate_series(1, 2) i;
SELECT detmphf_dict_agg(repeat('ż', 500), i) FROM generate_series(1, 2) i;

SELECT detmphf_dict_build('{1,2}'::int[], '{1}'::int[]);
SELECT detmphf_dict_agg(1, makeaclitem(10, 10, 'select', false));
SELECT detmphf_get(detmphf_build('{1}'::int[]), 1);
SELECT detmphf_get(detmphf_set_build('{1}'::int[]), 1);
SELECT detmphf_contains(detmphf_build('{1}'::int[]), 1);
SELECT detmphf_keys(detmphf_build('{1}'::int[]), NULL::int);

DROP TYPE dict_row, dict_mood;
DROP DOMAIN dict_short;
