-- The forms that 0.2.0 added.  See test/t/update.pl.

-- STORE 0.2.0
CREATE TABLE source AS
	SELECT k, make_interval(mins => k) AS span, repeat(md5(k::text), 4) AS v FROM generate_series(1, 2000) k;
CREATE TABLE stored AS SELECT detmphf_agg(k, 'layout=tight') AS tight, detmphf_dict_agg(span, k) AS spans FROM source;
CREATE VIEW untyped AS
	SELECT detmphf_lookup_many(tight, '{7,NULL}') = ARRAY[detmphf_lookup(tight, 7), NULL] AS many,
		detmphf_get(spans, '1 hour', 0) AS one
	FROM stored;
SELECT detmphf_create_function('labeled', 'SELECT k, v FROM source');
SELECT detmphf_create_function('fields', $$SELECT k, span, 'source'::regclass AS origin FROM source WHERE k < 9$$, 'keys=1');
CREATE FUNCTION reload() RETURNS boolean RETURN detmphf_refresh_function('labeled');
CREATE TABLE logs (d bytea CONSTRAINT has_id CHECK (detmphf_contains(d, 'id')));
CREATE INDEX by_span ON source USING detmphf (span);

-- CHECK
SELECT expect('a tight function has the same bytes', tight = (SELECT detmphf_agg(k, 'layout=tight') FROM source)) FROM stored;
SELECT expect('stored untyped keys are found', many AND one = 60) FROM untyped;
SELECT expect('a dictionary is in a label', count(*) = 1) FROM pg_seclabel WHERE provider = 'detmphf';
SELECT expect('and answers', bool_and(labeled(k) IS NOT DISTINCT FROM v)) FROM source;
SELECT expect('fields and names answer', (span, origin) = ('3 minutes', 'source'::regclass)) FROM fields(3);
SELECT expect('an index on intervals verifies', detmphf_index_verify('by_span'));

-- CHANGE
UPDATE source SET v = 'changed' WHERE k = 7;
SELECT expect('a stored call refreshes by a bare name', reload());
ALTER TABLE source RENAME TO renamed;
SELECT expect('a name is followed', origin = 'renamed'::regclass) FROM fields(3);
ALTER TABLE renamed RENAME TO source;
CREATE TABLE more_logs (CONSTRAINT has_id CHECK (detmphf_contains(d, 'id'))) INHERITS (logs);
