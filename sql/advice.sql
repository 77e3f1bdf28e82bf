-- detmphf_advise names the index to create, or says why the join node is not used.
CREATE SCHEMA advice;
SET search_path = advice, public;
SET max_parallel_workers_per_gather = 0;
SET work_mem = '4MB';
SET hash_mem_multiplier = 1;
\pset format unaligned
\pset tuples_only on

CREATE FUNCTION advice(query text) RETURNS SETOF text LANGUAGE sql AS $$
	SELECT concat_ws(E'\n    ', format('%s: %s', relation, uses_node), reason, command)
	FROM detmphf_advise(query) WHERE relation::text <> 'facts' ORDER BY relation::text COLLATE "C" $$;

CREATE TABLE shops (k integer PRIMARY KEY, v integer) WITH (autovacuum_enabled = off);
CREATE TABLE "Odd Days" ("the key" integer PRIMARY KEY, v integer);
CREATE TABLE items (k integer, v integer, w integer) WITH (autovacuum_enabled = off);
INSERT INTO shops SELECT i, i % 100 FROM generate_series(1, 500) i;
INSERT INTO "Odd Days" SELECT i, i % 10 FROM generate_series(1, 300) i;
INSERT INTO items SELECT i, i % 5, i FROM generate_series(1, 8000) i;
CREATE TABLE facts AS
SELECT 1 + i % 500 AS shop, 1 + i % 300 AS day, 1 + i * 7 % 8000 AS item, (1 + i % 500)::numeric AS amount
FROM generate_series(1, 30000) i;
ALTER TABLE facts ADD FOREIGN KEY (shop) REFERENCES shops, ADD FOREIGN KEY (day) REFERENCES "Odd Days";
VACUUM ANALYZE shops, "Odd Days", items, facts;

-- Each reference table of a star gets an index, and the table of facts none.  Advice can be run twice.
\set star 'SELECT count(*) FROM facts JOIN shops s ON shop = k JOIN "Odd Days" d ON day = "the key" WHERE s.v = 1 AND d.v < 3'
SELECT * FROM detmphf_advise(:'star') ORDER BY relation::text COLLATE "C";
SELECT relation, command FROM detmphf_advise() WHERE relation::text IN ('shops', '"Odd Days"');
SELECT command FROM detmphf_advise(:'star'), generate_series(1, 2) ORDER BY command COLLATE "C" \gexec
SELECT advice(:'star');
SELECT relation, uses_node, command FROM detmphf_advise() WHERE relation::text IN ('shops', '"Odd Days"');

-- Too few rows gain nothing.
SELECT count(command) FROM detmphf_advise('SELECT * FROM shops s JOIN shops t USING (v)');

-- Parameters, subqueries and DML.  Nothing runs, so a read-only transaction will do.
BEGIN READ ONLY;
SELECT advice('SELECT * FROM facts JOIN shops ON shop = k WHERE amount > $1');
SELECT advice('SELECT (SELECT count(*) FROM facts WHERE NOT EXISTS (SELECT FROM items WHERE k = item))');
SELECT advice('WITH j AS MATERIALIZED (SELECT v FROM facts JOIN shops ON shop = k) INSERT INTO items TABLE j');
SELECT advice('DELETE FROM facts USING shops WHERE shop = k');
COMMIT;
SELECT count(*) FROM facts;

-- Reasons
SELECT advice('SELECT * FROM facts WHERE shop NOT IN (SELECT k FROM shops)');
SELECT advice('SELECT * FROM facts WHERE shop <> ALL (SELECT v FROM shops GROUP BY v)');
SELECT advice('SELECT * FROM facts FULL JOIN shops ON shop = k');
SELECT advice('SELECT * FROM facts JOIN shops ON shop = k WHERE k = $1');
SELECT advice('SELECT * FROM facts JOIN (SELECT * FROM shops OFFSET 0) s ON shop = k');
SELECT advice('SELECT * FROM facts JOIN (TABLE shops UNION ALL SELECT k, v FROM items) u ON shop = k');
SELECT advice('SELECT * FROM facts JOIN shops ON shop = k WHERE v < random() * 1000');
SELECT advice('SELECT * FROM facts JOIN shops ON shop = 1000 / k');
SELECT advice('SELECT * FROM facts JOIN pg_am ON shop::oid = oid');
SELECT advice('SELECT * FROM facts JOIN shops ON (SELECT shop + day) = k');
SELECT advice('SELECT * FROM (SELECT k FROM facts JOIN shops ON (SELECT shop + day) = k OFFSET 0) s');
CREATE SEQUENCE counter;
SELECT advice('SELECT * FROM facts JOIN counter ON shop = last_value');
CREATE TABLE few AS SELECT generate_series(1, 5) AS k;
ANALYZE few;
SELECT advice('SELECT * FROM few a JOIN few b USING (k)');
SET detmphf.enable_join = off;
SELECT advice('SELECT * FROM facts JOIN shops ON shop = k');
RESET detmphf.enable_join;

-- A cast on the key needs an index on the cast, and then its statistics.
\set query 'SELECT sum(v) FROM facts JOIN shops ON amount = k'
SELECT advice(:'query');
SELECT command FROM detmphf_advise(:'query') \gexec
SELECT command FROM detmphf_advise(:'query') \gexec
SELECT advice(:'query');

-- A key column that the join lacks
CREATE INDEX items_k_v ON items USING detmphf (k, v);
\set query 'SELECT sum(v) FROM facts JOIN items ON item = k'
SELECT advice(:'query');
SELECT command FROM detmphf_advise(:'query') \gexec
SELECT advice(:'query');
DROP INDEX items_k_v;

-- A table that outgrows hash memory needs INCLUDE, and after writes REINDEX and then VACUUM.
SET work_mem = '64kB';
SELECT advice(:'query');
SELECT command FROM detmphf_advise(:'query') \gexec
DROP INDEX items_k_detmphf;
SELECT advice(:'query');
INSERT INTO items SELECT i, i % 5, i FROM generate_series(8001, 14000) i;
SET work_mem = '4MB';
SELECT advice(:'query');
SET work_mem = '64kB';
SELECT command FROM detmphf_advise(:'query') \gexec
SELECT command FROM detmphf_advise(:'query') WHERE command IS NOT NULL;
SET work_mem = '4MB';

-- Probing spares the scan of a large table, though the outer side is small.
SELECT command FROM detmphf_advise('SELECT count(*) FROM generate_series(1, 200) i JOIN facts ON i = item');

-- Partitions, one of which has its columns in another order, and one an index already
CREATE TABLE parts (k integer, v integer) PARTITION BY RANGE (k);
CREATE TABLE parts_low PARTITION OF parts FOR VALUES FROM (0) TO (4000);
CREATE TABLE parts_high (v integer, k integer);
ALTER TABLE parts ATTACH PARTITION parts_high DEFAULT;
INSERT INTO parts SELECT i, i FROM generate_series(1, 8000) i;
CREATE INDEX ON parts_low USING detmphf (k);
VACUUM ANALYZE parts;
\set query 'SELECT sum(v) FROM facts JOIN parts ON item = k'
SET work_mem = '64kB';
SELECT advice(:'query');
SET work_mem = '4MB';
SELECT command FROM detmphf_advise(:'query') \gexec
SELECT advice(:'query');

-- A query that runs during planning sees no hypothetical index, and may itself ask for advice or fail.
CREATE TABLE plain AS TABLE shops;
ANALYZE plain;
CREATE FUNCTION folded(divisor integer) RETURNS bigint IMMUTABLE LANGUAGE plpgsql AS $$
DECLARE
	matches bigint;
BEGIN
	PERFORM detmphf_advise('SELECT FROM facts JOIN items ON item = w');
	EXECUTE 'SELECT count(*) FROM facts JOIN plain ON shop = k' INTO matches;
	RETURN matches / divisor;
END $$;
\set VERBOSITY terse
SELECT advice('SELECT FROM facts JOIN plain ON shop = k WHERE v < folded(1)');
SELECT advice('SELECT FROM facts JOIN plain ON shop = k WHERE v < folded(0)');
SELECT count(*) FROM facts JOIN plain ON shop = k;

-- Bad input
SELECT detmphf_advise('');
SELECT detmphf_advise('SELECT 1; SELECT 2');
SELECT detmphf_advise('CREATE TABLE made AS SELECT 1');
SELECT detmphf_advise('SELECT missing FROM facts');

-- The caller needs the query's privileges, and hears nothing of a table that only a view may read.
CREATE ROLE regress_advised;
GRANT USAGE ON SCHEMA advice TO regress_advised;
CREATE VIEW shop_view AS TABLE shops;
GRANT SELECT ON facts, shop_view, plain TO regress_advised;
ALTER TABLE plain ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_rows ON plain USING (v < 50);
SET ROLE regress_advised;
SELECT detmphf_advise('SELECT FROM facts JOIN shops ON shop = k');
SELECT detmphf_advise('DELETE FROM facts');
SELECT relation FROM detmphf_advise('SELECT FROM facts JOIN shop_view ON shop = k');
SELECT count(*) FROM detmphf_advise('SELECT FROM facts WHERE shop NOT IN (SELECT k FROM shop_view)');
SELECT count(*) FROM detmphf_advise() WHERE relation::text IN ('shops', '"Odd Days"');
SELECT advice('SELECT FROM facts JOIN plain ON shop = k');
RESET ROLE;

-- Asking about every foreign key runs no function of a lesser role.
GRANT CREATE ON SCHEMA advice TO regress_advised;
SET ROLE regress_advised;
CREATE FUNCTION own_only() RETURNS integer IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
	ASSERT current_user = 'regress_advised', 'run as another role';
	RETURN 1;
END $$;
CREATE TABLE own_plain (k integer PRIMARY KEY, up integer REFERENCES own_plain);
CREATE TABLE own_indexed (k integer PRIMARY KEY, up integer REFERENCES own_indexed);
CREATE INDEX ON own_indexed ((k + own_only()));
CREATE TABLE own_measured (k integer PRIMARY KEY, up integer REFERENCES own_measured);
CREATE STATISTICS own_statistics ON (k + own_only()) FROM own_measured;
CREATE TABLE own_split (k integer PRIMARY KEY, up integer REFERENCES own_split) PARTITION BY RANGE (k);
CREATE TABLE own_part PARTITION OF own_split (CHECK (k > own_only())) DEFAULT;
CREATE TABLE own_guarded (k integer PRIMARY KEY, up integer REFERENCES own_guarded);
ALTER TABLE own_guarded ENABLE ROW LEVEL SECURITY;
CREATE POLICY guard ON own_guarded USING (k > own_only());
GRANT SELECT ON own_plain, own_guarded TO PUBLIC;
\set own 'SELECT relation FROM detmphf_advise() WHERE relation::text ~ ''^own_'' ORDER BY relation::text COLLATE "C"'
:own;
RESET ROLE;
:own;
CREATE ROLE regress_advised_reader;
GRANT USAGE ON SCHEMA advice TO regress_advised_reader;
SET ROLE regress_advised_reader;
:own;
RESET ROLE;

SET client_min_messages = warning;
DROP SCHEMA advice CASCADE;
DROP ROLE regress_advised, regress_advised_reader;
