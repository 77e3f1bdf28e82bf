-- Small values of every kind, layout, key type and value type, for the golden files and the tests that
-- mutate values or carry them between encodings.  Every character here exists in LATIN2.
SET client_encoding = 'UTF8';
SET DateStyle = 'ISO';
SET TimeZone = 'UTC';

CREATE TYPE colour AS ENUM ('żółty', 'červená', 'zöld', 'blue');
CREATE TYPE pair AS (number integer, word text);
CREATE TYPE nest AS (inner_pair pair, colours colour[], price numeric);
CREATE DOMAIN short_word AS varchar(30) CHECK (VALUE <> '');

CREATE FUNCTION word(i integer) RETURNS text LANGUAGE sql IMMUTABLE
	RETURN (ARRAY['łódź', 'příliš', 'tűrő', 'plain'])[i % 4 + 1] || i;
CREATE FUNCTION hue(i integer) RETURNS colour LANGUAGE sql STABLE
	RETURN (enum_range(NULL::colour))[i % 4 + 1];

-- Each expression is of i, from 1.
CREATE TABLE sample_types (type text, expression text, is_key boolean);
INSERT INTO sample_types VALUES
	('smallint', 'i - 3', true),
	('integer', 'i * 100003', true),
	('bigint', '(i - 4) * 1000000000039', true),
	('text', 'word(i)', true),
	('varchar(20)', 'word(i)', true),
	('char(12)', 'word(i)', true),
	('name', 'word(i)', true),
	('real', $$CASE i WHEN 1 THEN 'NaN' WHEN 2 THEN '-0' ELSE i / 4::real END$$, true),
	('double precision', $$CASE i WHEN 1 THEN 'NaN' WHEN 2 THEN '-Infinity' ELSE i / 8::float8 END$$, true),
	('numeric', '(i - 3) * 1.250', true),
	('boolean', 'i % 2 = 0', true),
	('oid', 'i * 500000000::bigint', true),
	('date', $$date '1999-12-28' + i$$, true),
	('time', $$time '00:00' + i * interval '61.5 min'$$, true),
	('timestamp', $$timestamp '1999-12-31 20:00' + i * interval '1 hour'$$, true),
	('timestamptz', $$timestamptz '2020-02-29 00:00+01' + i * interval '1 hour'$$, true),
	('uuid', 'md5(i::text)', true),
	('bytea', 'substr(sha256(int4send(i)), 1, i - 1)', true),
	('macaddr', $$'08:00:2b:01:02:0' || i$$, true),
	('macaddr8', $$'08:00:2b:01:02:03:04:0' || i$$, true),
	('money', '(i - 3) * 1.25', true),
	('inet', $$CASE i % 2 WHEN 0 THEN '192.0.2.' || i || '/24' ELSE '2001:db8::' || i END$$, true),
	('cidr', $$'10.' || i || '.0.0/16'$$, true),
	('colour', 'hue(i)', true),
	('short_word', 'word(i)', true),
	('integer[]', 'CASE i WHEN 1 THEN ARRAY[]::int[] WHEN 2 THEN ARRAY[[1, 2], [3, NULL]] ELSE ARRAY[i] END', true),
	('text[]', 'ARRAY[word(i), NULL, $$$$]', true),
	('pair', 'ROW(i, word(i))', true),
	('pair[]', 'ARRAY[ROW(i, word(i))::pair, ROW(NULL, NULL)::pair]', true),
	('nest', 'ROW(ROW(i, word(i)), ARRAY[hue(i)], i * 0.5::numeric(3, 2))', true),
	('json', 'json_build_array(word(i), i)', false),
	('jsonb', 'jsonb_build_object(word(i), ARRAY[i, 2.5])', false),
	('tsvector', $$word(i) || ':' || i || ' cat:3A'$$, false),
	('interval', $$i * interval '1 mon 2 days 3 s'$$, true),
	('regclass', $$(ARRAY['pg_class', 'information_schema.tables'])[i % 2 + 1]$$, false),
	('regconfig', $$(ARRAY['english', 'german'])[i % 2 + 1]$$, false),
	('regtype', $$(ARRAY['integer', 'text[]'])[i % 2 + 1]$$, false),
	('regprocedure', $$(ARRAY['now()', 'array_to_string(anyarray, text)'])[i % 2 + 1]$$, false),
	('regoperator', $$(ARRAY['-(NONE, integer)', '=(text, name)'])[i % 2 + 1]$$, false),
	('point', 'point(i, -0.5)', false),
	('varbit', 'i::bit(11)', false),
	('numrange', 'numrange(i, i + 0.5)', false);

CREATE TABLE samples (
	name text PRIMARY KEY,
	kind text NOT NULL,
	options text NOT NULL DEFAULT '',
	key_type text NOT NULL DEFAULT 'bigint',
	key text NOT NULL DEFAULT 'i * 7919',
	value_type text NOT NULL DEFAULT 'text',
	value text NOT NULL DEFAULT 'word(i)',
	count integer NOT NULL DEFAULT 8
);
INSERT INTO samples (name, kind, key_type, key)
	SELECT 'key ' || type, 'set', type, expression FROM sample_types WHERE is_key;
INSERT INTO samples (name, kind, value_type, value)
	SELECT 'value ' || type, 'dictionary', type, format('CASE WHEN i <> 5 THEN (%s)::%s END', expression, type)
	FROM sample_types;
INSERT INTO samples (name, kind, options, count)
	SELECT kind || ' ' || layout, kind, 'layout=' || layout, 12
	FROM unnest('{function,set,dictionary}'::text[]) kind, unnest('{compact,tight,displace,double,fks,chained}'::text[]) layout
	WHERE (kind, layout) <> ('function', 'chained');
INSERT INTO samples (name, kind, options)
	SELECT 'spread ' || family, 'spread', 'family=' || family
	FROM unnest('{real,linear,tabulation,oms,oma,ocm}'::text[]) family;
INSERT INTO samples (name, kind, options, key_type, key)
	SELECT kind || ' signature ' || signature, kind, 'signature=' || signature, 'text', 'word(i)'
	FROM unnest('{function,dictionary,spread}'::text[]) kind, unnest('{auto,polynomial}'::text[]) signature;
INSERT INTO samples (name, kind, count) VALUES
	('function of no keys', 'function', 0),
	('dictionary of no keys', 'dictionary', 0),
	('function of several partitions', 'function', 17000);
INSERT INTO samples (name, kind, key_type, key, value_type, value, count) VALUES
	('function without a mixer', 'function', 'text', 'word(i)', 'text', 'word(i)', 8200),
	('intervals of either sign', 'set', 'interval', $$(i - 4) * interval '1 day -1 s' * (i % 2 * 2 - 1)$$, 'text', 'word(i)', 4),
	('cells without lengths', 'dictionary', 'uuid', 'md5(i::text)', 'integer', 'i', 8),
	('overflow', 'dictionary', 'text', 'repeat(word(i), CASE i WHEN 3 THEN 40 ELSE 1 END)',
	 'text', 'repeat(word(i), CASE i WHEN 6 THEN 40 ELSE 1 END)', 12);

-- A subquery with the columns k and v.
CREATE FUNCTION sample_rows(s samples) RETURNS text LANGUAGE sql STABLE
	RETURN format('(SELECT (%s)::%s AS k, (%s)::%s AS v FROM generate_series(1, %s) i) given',
				  s.key, s.key_type, s.value, s.value_type, s.count);

CREATE FUNCTION sample_build(s samples) RETURNS bytea LANGUAGE plpgsql AS $$
DECLARE
	built bytea;
BEGIN
	EXECUTE format('SELECT %s FROM %s', CASE s.kind
			WHEN 'function' THEN 'detmphf_agg(k, $1)'
			WHEN 'set' THEN 'detmphf_set_agg(k, $1)'
			WHEN 'dictionary' THEN 'detmphf_dict_agg(k, v, $1)'
			WHEN 'spread' THEN 'detmphf_spread(array_agg(k), 4, $1)' END, sample_rows(s))
		INTO built USING s.options;
	RETURN built;
END $$;

-- Whether the bytes give every answer that the sample should.
CREATE FUNCTION sample_reads(s samples, bytes bytea) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
	slots text := 'count(DISTINCT detmphf_lookup($1, k)) = count(DISTINCT k)';
	listed text := format('(SELECT array_agg(key ORDER BY key)::text FROM detmphf_keys($1, NULL::%1$s))::%1$s[] '
						  'IS NOT DISTINCT FROM array_agg(DISTINCT k)::text::%1$s[]', s.key_type);
	verdict boolean;
BEGIN
	IF s.key_type LIKE '%[]' THEN
		listed := format('(SELECT array_agg(key::text ORDER BY key) FROM detmphf_keys($1, NULL::%s)) = '
						 'array_agg(k::text ORDER BY k)', s.key_type);
	END IF;
	EXECUTE format('SELECT detmphf_verify($1) AND %s FROM %s', CASE s.kind
			WHEN 'function' THEN slots
			WHEN 'set' THEN slots || ' AND ' || listed
			WHEN 'dictionary' THEN format('%s AND count(*) FILTER (WHERE detmphf_get($1, k, NULL::%s)::text '
										  'IS DISTINCT FROM v::text) = 0', slots, s.value_type)
			WHEN 'spread' THEN 'bool_and(detmphf_lookup($1, k) < 4) AND (detmphf_load($1, array_agg(k))).max_load < 6'
			END, sample_rows(s))
		INTO verdict USING bytes;
	RETURN verdict;
END $$;
