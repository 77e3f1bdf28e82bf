-- The join node reads the rows that the index has compressed, sealed and pending.
CREATE SCHEMA join_long_values;
SET search_path = join_long_values, public;
\i test/join_helpers.sql

CREATE VIEW samples AS
	SELECT i, repeat('k', 2500 * (i % 3)) || i AS k, CASE WHEN i % 5 > 0 THEN repeat('n', 1500 * (i % 4)) END AS note
	FROM generate_series(1, 90) i;
CREATE TABLE f AS SELECT i, k FROM samples, generate_series(1, 20);
CREATE TABLE by_number AS SELECT i, note FROM samples WHERE i <= 40;
CREATE TABLE by_text AS SELECT k, note FROM samples WHERE i <= 40;
CREATE TABLE key_only AS SELECT k FROM samples WHERE i <= 40;
CREATE INDEX ON by_number USING detmphf (i) INCLUDE (note);
CREATE INDEX ON by_text USING detmphf (k) INCLUDE (note);
CREATE INDEX ON key_only USING detmphf (k);
INSERT INTO by_number SELECT i, note FROM samples WHERE i BETWEEN 31 AND 70;
INSERT INTO by_text SELECT k, note FROM samples WHERE i BETWEEN 31 AND 70;
INSERT INTO key_only SELECT k FROM samples WHERE i BETWEEN 31 AND 70;
VACUUM ANALYZE f, by_number, by_text, key_only;

SELECT * FROM compared('SELECT f.i, d.note FROM f LEFT JOIN by_number d USING (i)');
SELECT * FROM compared('SELECT f.i, d.k, d.note FROM f LEFT JOIN by_text d USING (k)');
SELECT * FROM compared('SELECT f.i FROM f WHERE NOT EXISTS (SELECT FROM key_only d WHERE d.k = f.k)');

SET client_min_messages = warning;
DROP SCHEMA join_long_values CASCADE;
