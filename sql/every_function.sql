-- A role with no privileges calls every function of the extension, with odd but valid arguments.
-- The functions come from the catalog, so a new one needs nothing here unless it takes a new type.
CREATE SCHEMA every_function;
SET search_path = every_function, public;
SET client_min_messages = error;
CREATE ROLE regress_nobody;

CREATE TABLE t (k integer PRIMARY KEY, v text);
INSERT INTO t VALUES (1, 'a');
CREATE INDEX t_v ON t USING detmphf (v);
CREATE TABLE parts (k integer REFERENCES t) PARTITION BY LIST (k);
CREATE INDEX parts_k ON parts USING detmphf (k);
CREATE TYPE mood AS ENUM ('glad');
CREATE DOMAIN numbers AS integer[];
SELECT detmphf_create_function('theirs', 'TABLE t');
GRANT USAGE ON SCHEMA every_function TO PUBLIC;

-- Any role may make temporary objects.
SET ROLE regress_nobody;
CREATE TEMP TABLE own AS SELECT 1 AS k;
CREATE INDEX own_k ON own USING detmphf (k);
SELECT count(detmphf_create_function('pg_temp.mine', 'SELECT 1, 2'));

-- Expressions, with the types of the parameters that they are passed to.  Every parameter also gets a null.
CREATE TEMP VIEW groups (types, samples) AS VALUES
('{bytea}'::regtype[], ARRAY[$$''$$, $$'\xff00'$$, $$detmphf_build('{1,2}'::int[])$$, $$detmphf_build('{}'::text[])$$,
	$$detmphf_set_build('{a}'::text[])$$, $$detmphf_dict_build('{1}'::int[], '{a}'::text[])$$,
	$$detmphf_dict_build(ARRAY[ROW(1, 'a'::text)], ARRAY[ROW('t'::regclass)])$$, $$detmphf_spread('{1,2}'::int[], 3)$$]),
('{text}', ARRAY[$$''$$, $$'('$$, $$'0'$$, $$'"'$$, $$'a.b.c.d'$$, $$repeat('é', 5000)$$, $$'layout=fks'$$, $$'keys=0'$$,
	$$'theirs'$$, $$'pg_temp.mine(integer)'$$, $$'pg_temp.another'$$, $$'abs(integer)'$$, $$'SELECT'$$, $$'SELECT 1, 2'$$,
	$$'SELECT $1, $3'$$, $$'SELECT 1; SELECT 2'$$, $$'VACUUM'$$, $$'SELECT k, v FROM t JOIN own USING (k)'$$]),
('{cstring,detmphf_untyped}', ARRAY[$$''$$, $$'1'$$]),
('{cstring,detmphf_untyped,detmphf_untyped_array}', ARRAY[$$'{}'$$, $$'{-4}'$$, $$'[-1:0][5:5]={{a},{NULL}}'$$]),
('{detmphf_untyped_array}', ARRAY[$$detmphf_untyped_array_in('{-4}', 'integer'::regtype, -1)$$]),
('{smallint,integer,bigint,real,double precision,numeric}', ARRAY['0', '-1', '3', '32767']),
('{integer,bigint}', ARRAY['2147483647', '-2147483648']),
('{bigint}', ARRAY['9223372036854775807', '-9223372036854775808']),
('{boolean}', ARRAY['true', 'false']),
('{oid,regclass,regprocedure}', ARRAY['0', '4294967295', $$'integer'::regtype::oid$$, $$'t'::regclass::oid$$,
	$$'t_v'::regclass::oid$$, $$'t_pkey'::regclass::oid$$, $$'parts_k'::regclass::oid$$, $$'own_k'::regclass::oid$$,
	$$'theirs'::regproc::oid$$, $$'pg_temp.mine'::regproc::oid$$, $$'detmphf_build'::regproc::oid$$,
	$$'detmphf_verify'::regproc::oid$$, $$'pg_class'::regclass::oid$$]),
('{"\"any\"",anyelement,anycompatible}', ARRAY['1', $$'1'$$, $$'a'::text$$, $$'NaN'::numeric$$, $$'glad'::mood$$, 'ROW()',
	$$ROW(1, 'a')$$, 'NULL::record', 'NULL::t', $$''::void$$, $$'a'::cstring$$, $$'a'::name$$, $$'(1,2)'::point$$,
	$$'1'::detmphf_untyped$$, $$'{1}'::detmphf_untyped_array$$, $$'t'::regclass$$,
	$$(SELECT most_common_vals FROM pg_stats WHERE most_common_vals IS NOT NULL LIMIT 1)$$]),
('{"\"any\"",anyelement,anycompatible,anyarray,anycompatiblearray}', ARRAY[$$'{1}'::int[]$$, $$'{}'::text[]$$,
	$$'[-1:0][5:5]={{1},{NULL}}'::int[]$$, $$'1 2'::int2vector$$, $$''::oidvector$$, $$'{1}'::numbers$$, $$'{a}'::cstring[]$$,
	$$ARRAY['{1}'::numbers]$$, $$ARRAY[ROW(1), ROW('a'::text, 2)]$$, $$'{1}'::detmphf_untyped[]$$]),
('{internal}', '{}');

CREATE TEMP VIEW arguments AS
SELECT DISTINCT type,
	CASE WHEN typtype = 'p' AND typname <> 'cstring' THEN sample ELSE format('(%s)::%s', sample, type) END AS argument
FROM groups, unnest(types) type JOIN pg_type ON oid = type, unnest(samples || 'NULL'::text) sample;

CREATE TEMP VIEW functions AS
SELECT p.oid::regprocedure AS function, proname, prorettype::regtype AS result, proargtypes::oid[]::regtype[] AS types
FROM pg_proc p JOIN pg_depend d ON (classid, objid, deptype) = (p.tableoid, p.oid, 'e')
JOIN pg_extension e ON (refobjid, extname) = (e.oid, 'detmphf');

SELECT DISTINCT type AS type_without_samples FROM functions, unnest(types) type
WHERE type NOT IN (SELECT a.type FROM arguments a);

-- Every combination of arguments, but where there are thousands, a fixed choice of them.
CREATE FUNCTION pg_temp.argument_lists(types regtype[]) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
	lists text[] := '{NULL}';
	wanted regtype;
BEGIN
	FOREACH wanted IN ARRAY types LOOP
		lists := ARRAY(SELECT concat_ws(', ', list, argument) FROM unnest(lists) list, arguments WHERE type = wanted
					   ORDER BY md5(concat(list, argument)) COLLATE "C" LIMIT 3000);
	END LOOP;
	RETURN QUERY SELECT unnest(lists);
END $$;

-- Reads the whole result, undoes whatever the call did, and returns its error or null.
CREATE FUNCTION pg_temp.outcome(call text, result regtype) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('SELECT count(r::text) + count(%s::text) FROM (SELECT %s AS r) called',
				   CASE result WHEN 'detmphf_untyped_array'::regtype THEN 'r[1]' ELSE '0' END, call);
	RAISE SQLSTATE 'UNDO0';
EXCEPTION
	WHEN SQLSTATE 'UNDO0' THEN RETURN NULL;
	WHEN OTHERS THEN RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

SELECT argument AS invalid_sample, error FROM arguments, pg_temp.outcome(argument, NULL) error WHERE error IS NOT NULL;

CREATE TEMP TABLE outcomes AS
SELECT function, call, pg_temp.outcome(call, result) AS error
FROM functions, pg_temp.argument_lists(types) list, format('%I(%s)', proname, list) call;

SELECT count(DISTINCT function) = (SELECT count(*) FROM functions) AS all_were_called FROM outcomes;
SELECT function, error AS internal_error, min(call) FROM outcomes WHERE error LIKE 'XX000%' GROUP BY 1, 2;

-- Refusals alone would test little.  Only the server can call these, or a role that monitors it.
SELECT function AS never_answered FROM outcomes JOIN functions USING (function) WHERE 'internal'::regtype <> ALL (types)
GROUP BY function HAVING count(error) = count(*) ORDER BY function::text COLLATE "C";

RESET ROLE;
DROP OWNED BY regress_nobody;
DROP SCHEMA every_function CASCADE;
DROP ROLE regress_nobody;
