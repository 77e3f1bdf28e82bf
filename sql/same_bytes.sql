-- The bytes depend only on the set of keys and the options.
CREATE TABLE same_bytes AS
SELECT i, hashtextextended(i::text, 1) AS number, 'word ' || i AS word, i % 7 AS grp FROM generate_series(1, 30000) i;
INSERT INTO same_bytes SELECT * FROM same_bytes WHERE i % 3 = 0;
ANALYZE same_bytes;

CREATE TEMP VIEW digests AS
SELECT md5(detmphf_agg(number)) || md5(detmphf_agg(word)) || md5(detmphf_agg(number, 'layout=displace, selection=exact')) ||
       md5(detmphf_agg(word, 'signature=polynomial')) || md5(detmphf_set_agg(word)) || md5(detmphf_dict_agg(number, word)) ||
       md5(detmphf_dict_agg(ROW(grp, word), ROW(i, ARRAY[word]))) AS digest
FROM same_bytes;
SET max_parallel_workers_per_gather = 0;
SELECT digest AS serial FROM digests \gset

SELECT md5(detmphf_build(numbers)) || md5(detmphf_build(words)) || md5(detmphf_build(numbers, 'layout=displace, selection=exact')) ||
       md5(detmphf_build(words, 'signature=polynomial')) || md5(detmphf_set_build(words)) || md5(detmphf_dict_build(numbers, words)) ||
       md5(detmphf_dict_build(pairs, results)) = :'serial' AS from_shuffled_arrays_without_repeats
FROM (SELECT array_agg(number) AS numbers, array_agg(word) AS words, array_agg(ROW(grp, word)) AS pairs, array_agg(ROW(i, ARRAY[word])) AS results
      FROM (SELECT DISTINCT *, md5(word) FROM same_bytes ORDER BY md5(word)) shuffled) arrays;

SET detmphf.vector_path = portable;
SELECT digest = :'serial' AS portable FROM digests;
SET detmphf.vector_path = avx2;
SELECT digest = :'serial' AS at_most_avx2 FROM digests;
RESET detmphf.vector_path;

SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
EXPLAIN (COSTS OFF) SELECT * FROM digests;
SELECT digest = :'serial' AS parallel FROM digests;
SELECT detmphf_agg(word, 'layout=displace') FILTER (WHERE i < 0) = detmphf_build('{}'::text[], 'layout=displace') AS parallel_and_empty
FROM same_bytes;
SELECT detmphf_dict_agg(ROW(grp), ROW(i / 30000)) FROM same_bytes WHERE grp = 5;

-- Each group, filter and window frame gets the value of its own keys.
SELECT bool_and(f = detmphf_build(array(SELECT number FROM same_bytes s WHERE s.grp = g.grp))) AS grouped,
       bool_and(even = detmphf_set_build(array(SELECT word FROM same_bytes s WHERE s.grp = g.grp AND i % 2 = 0))) AS filtered
FROM (SELECT grp, detmphf_agg(number) AS f, detmphf_set_agg(word) FILTER (WHERE i % 2 = 0) AS even FROM same_bytes GROUP BY grp) g;
RESET ALL;

SELECT bool_and(growing = detmphf_dict_build(keys, keys)) AS growing_frame, bool_and(moving = detmphf_build(recent)) AS moving_frame
FROM (SELECT detmphf_dict_agg(k, k) OVER so_far AS growing, array_agg(k) OVER so_far AS keys,
             detmphf_agg(k) OVER last_five AS moving, array_agg(k) OVER last_five AS recent
      FROM (SELECT i, (i * i % 41)::text AS k FROM generate_series(1, 200) i) s
      WINDOW so_far AS (ORDER BY i), last_five AS (ORDER BY i ROWS 4 PRECEDING)) frames;

SELECT detmphf_agg(DISTINCT number ORDER BY number DESC) = detmphf_agg(number) AS distinct_and_ordered FROM same_bytes;

-- Options may be spelled differently from row to row, but must mean the same.
SELECT detmphf_agg(i, CASE WHEN i = 1 THEN 'layout=displace' ELSE ' Layout = DISPLACE, family=ocm' END)
       = detmphf_build('{1,2}'::int[], 'layout=displace') AS respelled
FROM generate_series(1, 2) i;
SELECT detmphf_agg(i, CASE WHEN i = 1 THEN 'layout=displace' ELSE '' END) FROM generate_series(1, 2) i;

-- The session's encoding and styles do not reach the bytes.
CREATE TEMP VIEW styled AS
SELECT md5(detmphf_dict_agg(date '2020-01-02' + i, ROW(to_jsonb(U&'\017C' || i), i * interval '1 day'))) AS digest FROM generate_series(1, 5) i;
SELECT digest AS plain FROM styled \gset
SET client_encoding = LATIN2;
SET DateStyle = German;
SELECT digest = :'plain' AS other_session_settings FROM styled;
RESET client_encoding;
RESET DateStyle;

DROP VIEW digests;
DROP TABLE same_bytes;
