-- A refresh checks the stored values of a domain, at any depth and under any settings.
CREATE SCHEMA refresh_domains;
SET search_path = refresh_domains, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never
\set ECHO none
\i test/refresh_helpers.sql
\set ECHO all

-- Text would round 0.1 + 0.2 to 0.3.
CREATE TABLE floats AS SELECT 0.1::float8 + 0.2::float8 AS x;
SELECT detmphf_create_function('known', 'SELECT x FROM floats');
CREATE DOMAIN known_float AS float8 CHECK (known(VALUE));
CREATE TABLE measured (x known_float);
INSERT INTO measured TABLE floats;
SET extra_float_digits = 0;
INSERT INTO floats VALUES (5);
SELECT detmphf_refresh_function('known(float8)') AS still_known;
UPDATE floats SET x = 0.3;
SELECT detmphf_refresh_function('known(float8)');
RESET extra_float_digits;

-- The other fields of a row are not read back: this one's type takes no input.
CREATE DOMAIN small AS integer CONSTRAINT is_small CHECK (f(VALUE) < 100);
CREATE TYPE annotated AS (note pg_node_tree, dropped integer, k small);
ALTER TYPE annotated DROP ATTRIBUTE dropped;
CREATE TABLE notes (a annotated);
INSERT INTO notes SELECT ROW(ev_action, 1)::annotated FROM pg_rewrite WHERE ev_class = 'pg_user'::regclass RETURNING (a).k;
SELECT change(11, 20, 30);
DROP TABLE notes;

-- Each kind of container, with key 2 within it
CREATE DOMAIN smalls AS small[];
CREATE TYPE small_range AS RANGE (subtype = small, multirange_type_name = small_multirange);
CREATE TYPE nested AS (a annotated[], r small_range);
CREATE FUNCTION try(type text, literal text, OUT unaffected boolean, OUT refused boolean) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('CREATE TABLE holder AS SELECT %L::%s AS c UNION ALL SELECT NULL', literal, type);
	unaffected := change(f(1), 20, f(3) + 1);
	BEGIN
		refused := NOT change(f(1), 200, f(3));
	EXCEPTION WHEN check_violation THEN
		refused := true;
	END;
	DROP TABLE holder;
END$$;
SELECT type, literal, t.* FROM (VALUES
	('small[]', '{{1,NULL},{1,2}}'), ('smalls', '{1,2}'), ('smalls[]', '{"{1}","{2}"}'), ('annotated', '(,2)'),
	('small_range', '[2,)'), ('small_range', '(,2]'), ('small_multirange', '{[0,1],[2,3]}'),
	('nested', '("{""(,2)""}",empty)'), ('nested', '(,"[1,2]")')) v (type, literal), try(type, literal) t;
SELECT * FROM try('nested', '("{""(,1)"",NULL}","[1,3]")') AS without_key_2;

-- Old rows need not meet a constraint that is NOT VALID, though another one is checked.
CREATE TABLE keys (k small);
INSERT INTO keys VALUES (1);
ALTER DOMAIN small ADD CHECK (VALUE > 1) NOT VALID;
SELECT change(12, 20, 30);
SELECT change(100, 20, 30);

-- A null is checked too.
CREATE DOMAIN defaulted AS integer CHECK (f(coalesce(VALUE, 3)) = 30);
CREATE TABLE nulls AS SELECT NULL::defaulted AS k;
SELECT change(12, 20, 31);

DROP SCHEMA refresh_domains CASCADE;
