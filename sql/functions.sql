-- A function maps its keys onto exactly 0..n-1.
CREATE TEMP TABLE key_sets AS
SELECT 'first ' || n AS name, array(SELECT i::bigint FROM generate_series(1, n) i) AS keys FROM generate_series(1, 300) n
UNION ALL SELECT 'consecutive', array_agg(i::bigint) FROM generate_series(-50000, 50000) i
UNION ALL SELECT 'both halves', array_agg(i::bigint << 32 | i) FROM generate_series(1, 100000) i
UNION ALL SELECT 'high bits', array_agg(i::bigint << 47) FROM generate_series(1, 100000) i
UNION ALL SELECT 'scattered', array_agg(hashtextextended(i::text, 0)) FROM generate_series(1, 100000) i;

SELECT options, count(*) AS sets,
       bool_and(slots = array(SELECT generate_series(0, cardinality(keys) - 1)::bigint)) AS onto_0_to_n_minus_1
FROM unnest('{layout=compact,layout=tight,layout=displace,"layout=displace, selection=exact"}'::text[]) options, key_sets,
     LATERAL (SELECT detmphf_build(keys, options) AS f OFFSET 0) built,
     LATERAL (SELECT array_agg(detmphf_lookup(f, k) ORDER BY detmphf_lookup(f, k)) AS slots FROM unnest(keys) k) looked_up
GROUP BY options ORDER BY options;

SELECT name, layout, bits_per_key <= 2.5 AS small, detmphf_verify(f) AS sound
FROM key_sets, detmphf_build(keys) f, detmphf_info(f) info(kind, format, key_type, value_type, n)
WHERE n >= 100000 ORDER BY name;

-- A key outside the set gets some slot in range.
SELECT options, min(slot) >= 0 AND max(slot) < 37 AS in_range
FROM unnest('{layout=compact,layout=tight,layout=displace}'::text[]) options,
     detmphf_build(array(SELECT generate_series(1, 37)), options) f,
     generate_series(1000, 20000) k, detmphf_lookup(f, k) slot
GROUP BY options ORDER BY options;

-- Batched lookups agree with single ones, without vectors and with this CPU's widest.
-- The unit tests run each path in between, and say which they had to skip.
CREATE FUNCTION pg_temp.batch_agrees(path text) RETURNS boolean LANGUAGE sql AS $$
  SELECT set_config('detmphf.vector_path', path, true);
  SELECT bool_and(detmphf_lookup_many(f, keys) = array(SELECT detmphf_lookup(f, k) FROM unnest(keys) k))
  FROM key_sets, unnest('{layout=compact,layout=tight}'::text[]) options, detmphf_build(keys, options) f
$$;
SELECT path, pg_temp.batch_agrees(path) FROM unnest('{portable,auto}'::text[]) path;

-- They keep the array's nulls, dimensions and bounds.
SELECT detmphf_lookup_many(detmphf_build('{7}'::int[]), '[0:1][5:6]={{7,NULL},{7,7}}'::int[]) AS shaped,
       detmphf_lookup_many(detmphf_build('{7}'::int[]), '{}'::int[]) AS empty,
       detmphf_lookup_many(detmphf_set_build('{a}'::text[]), '{b,a,NULL}'::text[]) AS in_a_set;

-- Nulls are skipped in a build and give null in a lookup.
SELECT (detmphf_info(detmphf_build('{{1,NULL},{2,1}}'::int[]))).keys AS two_keys,
       detmphf_lookup(detmphf_build('{1}'::int[]), NULL::int) IS NULL AS null_key,
       detmphf_lookup(NULL, 1) IS NULL AS null_function;

-- No keys give an empty function, in which every lookup is null.
SELECT detmphf_lookup(f, 1) IS NULL AS finds_nothing, detmphf_lookup_many(f, '{1,2}'::int[]), detmphf_verify(f)
FROM detmphf_build('{}'::int[]) f;

\x on
SELECT * FROM detmphf_info(detmphf_build(array(SELECT generate_series(1, 1000))));
\x off
SELECT options, layout, family, selection, signature, dependent_loads,
       count(DISTINCT detmphf_lookup(f, 'key ' || i)) AS slots
FROM unnest('{"",signature=polynomial,"LAYOUT = Displace , selection=exact"}'::text[]) options,
     detmphf_build(array(SELECT 'key ' || i FROM generate_series(1, 500) i), options) f, detmphf_info(f), generate_series(1, 500) i
GROUP BY 1, 2, 3, 4, 5, 6 ORDER BY 1;

SELECT detmphf_build('{1}'::int[], 'signature=polynomial');
SELECT detmphf_build('{1}'::int[], 'colour=red');
