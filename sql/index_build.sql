-- Building: sizes, reproducibility, and the tables and keys that are easy to get wrong.
CREATE SCHEMA index_build;
SET search_path = index_build, public;
\i test/index_helpers.sql

-- Builds in memory and by merging, and returns the bytes a row.
CREATE FUNCTION build_twice(definition text) RETURNS numeric LANGUAGE plpgsql SET maintenance_work_mem = '1GB' AS $$
DECLARE
	info record;
BEGIN
	EXECUTE 'CREATE INDEX built ON ' || definition;
	info := detmphf_index_info('built');
	SET LOCAL maintenance_work_mem = '1MB';
	REINDEX INDEX built;
	ASSERT info.digest = (detmphf_index_info('built')).digest, 'the digests differ';
	ASSERT detmphf_index_verify('built');
	DROP INDEX built;
	RETURN info.bytes::numeric / info.sealed_rows;
END
$$;

CREATE TABLE t AS
	SELECT i * 2654435761 AS k, i / 2 AS twice, 0 AS same, repeat('w', i % 40) || i % 50000 AS word,
		(i % 5 || '.' || repeat('0', i % 3))::numeric AS scaled, (CASE i % 2 WHEN 0 THEN '0' ELSE '-0' END)::float8 AS zero
	FROM generate_series(1, 70000) i;
SELECT definition, build_twice('t USING detmphf ' || definition) <= most AS small_enough
FROM (VALUES ('(k)', 15), ('(twice)', 8), ('(same)', 4), ('(word)', 35), ('(scaled)', 4), ('(zero)', 4),
	('(same, twice) INCLUDE (word)', 45), ('(k) WITH (store_keys = off)', 6), ('(twice) WITH (store_keys = off)', 6),
	('(word) WITH (store_keys = off)', 6)) cases (definition, most);

-- Every small size, and so every way for the last page to end.
CREATE TABLE small (k int, filler text);
CREATE INDEX small_k ON small USING detmphf (k) INCLUDE (filler);
DO $$
BEGIN
	FOR i IN 0..150 LOOP
		REINDEX INDEX small_k;
		ASSERT detmphf_index_verify('small_k') AND (detmphf_index_info('small_k')).sealed_rows = i;
		INSERT INTO small VALUES (i % 40, repeat('f', i * i % 700));
	END LOOP;
END
$$;

-- The digest follows the sealed rows.
CREATE TABLE grown AS SELECT i::bigint AS k, 'v' || i % 10 AS v FROM generate_series(1, 3000) i;
CREATE INDEX grown_k ON grown USING detmphf (k);
CREATE TABLE before AS SELECT digest FROM detmphf_index_info('grown_k');
INSERT INTO grown VALUES (0);
SELECT i.digest = before.digest AS same_with_pending_rows FROM detmphf_index_info('grown_k') i, before;
REINDEX INDEX grown_k;
SELECT i.digest = before.digest AS same_once_sealed FROM detmphf_index_info('grown_k') i, before;

-- The build reads plain pages itself, and leaves the rest to PostgreSQL, as it does all pages when there is a predicate.
CREATE TEMPORARY TABLE varied WITH (fillfactor = 80) AS
	SELECT nullif(i % 5000, 7) AS k, i AS n, 0 AS unindexed FROM generate_series(1, 40000) i;
ALTER TABLE varied ADD added text DEFAULT 'missing from old rows';
CREATE FUNCTION same_both_ways() RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	same boolean;
BEGIN
	CREATE INDEX direct ON varied USING detmphf (k) INCLUDE (added);
	same := (SELECT reltuples FROM pg_class WHERE oid = 'varied'::regclass) = (SELECT count(*) FROM varied);
	CREATE INDEX usual ON varied USING detmphf (k) INCLUDE (added) WHERE n > 0;
	same := same AND (detmphf_index_info('direct')).digest = (detmphf_index_info('usual')).digest;
	DROP INDEX direct, usual;
	RETURN same;
END
$$;
SELECT same_both_ways();
UPDATE varied SET unindexed = 1 WHERE n IN (300, 39999);
DELETE FROM varied WHERE n BETWEEN 15000 AND 15500;
SELECT same_both_ways();
VACUUM varied;
SELECT same_both_ways();
BEGIN;
DELETE FROM varied WHERE n = 20000;
INSERT INTO varied VALUES (1, 1);
SELECT same_both_ways();
COMMIT;
DROP TABLE varied;

-- Different keys with one word: the second column undoes what the first contributes.
CREATE FUNCTION wrap(n numeric) RETURNS bigint IMMUTABLE
	RETURN ((n % 2::numeric ^ 64 + 3 * 2::numeric ^ 63) % 2::numeric ^ 64 - 2::numeric ^ 63);
CREATE FUNCTION fold(n bigint, bits int) RETURNS bigint IMMUTABLE RETURN n # (n::bit(64) >> bits)::bigint;
CREATE FUNCTION mix(n bigint) RETURNS bigint IMMUTABLE
	RETURN fold(wrap(fold(wrap(fold(n, 30) * 13787848793156543929), 27) * 10723151780598845931), 31);
CREATE TABLE colliding AS SELECT i::bigint AS a, mix(i) AS b FROM generate_series(1, 2000) i;
CREATE INDEX colliding_ab ON colliding USING detmphf (a, b) WITH (store_keys = off);
-- Without keys, the rows then form one list of TIDs, on a single page.
SELECT sealed_pages FROM detmphf_index_info('colliding_ab');
ALTER INDEX colliding_ab RESET (store_keys);
REINDEX INDEX colliding_ab;
INSERT INTO colliding TABLE colliding;
SELECT agreed_rows('SELECT * FROM colliding WHERE a IN (5, 1500) AND b IN (mix(5), mix(1500))'),
	detmphf_index_verify('colliding_ab');

-- Keys chosen to defeat the hash function of a page get a larger table of sorted words.
CREATE FUNCTION unmix(n bigint) RETURNS bigint IMMUTABLE
	RETURN fold(fold(wrap(fold(fold(wrap(fold(fold(n, 31), 62) * 3573116690164977347::numeric), 27), 54) * 10871156337175269513), 30), 60);
CREATE TABLE hostile AS SELECT unmix(i) AS k, i AS plain
FROM generate_series(1::bigint, 80000) i, LATERAL (SELECT i * 11400714819323198485 AS product) mixer
WHERE wrap((wrap(product) # wrap(div(product, 18446744073709551616))) * 15485907386658061715) >> 60 = 0;
INSERT INTO hostile SELECT * FROM hostile WHERE plain % 10 = 0;
SELECT build_twice('hostile USING detmphf (k)') > 1.3 * build_twice('hostile USING detmphf (plain)') AS larger;

-- Keys of any length without store_keys.
CREATE TABLE long (k text);
INSERT INTO long SELECT repeat('k', 1000000) || i FROM generate_series(1, 3) i;
CREATE INDEX long_k ON long USING detmphf (k) WITH (store_keys = off);
INSERT INTO long VALUES (repeat('k', 1000000) || 2);
SELECT agreed_rows('SELECT length(k) FROM long WHERE k = repeat(''k'', 1000000) || 2', index_only => false),
	detmphf_index_verify('long_k');

-- Concurrent builds.
CREATE INDEX CONCURRENTLY t_twice ON t USING detmphf (twice) WITH (read_only = on);
REINDEX INDEX CONCURRENTLY t_twice;
SELECT sealed_rows, pending_rows, detmphf_index_verify('t_twice') FROM detmphf_index_info('t_twice');

-- Other kinds of table.
CREATE TABLE parts (k int) PARTITION BY RANGE (k);
CREATE TABLE parts_low PARTITION OF parts FOR VALUES FROM (0) TO (500);
INSERT INTO parts SELECT generate_series(0, 499);
CREATE INDEX parts_k ON parts USING detmphf (k);
CREATE UNLOGGED TABLE parts_high PARTITION OF parts FOR VALUES FROM (500) TO (1000);
INSERT INTO parts SELECT generate_series(500, 999);
SELECT agreed_rows('SELECT k FROM parts WHERE k IN (1, 999, 1000)');

CREATE TEMPORARY TABLE scratch (k int) ON COMMIT DELETE ROWS;
BEGIN;
INSERT INTO scratch SELECT generate_series(1, 5000);
CREATE INDEX ON scratch USING detmphf (k);
SELECT agreed_rows('SELECT k FROM scratch WHERE k IN (1, 5000)');
COMMIT;
BEGIN;
INSERT INTO scratch SELECT generate_series(2, 5000);
SELECT agreed_rows('SELECT k FROM scratch WHERE k IN (1, 5000)');
COMMIT;
DROP TABLE scratch;

CREATE MATERIALIZED VIEW view AS SELECT k FROM parts;
CREATE INDEX view_k ON view USING detmphf (k) WITH (read_only = on);
DELETE FROM parts WHERE k = 1;
REFRESH MATERIALIZED VIEW view;
SELECT sealed_rows, detmphf_index_verify('view_k') FROM detmphf_index_info('view_k');

SELECT pg_indexam_progress_phasename(oid, phase) FROM pg_am, generate_series(1, 5) phase WHERE amname = 'detmphf';

SET client_min_messages = warning;
DROP SCHEMA index_build CASCADE;
