-- Exact selection has one right answer, which the vectors give.
CREATE TEMP TABLE vectors (shape text, family text, bits int, multiplier numeric, addend numeric,
                           collisions bigint, keys bigint[]);
\copy vectors FROM 'test/data/selection-vectors.tsv' WITH (FORMAT csv, DELIMITER E'\t', HEADER)

SELECT v.family, count(*) AS vectors,
       count(*) FILTER (WHERE (i.parameters ->> 'multiplier')::numeric = v.multiplier) AS multipliers,
       count(*) FILTER (WHERE (i.parameters ->> 'addend')::numeric = v.addend) AS addends,
       count(*) FILTER (WHERE l.collisions = v.collisions) AS collisions
FROM vectors AS v,
     detmphf_spread(v.keys, 1::bigint << v.bits, 'selection=exact, family=' || v.family) AS f,
     detmphf_info(f) AS i,
     detmphf_load(f, v.keys) AS l
GROUP BY ROLLUP (v.family) ORDER BY v.family;

DROP TABLE vectors;
