-- Spreads, and the load of keys on bins.
CREATE TEMP TABLE families AS
SELECT * FROM unnest(ARRAY['real', 'linear', 'linear, binning=strided', 'linear, shift=off, modulus=1000000',
                           'tabulation', 'oms', 'oma', 'ocm']) WITH ORDINALITY AS f(family, place);
CREATE TEMP TABLE tenants AS SELECT 'tenant-' || k AS tenant FROM generate_series(1, 160) AS k;

-- 160 tenants on 16 shards.  detmphf_load agrees with counting, and a spread is
-- rebuilt from its parameters.
SELECT f.family, i.kind, i.selection, i.slots, l.*,
       (l.max_load, l.collisions, l.empty_bins) =
       (SELECT max(n), sum(n * (n - 1) / 2)::bigint, 16 - count(*)
        FROM (SELECT count(*) AS n FROM tenants GROUP BY detmphf_lookup(s, tenant)) AS c) AS counted,
       detmphf_lookup_many(s, t.keys) = detmphf_lookup_many(
           detmphf_spread(t.keys[:1], 16, format('family=%s, multiplier=%s, addend=%s', f.family,
                                               i.parameters -> 'multiplier', i.parameters -> 'addend')),
           t.keys) AS rebuilt
FROM families AS f, (SELECT array_agg(tenant) AS keys FROM tenants) AS t,
     detmphf_spread(t.keys, 16, 'family=' || f.family) AS s, detmphf_info(s) AS i, detmphf_load(s, t.keys) AS l
ORDER BY place;

-- Any key gets a bin, also from a spread of no keys, and the size is constant.
SELECT bool_and(detmphf_verify(s)) AS verified, count(DISTINCT length(s)) AS sizes,
       bool_and(detmphf_lookup(s, -5) BETWEEN 0 AND bins - 1) AS in_range
FROM families, unnest(ARRAY[1, 2, 65536]) AS bins, unnest(ARRAY[0, 1, 2, 300]) AS n,
     detmphf_spread(ARRAY(SELECT generate_series(1, n)), bins, 'family=' || family) AS s;

-- Integers are hashed as they are, in two's complement.
SELECT options,
       bool_and(detmphf_lookup(detmphf_spread(ARRAY[k], 16, options), k) = bin) AS textbook
FROM unnest(ARRAY[0, 1, 3, -1, 123456789012345, -9223372036854775807]) AS k,
     LATERAL (SELECT mod(k + 2::numeric ^ 64, 2::numeric ^ 64) AS x) AS w,
     LATERAL (VALUES
         ('multiplier=9876543210987654321', div(mod(9876543210987654321 * x, 2::numeric ^ 64), 2::numeric ^ 60)),
         ('family=oma, multiplier=9876543210987654321, addend=999999999999999999',
          div(mod(9876543210987654321 * x + 999999999999999999, 2::numeric ^ 64), 2::numeric ^ 60)),
         ('family=linear, modulus=10007, multiplier=77, addend=5', div(mod(77 * x + 5, 10007) * 16, 10007)),
         ('family=linear, binning=strided, multiplier=9876543210987654321',
          mod(mod(9876543210987654321 * x, 18446744073709551629), 16))) AS v(options, bin)
GROUP BY options ORDER BY options COLLATE "C";

-- With two bins and no shift, 1 and 3 collide for two thirds of the multipliers.
SELECT sum(l.collisions) AS colliding, count(*) AS multipliers
FROM generate_series(1, 10006) AS a,
     detmphf_load(detmphf_spread('{1,3}'::int[], 2, 'family=linear, modulus=10007, shift=off, '
                                 'binning=strided, multiplier=' || a), '{1,3}'::int[]) AS l;

-- Multiples of a number of bins that divides the modulus.
SELECT binning, l.*
FROM unnest(ARRAY['blocked', 'strided']) AS binning,
     (SELECT ARRAY(SELECT generate_series(0, 1023, 16)) AS keys) AS k,
     detmphf_load(detmphf_spread(keys, 16, 'family=linear, modulus=1024, binning=' || binning), keys) AS l;

-- Other key types.  Repeats count once and nulls are skipped.
CREATE TYPE spread_mood AS ENUM ('sad', 'fine', 'glad');
CREATE FUNCTION pg_temp.load(keys anyarray) RETURNS text LANGUAGE sql
AS 'SELECT detmphf_load(detmphf_spread(keys, 2), keys)::text';
SELECT pg_temp.load('{{1,2},{2,NULL},{3,1}}'::smallint[]) AS smallint,
       pg_temp.load('{1.0,1.00,2,NaN}'::numeric[]) AS numeric,
       pg_temp.load('{0,-0,1,NaN}'::float8[]) AS float8,
       pg_temp.load(ARRAY[md5('a'), md5('b'), md5('c'), NULL]::uuid[]) AS uuid,
       pg_temp.load('{2020-01-01,2020-01-02,infinity}'::date[]) AS date,
       pg_temp.load('{sad,fine,glad,sad}'::spread_mood[]) AS enum,
       pg_temp.load(ARRAY[ROW(1, 'a'::text), ROW(1, 'b'::text), ROW(2, 'a'::text), ROW(1, 'a'::text)]) AS row,
       pg_temp.load('{}'::text[]) AS empty;
SELECT detmphf_spread('{3,1,2,2,NULL}'::smallint[], 5) = detmphf_spread('{1,2,3}'::bigint[], 5) AS same;

-- Memory does not depend on the bins.
SELECT * FROM detmphf_load(detmphf_spread(ARRAY[1, 2, 3], 9223372036854775807), ARRAY[1, 2, 3]);

-- Other kinds of value: a set leaves out the keys that it lacks.
SELECT name, l.*
FROM (VALUES ('function', detmphf_build(ARRAY[1])), ('set', detmphf_set_build(ARRAY[1, 2, 9])),
             ('empty', detmphf_build('{}'::int[]))) AS v(name, f),
     detmphf_load(f, ARRAY[1, 2, 3]) AS l;

-- A table partitioned by a spread.
SELECT detmphf_spread(array_agg(tenant), 16) AS spread FROM tenants \gset
CREATE TABLE spread_events (tenant text) PARTITION BY LIST (detmphf_lookup(:'spread'::bytea, tenant));
DO $$ BEGIN
    FOR k IN 0..15 LOOP
        EXECUTE format('CREATE TABLE spread_events_%s PARTITION OF spread_events FOR VALUES IN (%1$s)', k);
    END LOOP;
END $$;
INSERT INTO spread_events SELECT tenant FROM tenants;
SELECT count(*) AS shards, min(n), max(n)
FROM (SELECT count(*) AS n FROM spread_events GROUP BY tableoid) AS c;
INSERT INTO spread_events VALUES ('newcomer');
SELECT bool_and(tableoid::regclass::text = 'spread_events_' || detmphf_lookup(:'spread'::bytea, tenant)) AS routed
FROM spread_events;

-- A query that names the partition key through an inlined function scans one partition.
CREATE FUNCTION pg_temp.scans(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT json) ' || query INTO plan;
    RETURN jsonb_array_length(jsonb_path_query_array(plan, 'strict $.**."Relation Name"'));
END $$;
CREATE FUNCTION pg_temp.shard_of(tenant text) RETURNS bigint IMMUTABLE
RETURN detmphf_lookup(:'spread'::bytea, tenant);
SELECT pg_temp.scans('TABLE spread_events') AS unpruned,
       pg_temp.scans($$SELECT FROM spread_events
                       WHERE pg_temp.shard_of(tenant) = pg_temp.shard_of('tenant-7')$$) AS pruned;

-- Bad input.
SELECT detmphf_spread(ARRAY[1], 0);
SELECT detmphf_spread(ARRAY[1], -3);
SELECT detmphf_spread(ARRAY[1], 12, 'family=ocm');
SELECT detmphf_spread(ARRAY[1], 16, 'family=oms, multiplier=6');
SELECT detmphf_spread(ARRAY[1], 16, 'family=linear, modulus=13');
SELECT detmphf_spread(ARRAY[1], 16, 'family=linear, modulus=17, multiplier=17');
SELECT detmphf_spread(ARRAY[1], 16, 'multiplier=3, addend=1');
SELECT detmphf_spread(ARRAY[1], 16, 'layout=displace');
SELECT detmphf_spread(ARRAY[1], 16, 'selection=exact');
SELECT detmphf_load(detmphf_spread(ARRAY[1], 16), ARRAY['a']);
SELECT detmphf_load(detmphf_spread(ARRAY[ROW(1, 2)], 16), ARRAY[ROW(1, 'a'::text)]);
SELECT detmphf_load('\x00', ARRAY[1]);
SELECT detmphf_contains(detmphf_spread(ARRAY[1], 16), 1);
SELECT detmphf_spread(NULL::int[], 16) IS NULL AS spread, detmphf_load(NULL, ARRAY[1]) IS NULL AS load;

DROP TABLE families, tenants, spread_events;
DROP FUNCTION pg_temp.load, pg_temp.scans, pg_temp.shard_of;
DROP TYPE spread_mood;
