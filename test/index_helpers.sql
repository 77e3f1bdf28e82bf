\set ECHO none
-- Runs a query by each kind of scan and returns its number of rows.  Raises an
-- error if a scan disagrees with a sequential one, or the plan has another kind.
-- Give index_only => false where the index cannot return the query's columns.
CREATE FUNCTION agreed_rows(query text, index_only boolean DEFAULT true) RETURNS bigint LANGUAGE plpgsql
SET enable_seqscan = on SET enable_indexscan = on SET enable_indexonlyscan = on SET enable_bitmapscan = on
SET jit = off
AS $$
DECLARE
	summary text := format('SELECT count(*), md5(string_agg(q::text, '' '' ORDER BY q::text)) FROM (%s) q', query);
	kind text;
	plan json;
	expected record;
	found record;
BEGIN
	FOREACH kind IN ARRAY '{Seq Scan,Index Scan,Index Only Scan,Bitmap Index Scan}'::text[] LOOP
		CONTINUE WHEN kind = 'Index Only Scan' AND NOT index_only;
		PERFORM set_config('enable_seqscan', (kind = 'Seq Scan')::text, true),
			set_config('enable_indexscan', (kind LIKE 'Index%')::text, true),
			set_config('enable_indexonlyscan', (kind = 'Index Only Scan')::text, true),
			set_config('enable_bitmapscan', (kind LIKE 'Bitmap%')::text, true);
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || summary INTO plan;
		IF plan::text NOT LIKE format('%%"Node Type": "%s"%%', kind) OR (plan::text LIKE '%Index Cond%') = (kind = 'Seq Scan') THEN
			RAISE 'unexpected plan for % of %: %', kind, query, plan;
		END IF;
		EXECUTE summary INTO found;
		IF kind = 'Seq Scan' THEN
			expected := found;
		ELSIF found::text <> expected::text THEN
			RAISE '% of % gave % instead of %', kind, query, found, expected;
		END IF;
	END LOOP;
	RETURN expected.count;
END
$$;

-- Folds to a constant, which a sequential scan can hash.
CREATE FUNCTION series(first int, last int, step int DEFAULT 1) RETURNS int[] IMMUTABLE
	RETURN ARRAY(SELECT generate_series(first, last, step));
\set ECHO all
