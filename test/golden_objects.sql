-- The view "built": what test/data/golden.tsv must hold.  It needs test/samples.sql.
SET client_min_messages = warning;

CREATE TABLE pairs AS SELECT i, word(i), hue(i) FROM generate_series(1, 12) i;
SELECT detmphf_create_function('word_of', E'SELECT i, hue,\nword FROM pairs') IS NOT NULL AS created;

-- A digest covers row pointers, so the rows must lie alike on every server.
CREATE TABLE indexed (number bigint, word text, repeated integer) WITH (autovacuum_enabled = off);
INSERT INTO indexed SELECT i * 7919, 'word ' || i, i % 100 FROM generate_series(1, 3000) i;
CREATE INDEX by_number ON indexed USING detmphf (number);
CREATE INDEX by_word ON indexed USING detmphf (word) INCLUDE (number);
CREATE INDEX by_repeated ON indexed USING detmphf (repeated);
CREATE INDEX without_keys ON indexed USING detmphf (word) WITH (store_keys = off);

CREATE TABLE measures (span interval, price money, address macaddr8) WITH (autovacuum_enabled = off);
INSERT INTO measures SELECT (i - 50) * interval '1 mon -7 hours', i - 50, lpad(to_hex(i * 7919), 16, '8')::macaddr8
	FROM generate_series(1, 100) i;
CREATE INDEX by_span ON measures USING detmphf (span);
CREATE INDEX by_price ON measures USING detmphf (price);
CREATE INDEX by_address ON measures USING detmphf (address);

CREATE VIEW built (name, content) AS
	SELECT name, encode(sample_build(samples), 'hex') FROM samples
	UNION ALL
	SELECT 'body', prosrc FROM pg_proc WHERE oid = 'word_of'::regproc
	UNION ALL
	SELECT 'index ' || indexrelid::regclass, (detmphf_index_info(indexrelid)).digest
	FROM pg_index WHERE indrelid IN ('indexed'::regclass, 'measures'::regclass);
