-- Functions that a build now refuses keep answering, and their dumps restore.  See test/t/update.pl.

-- STORE 0.2.0
CREATE TABLE orders (id integer PRIMARY KEY);
SELECT detmphf_create_function('key_of', $$SELECT 1, 'orders_pkey'::regclass$$);
CREATE DOMAIN small AS integer;
CREATE TABLE sizes (k integer, size small);
INSERT INTO sizes VALUES (1, 1), (2, 99);
ALTER DOMAIN small ADD CONSTRAINT below_ten CHECK (VALUE < 10) NOT VALID;
SELECT detmphf_create_function('size_of', 'SELECT k, s FROM sizes s');
CREATE TABLE sized (k integer, size integer GENERATED ALWAYS AS ((size_of(k)).size) STORED);
INSERT INTO sized VALUES (1);

-- CHECK
SELECT expect('the result is the index', key_of(1) = indexrelid) FROM pg_index WHERE indrelid = 'orders'::regclass;
SELECT expect('the valid result is there', (size_of(1)).size = 1 AND (SELECT size FROM sized) = 1);
SELECT expect('so is the constraint', count(*) = 1) FROM pg_constraint WHERE conname = 'below_ten';

-- CHANGE
ALTER INDEX orders_pkey RENAME TO orders_key;
REINDEX INDEX CONCURRENTLY orders_key;
