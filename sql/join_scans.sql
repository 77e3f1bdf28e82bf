-- The scan node reads rows where they lie, and must read them as a Seq Scan does.
CREATE SCHEMA join_scans;
SET search_path = join_scans, public;
\i test/join_helpers.sql
CREATE TABLE d AS SELECT i AS k, 'k' || i AS name FROM generate_series(0, 40, 4) i;
INSERT INTO d VALUES (-1, repeat('c', 9000)), (-2, (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 300) i));
CREATE INDEX ON d USING detmphf (k);
CREATE INDEX ON d USING detmphf (name) WITH (store_keys = off);
ANALYZE d;

-- Like compared, and says how many scan nodes the plan had.
CREATE FUNCTION scanned(query text, OUT scans bigint, OUT rows bigint) LANGUAGE plpgsql AS $$
BEGIN
	rows := (compared(query)).rows;
	PERFORM force_node(true);
	scans := count(*) FROM plan_of(summary_of(query)) line WHERE line LIKE '%detmphf scan%';
END $$;

-- Columns of every alignment, with nulls in some rows, and text that is short, long, compressed or in the TOAST table.
CREATE FUNCTION some_text(i int) RETURNS text RETURN CASE i % 50
	WHEN 0 THEN (SELECT name FROM d WHERE k = -1) WHEN 1 THEN (SELECT name FROM d WHERE k = -2)
	WHEN 2 THEN repeat('l', 200 + i % 7) WHEN 3 THEN repeat('x', 9001) WHEN 4 THEN '' ELSE 'k' || i % 41 END;
CREATE FUNCTION sometimes(value anyelement, seed text) RETURNS anyelement LANGUAGE sql AS
	'SELECT CASE WHEN pick(seed, 12) > 0 THEN value END';
CREATE TABLE f AS SELECT sometimes(i % 2 = 0, 'a' || i) AS flag, sometimes(i % 41::int8, 'b' || i) AS early, (i % 41)::int2 AS small,
	sometimes(md5(i::text)::uuid, 'c' || i) AS id, i::int2 AS gone, sometimes(some_text(i), 'd' || i) AS name, 'c'::"char" AS letter,
	sometimes(i % 41, 'e' || i) AS middle, repeat('g', i % 5) AS also_gone, ARRAY[i::float8] AS list, ('k' || i % 41)::name AS fixed,
	sometimes(i % 41::int8, 'f' || i) AS late
FROM generate_series(1, 600) i;

-- Older rows have the dropped columns and lack the added ones.
ALTER TABLE f DROP gone, DROP also_gone, ADD added int DEFAULT 8, ADD added_null int2, ADD added_name text DEFAULT 'k12';
INSERT INTO f SELECT flag, early, small, id, name, letter, middle, list, fixed, late, middle, small, name FROM f WHERE small < 20;
ALTER TABLE f ALTER added SET DEFAULT 9;

-- Some pages have no visible row, and some rows have moved within theirs.
DELETE FROM f WHERE (ctid::text::point)[0] IN (0, 3, 4) OR small = 5;
VACUUM ANALYZE f;
UPDATE f SET letter = 'u' WHERE small = 8;

SELECT key, scans, rows > 0 AS has_rows FROM unnest(ARRAY['d.k = early', 'd.k = small', 'd.k = middle', 'd.k = late', 'd.k = added',
	'd.k = added_null', 'd.name = f.name', 'd.name = fixed', 'd.name = added_name']) key,
	scanned('SELECT f.* FROM f JOIN d ON ' || key);
SELECT columns, scans, rows > 0 AS has_rows FROM unnest(ARRAY['late', 'added_name, flag', 'list, list', 'length(f.name), id',
	'f.ctid, f.xmin, f.cmin, f.tableoid, late', 'f']) columns, scanned(format('SELECT %s FROM f JOIN d ON k = small', columns));

-- Keys that are compressed or in the TOAST table pass the filter, and find their rows.
SELECT scans, rows > 20 AS has_rows FROM scanned('SELECT d.k FROM f JOIN d USING (name) WHERE d.k < 0');

-- Comparisons of columns that may be null, or missing.
SELECT condition, scans, rows > 0 AS has_rows FROM unnest(ARRAY['early > 10', 'middle <= 12 AND late > 3', 'added = 8', 'added <> 8',
	'added_null >= 0', 'late > 3 AND f.name LIKE ''k1%'' AND late < 30', 'late IS NULL', 'late = NULL::int OR flag']) condition,
	scanned('SELECT small FROM f JOIN d ON k = small WHERE ' || condition);

-- Each operator, either way round, at the edges of each type and of each type that it can be compared with.
CREATE DOMAIN amount AS int4;
CREATE TABLE edges (type text, family text, value text);
INSERT INTO edges SELECT type, 'integer', unnest(ARRAY[-top - 1, -top, -1, 0, top - 1, top])
	FROM (VALUES ('int2', 32767), ('int4', 2147483647), ('amount', 2147483647), ('int8', 9223372036854775807)) t (type, top);
INSERT INTO edges SELECT type, 'time', value FROM unnest('{date,timestamp,timestamptz}'::text[]) type,
	unnest('{-infinity,1999-12-31,2000-01-01,infinity}'::text[]) value;
INSERT INTO edges SELECT 'oid', 'oid', unnest('{0,2147483647,2147483648,4294967295}'::text[]);
CREATE FUNCTION compare_edges(column_type text, OUT comparisons int, OUT wrong text[]) LANGUAGE plpgsql AS $$
DECLARE
	condition text;
	query text;
	expected text;
	found text;
BEGIN
	EXECUTE format('CREATE TABLE e WITH (fillfactor = 10) AS SELECT 4 AS k, value::%s AS x
		FROM (SELECT value FROM edges WHERE type = %1$L UNION ALL SELECT NULL) v, generate_series(1, 25)', column_type);
	ANALYZE e;
	comparisons := 0;
	FOR condition IN
		SELECT format(form, operator, format('%L::%s', value, type))
		FROM edges, unnest('{<,<=,=,>=,>,<>}'::text[]) operator, unnest(ARRAY['x %s %s', '%2$s %1$s x', 'x %s %s AND x <= %2$s']) form
		WHERE family IN (SELECT family FROM edges WHERE type = column_type)
	LOOP
		query := 'SELECT array_agg(x ORDER BY x) FROM e JOIN d USING (k) WHERE ' || condition;
		PERFORM force_node(false);
		EXECUTE query INTO expected;
		PERFORM force_node(true);
		EXECUTE query INTO found;
		comparisons := comparisons + EXISTS (SELECT FROM plan_of(query) line WHERE line LIKE '%detmphf scan%')::int;
		IF found IS DISTINCT FROM expected THEN
			wrong := wrong || condition;
		END IF;
	END LOOP;
	DROP TABLE e;
END $$;
SELECT type, compare_edges.* FROM (SELECT DISTINCT type FROM edges) t, compare_edges(type) ORDER BY type;

-- A column that is read as another type of the same bytes.
CREATE TABLE relabelled WITH (fillfactor = 10) AS SELECT i - 100 AS signed, (i - 100)::oid AS unsigned FROM generate_series(1, 200) i;
CREATE TABLE oids AS SELECT k::oid FROM d;
CREATE INDEX ON oids USING detmphf (k);
ANALYZE relabelled, oids;
SELECT query, scanned.* FROM unnest(ARRAY['JOIN d ON k = unsigned::int', 'JOIN oids ON k = signed::oid',
	'JOIN d ON k = signed WHERE unsigned::int < 0', 'JOIN d ON k = signed WHERE signed::oid > 8']) query,
	scanned('SELECT signed FROM relabelled ' || query);

-- Another access method that is the heap's under a new name, a temporary table, and one that has been emptied.
CREATE ACCESS METHOD regress_join_heap TYPE TABLE HANDLER heap_tableam_handler;
CREATE TABLE other USING regress_join_heap WITH (fillfactor = 10) AS TABLE relabelled;
CREATE TEMPORARY TABLE own WITH (fillfactor = 10) AS TABLE relabelled;
CREATE TABLE emptied WITH (fillfactor = 10, autovacuum_enabled = off) AS TABLE relabelled;
ANALYZE other, own, emptied;
DELETE FROM emptied;
SELECT name, scanned.* FROM unnest('{other,own,emptied}'::text[]) name, scanned(format('SELECT k FROM %s JOIN d ON k = signed', name));

-- The statistics count one scan and every row, also those that a filter removes.
BEGIN;
SELECT force_node(true), ask_for('loaded');
CREATE TABLE counted WITH (fillfactor = 10) AS TABLE relabelled;
SELECT scan -> 'Rows Removed by Filter' IS NOT NULL AS has_filter
FROM nodes_in(analyzed('SELECT k FROM counted JOIN d ON k = signed WHERE signed > 0'), 'scan') scan;
SELECT seq_scan, seq_tup_read FROM pg_stat_xact_user_tables WHERE relid = 'counted'::regclass;
COMMIT;

DROP TABLE own, other;
DROP ACCESS METHOD regress_join_heap;
SET client_min_messages = warning;
DROP SCHEMA join_scans CASCADE;
