-- A refresh fails over a lost schema only if that could have supplied a name of the query.
SET client_min_messages = warning;
CREATE SCHEMA early;
CREATE SCHEMA lost;
CREATE SCHEMA late;
CREATE TABLE early.near AS SELECT 1 AS k, 10 AS v;
CREATE TABLE lost.own AS SELECT 1 AS k, 20 AS v;
CREATE TABLE lost.shadowed AS SELECT 1 AS k, 30 AS v;
CREATE TABLE late.far AS SELECT 1 AS k, 40 AS v;
CREATE TABLE late.shadowed AS SELECT 1 AS k, 99 AS v;
CREATE TABLE lost.scratch AS SELECT 1 AS k, 50 AS v;
CREATE TEMPORARY TABLE scratch AS SELECT 1 AS k, 99 AS v;
CREATE DOMAIN late.amount AS integer;
CREATE FUNCTION late.twice(integer) RETURNS integer RETURN 2 * $1;
CREATE FUNCTION early.scaled(numeric) RETURNS integer RETURN 1;
CREATE FUNCTION late.scaled(integer) RETURNS integer RETURN 2;
CREATE FUNCTION late.same(integer, text) RETURNS boolean RETURN $1::text = $2;
CREATE OPERATOR late.= (LEFTARG = integer, RIGHTARG = text, FUNCTION = late.same);
CREATE VIEW early.over_far AS TABLE late.far;

CREATE TABLE early.cases (name text, query text, path text DEFAULT 'early, lost, late');
INSERT INTO early.cases VALUES
  ('earlier_table', 'TABLE near'),
  ('built_in_names', 'SELECT k, abs(v)::int4 FROM near WHERE k = 1'),
  ('qualified', $$SELECT k, late.twice(v)::late.amount FROM late.far WHERE k OPERATOR(late.=) '1'::text$$),
  ('qualified_temporary', 'TABLE pg_temp.scratch'),
  ('through_view', 'TABLE over_far'),
  ('with_query', 'WITH far AS (TABLE near) TABLE far'),
  ('lost_table', 'TABLE own'),
  ('shadowed_table', 'TABLE shadowed'),
  ('temporary_table', 'TABLE scratch'),
  ('temporary_type', 'SELECT k, (ROW(k, v)::scratch).v FROM near'),
  ('later_table', 'SELECT k, (SELECT v FROM far) FROM near'),
  ('later_function', 'SELECT k, twice(v) FROM near'),
  ('later_overload', 'SELECT k, scaled(v) FROM near'),
  ('later_type', 'SELECT k, v::amount FROM near'),
  ('later_operator', $$SELECT k, v FROM near WHERE k = '1'::text$$),
  ('implied_operator', $$SELECT k, CASE k WHEN '1'::text THEN v END FROM near$$),
  ('in_a_literal', $$SELECT k, 'far'::regclass::oid FROM near$$);
INSERT INTO early.cases VALUES
  ('lost_is_last', 'SELECT k, twice(v) FROM far', 'early, late, lost'),
  ('lost_is_first', 'TABLE late.far', 'lost, late'),
  ('catalog_unused', 'SELECT k, pg_catalog.abs(v) FROM near', 'early, lost, pg_catalog'),
  ('catalog_function', 'SELECT k, abs(v) FROM near', 'early, lost, pg_catalog'),
  ('catalog_operator', 'SELECT k, v + 1 FROM near', 'early, lost, pg_catalog'),
  ('catalog_type', 'SELECT k, v::text FROM near', 'early, lost, pg_catalog');
DO $$
DECLARE
  c record;
BEGIN
  FOR c IN TABLE early.cases LOOP
    PERFORM set_config('search_path', c.path, true);
    PERFORM public.detmphf_create_function('early.' || c.name, c.query);
  END LOOP;
END $$;

CREATE FUNCTION early.outcome(name text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  PERFORM detmphf_refresh_function(format('early.%I(integer)', name)::regprocedure);
  EXECUTE format('SELECT early.%I(1)', name) INTO result;
  RETURN result;
EXCEPTION WHEN invalid_schema_name THEN
  RETURN 'refused';
END $$;

-- A refresh that goes through shows these new values.
UPDATE early.near SET v = 11;
UPDATE late.far SET v = 41;
UPDATE pg_temp.scratch SET v = 98;
ALTER SCHEMA lost RENAME TO renamed;
SELECT name, path, early.outcome(name) FROM early.cases;
SELECT detmphf_refresh_function('early.lost_table');
SELECT early.shadowed_table(1);

-- A dropped schema counts as a renamed one does.
DROP SCHEMA renamed CASCADE;
UPDATE early.near SET v = 12;
SELECT early.outcome('earlier_table') AS earlier, early.outcome('shadowed_table') AS shadowed;

-- A fault that no schema explains keeps its own error.
ALTER TABLE early.near RENAME v TO w;
\set VERBOSITY sqlstate
SELECT detmphf_refresh_function('early.built_in_names');

DROP SCHEMA early, late CASCADE;
DROP TABLE scratch;
