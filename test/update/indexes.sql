-- Indexes with sealed pages, pending pages and deleted rows.  See test/t/update.pl.

-- STORE
CREATE TABLE t (k bigint, word text, repeated integer) WITH (autovacuum_enabled = off);
INSERT INTO t SELECT k, md5(k::text), k % 7 FROM generate_series(1, 3000) k;
CREATE INDEX by_k ON t USING detmphf (k);
CREATE INDEX by_word ON t USING detmphf (word) INCLUDE (k);
CREATE INDEX by_repeated ON t USING detmphf (repeated);
INSERT INTO t SELECT k, md5(k::text), k % 7 FROM generate_series(3001, 4000) k;
DELETE FROM t WHERE k % 11 = 0;
VACUUM t;
INSERT INTO t SELECT k, md5(k::text), k % 7 FROM generate_series(4001, 4100) k;
SELECT expect('there are pending pages', pending_pages > 0) FROM detmphf_index_info('by_k');
CREATE VIEW described AS SELECT * FROM detmphf_index_info('by_k');

-- CHECK
SELECT expect('the indexes verify',
	detmphf_index_verify('by_k') AND detmphf_index_verify('by_word') AND detmphf_index_verify('by_repeated'));
SELECT expect('an index describes itself', count(*) = 1) FROM described;
CREATE TEMP TABLE wanted AS TABLE t;
SET enable_seqscan = off;
BEGIN;
SELECT expect('each row is found by each key', bool_and((
	word = (SELECT word FROM t WHERE k = w.k) AND k = (SELECT k FROM t WHERE word = w.word)) IS TRUE))
FROM wanted w;
SELECT expect('a repeated key finds all its rows', bool_and(n = (SELECT count(*) FROM t WHERE repeated = w.repeated)))
FROM (SELECT repeated, count(*) AS n FROM wanted GROUP BY repeated) w;
SELECT expect('a deleted row is not found', NOT EXISTS (SELECT FROM t WHERE k = 11));
SELECT expect('the indexes gave those answers', bool_and(pg_stat_get_xact_numscans(name::regclass) > 0))
FROM unnest('{by_k,by_word,by_repeated}'::text[]) name;
COMMIT;

-- CHANGE
INSERT INTO t SELECT k, md5(k::text), k % 7 FROM generate_series(4101, 5500) k;
UPDATE t SET word = word || '+' WHERE k % 13 = 0;
DELETE FROM t WHERE k % 17 = 0;
VACUUM t;
INSERT INTO t SELECT k, md5(k::text), k % 7 FROM generate_series(5501, 5600) k;
