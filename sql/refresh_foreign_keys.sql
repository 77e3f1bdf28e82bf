-- A refresh makes no orphan, whatever the state of the foreign key, and is not stopped by old ones.
CREATE SCHEMA refresh_foreign_keys;
SET search_path = refresh_foreign_keys, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never
\set ECHO none
\i test/refresh_helpers.sql
\set ECHO all

-- NOT VALID, from the generated column.  Row 3 is an orphan from before.
CREATE TABLE parent (id integer PRIMARY KEY);
INSERT INTO parent VALUES (10), (11), (20);
CREATE TABLE child (k integer, id integer GENERATED ALWAYS AS (f(k)) STORED);
INSERT INTO child VALUES (1), (2), (3);
ALTER TABLE child ADD FOREIGN KEY (id) REFERENCES parent NOT VALID;
SELECT change(11, 20, 30) AS beside_an_old_orphan;
SELECT change(11, 99, 30);
SELECT change(11, 20, 31);
SELECT change(11, NULL, 30) AS null_refers_to_nothing;

-- Neither a disabled trigger nor a deferred constraint lets an orphan through.
ALTER TABLE child DISABLE TRIGGER ALL, ALTER CONSTRAINT child_id_fkey DEFERRABLE INITIALLY DEFERRED;
SELECT change(99, NULL, 30);
TABLE child ORDER BY k;
DROP TABLE child, parent;

-- NOT VALID, to the generated column.  77 is an orphan from before.
SELECT change(10, 20, 30);
CREATE TABLE parent (k integer, id integer GENERATED ALWAYS AS (f(k)) STORED PRIMARY KEY);
INSERT INTO parent VALUES (1), (2), (3);
CREATE TABLE child AS SELECT unnest('{10,77}'::integer[]) AS id;
ALTER TABLE child ADD FOREIGN KEY (id) REFERENCES parent ON UPDATE CASCADE NOT VALID;
SELECT change(10, 21, 31) AS unreferenced_keys;
SELECT change(21, 10, 31) AS another_row_takes_the_key;
SELECT change(21, 11, 31);
TABLE child ORDER BY id;
DROP TABLE child, parent;

-- NOT VALID, with both ends in one table and both changing, and an orphan whose other column changes
CREATE TABLE tree (k integer, up integer, id integer GENERATED ALWAYS AS (f(k)) STORED UNIQUE,
	up_id integer GENERATED ALWAYS AS (f(up)) STORED);
INSERT INTO tree VALUES (2, 1), (1, 3);
ALTER TABLE tree ADD FOREIGN KEY (up_id) REFERENCES tree (id) NOT VALID;
SELECT change(1, 2, 31);
SELECT change(1, 2, 3);
DROP TABLE tree;

-- NOT VALID, of two columns under MATCH FULL, to a partitioned table
CREATE TABLE parent (region integer, k integer, id integer GENERATED ALWAYS AS (f(k)) STORED, UNIQUE (region, id))
	PARTITION BY LIST (region);
CREATE TABLE parent_1 PARTITION OF parent FOR VALUES IN (1);
INSERT INTO parent VALUES (1, 1), (1, 2);
CREATE TABLE child (region integer, k integer, id integer GENERATED ALWAYS AS (f(k)) STORED);
INSERT INTO child VALUES (1, 3);
SELECT change(10, 20, 10);
ALTER TABLE child ADD CONSTRAINT pair FOREIGN KEY (region, id) REFERENCES parent (region, id) MATCH FULL NOT VALID;
SELECT change(11, 20, 11) AS both_ends_move;
SELECT change(11, 20, NULL);

-- The constraint on the partition has a generated name, which depends on the version.
\set VERBOSITY sqlstate
SELECT change(12, 20, 11);
\set VERBOSITY default
DROP TABLE child, parent;

-- A valid key between partitioned tables, whose owner may not read the referenced one
CREATE ROLE regress_referrer;
CREATE TABLE parent (id integer PRIMARY KEY) PARTITION BY HASH (id);
CREATE TABLE parent_0 PARTITION OF parent FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE parent_1 PARTITION OF parent FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO parent SELECT generate_series(10, 20);
CREATE TABLE child (k integer, id integer GENERATED ALWAYS AS (f(k)) STORED REFERENCES parent) PARTITION BY LIST (k);
CREATE TABLE child_1 PARTITION OF child FOR VALUES IN (1);
CREATE TABLE child_2 PARTITION OF child DEFAULT;
INSERT INTO child VALUES (1), (2);
ALTER TABLE child OWNER TO regress_referrer;
SELECT change(12, 13, 0);
SELECT change(12, 99, 0);

-- A partition whose DETACH CONCURRENTLY was interrupted is still bound by the key.
ALTER TABLE child OWNER TO CURRENT_USER;
UPDATE pg_inherits SET inhdetachpending = true WHERE inhrelid = 'child_1'::regclass;
SELECT change(99, 13, 0);
UPDATE pg_inherits SET inhdetachpending = false WHERE inhrelid = 'child_1'::regclass;
DROP TABLE child, parent;
DROP ROLE regress_referrer;

DROP SCHEMA refresh_foreign_keys CASCADE;
