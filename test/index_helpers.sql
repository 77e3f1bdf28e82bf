\set ECHO none
-- Runs a query by each kind of scan and returns its number of rows.  Raises an
-- error if a scan disagrees with a sequential one, or did not use an index.
CREATE FUNCTION agreed_rows(query text) RETURNS bigint LANGUAGE plpgsql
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
	FOREACH kind IN ARRAY '{seqscan,indexscan,indexonlyscan,bitmapscan}'::text[] LOOP
		PERFORM set_config('enable_seqscan', (kind = 'seqscan')::text, true),
			set_config('enable_indexscan', (kind LIKE 'index%')::text, true),
			set_config('enable_indexonlyscan', (kind = 'indexonlyscan')::text, true),
			set_config('enable_bitmapscan', (kind = 'bitmapscan')::text, true);
		EXECUTE 'EXPLAIN (FORMAT JSON) ' || summary INTO plan;
		IF (plan::text LIKE '%Index Cond%') = (kind = 'seqscan') THEN
			RAISE 'unexpected plan for % of %: %', kind, query, plan;
		END IF;
		EXECUTE summary INTO found;
		IF kind = 'seqscan' THEN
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
