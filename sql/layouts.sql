-- Functions, sets and dictionaries under every layout and family.
CREATE TEMP TABLE variants AS
SELECT layout, format('layout=%s, family=%s, selection=%s', layout, family, selection) AS options
FROM unnest(ARRAY['displace', 'displace, minimal=off', 'double', 'fks']) AS layout,
     unnest(ARRAY['ocm', 'oms', 'oma']) AS family,
     unnest(ARRAY['verified', 'exact']) AS selection
UNION ALL VALUES ('chained', 'layout=chained'), ('tight', 'layout=tight');

-- Every size from 0 to 300: each key has its own slot, and it is in range.
SELECT v.layout, count(*) AS builds, bool_and(perfect) AS perfect
FROM variants AS v, generate_series(0, 300) AS n,
     LATERAL (SELECT ARRAY(SELECT k * k * 4096 FROM generate_series(1::bigint, n) AS k) AS keys OFFSET 0) AS s,
     LATERAL (SELECT CASE v.layout WHEN 'chained' THEN detmphf_set_build(keys, options)
                                 ELSE detmphf_build(keys, options) END AS f OFFSET 0) AS b,
     detmphf_info(f) AS i,
     LATERAL (SELECT count(DISTINCT slot) FILTER (WHERE slot >= 0 AND slot < i.slots) = n AS perfect
              FROM unnest(detmphf_lookup_many(f, s.keys)) AS slot) AS p
GROUP BY v.layout ORDER BY v.layout COLLATE "C";

CREATE TEMP TABLE pairs AS
SELECT k::bigint << 32 | k AS number, 'key ' || k AS word, k <= 2000 AS member
FROM generate_series(1, 3000) AS k;

CREATE TEMP TABLE built AS
SELECT layout, options,
       detmphf_set_agg(number, options) AS numbers,
       detmphf_set_agg(word, options || ', signature=polynomial') AS words,
       detmphf_dict_agg(number, word, options) AS to_word,
       detmphf_dict_agg(word, number, options) AS to_number
FROM variants, pairs WHERE member GROUP BY layout, options;

-- Exact answers, for members and for others.
SELECT layout,
       bool_and(detmphf_contains(numbers, number) = member AND detmphf_contains(words, word) = member) AS sets,
       bool_and(detmphf_get(to_word, number) IS NOT DISTINCT FROM CASE WHEN member THEN word END
                AND detmphf_get(to_number, word, 0::bigint) = CASE WHEN member THEN number ELSE 0 END) AS dictionaries
FROM built, pairs GROUP BY layout ORDER BY layout COLLATE "C";

-- Empty slots yield no entries, and the bytes depend on neither order nor repeats.
SELECT layout,
       bool_and(detmphf_verify(numbers) AND detmphf_verify(words)
                AND detmphf_verify(to_word) AND detmphf_verify(to_number)) AS verified,
       bool_and((SELECT count(*) = 2000 AND bool_and(slot = detmphf_lookup(to_word, key))
                 FROM detmphf_entries(to_word, NULL::bigint, NULL::text))) AS listed,
       bool_and(numbers = detmphf_set_build(ARRAY(SELECT number FROM pairs, generate_series(1, 2)
                                                  WHERE member ORDER BY md5(word)), options)) AS reproducible
FROM built GROUP BY layout ORDER BY layout COLLATE "C";

-- What was built, for 2,000 keys.
SELECT options, i.layout, i.family, i.selection, i.slots, i.dependent_loads AS loads,
       i.parameters -> 'buckets' AS buckets
FROM built, detmphf_info(numbers) AS i
WHERE options NOT LIKE '%verified' ORDER BY options COLLATE "C";

-- From 16,384 keys on, tight has buckets of its own, and is smaller than compact.
CREATE TEMP TABLE many AS
SELECT k, k::bigint << 32 | k AS number, 'key ' || k AS word, md5(k::text)::uuid AS id, k <= 50000 AS member
FROM generate_series(1, 51000) AS k;

SELECT i.key_type, i.layout, i.slots, i.dependent_loads AS loads, i.bits_per_key < 2.1 AS small, detmphf_verify(f) AS sound,
       (i.parameters ->> 'bumped_keys')::int BETWEEN 500 AND 1500 AS few_bumped
FROM (SELECT ARRAY[detmphf_agg(number, 'layout=tight'), detmphf_agg(word, 'layout=tight'), detmphf_agg(id, 'layout=tight')] AS fs
      FROM many WHERE member) AS b, unnest(fs) AS f, detmphf_info(f) AS i;

WITH d AS MATERIALIZED (SELECT detmphf_dict_agg(word, k, 'layout=tight') AS d FROM many WHERE member)
SELECT bool_and(detmphf_get(d, word, 0) = CASE WHEN member THEN k ELSE 0 END) AS exact FROM d, many;

-- Options that make no sense.
SELECT detmphf_build(ARRAY[1], 'layout=chained');
SELECT detmphf_build(ARRAY[1], 'family=oms');
SELECT detmphf_build(ARRAY[1], 'layout=fks, family=tabulation');
SELECT detmphf_build(ARRAY[1], 'layout=double, minimal=off');
SELECT detmphf_build(ARRAY[1], 'layout=displace, minimal=maybe');
SELECT detmphf_build(ARRAY[1], 'layout=fks, layout=double');
SELECT detmphf_build(ARRAY[1], 'displace');
SELECT detmphf_build(ARRAY[1], 'seed=1');
SELECT detmphf_set_build(ARRAY[1], 'layout=chained, selection=exact');

DROP TABLE variants, pairs, built, many;
