-- A regclass and its kin are stored by name.  test/t/object_names.pl dumps and restores them.
CREATE SCHEMA "named things";
CREATE TABLE "named things"."a.b" (i integer);
CREATE FUNCTION "named things".f("named things"."a.b"[], integer) RETURNS integer LANGUAGE sql RETURN 1;
CREATE FUNCTION "named things".f() RETURNS integer LANGUAGE sql RETURN 1;
CREATE ROLE regress_detmphf_stranger;

CREATE TYPE every_kind AS (class regclass, type regtype, types regtype[], proc regproc, procedure regprocedure,
  oper regoper, operator regoperator, config regconfig, dictionary regdictionary, coll regcollation,
  namespace regnamespace, role regrole, nothing regclass, dangling regclass);
CREATE TABLE named AS SELECT v, detmphf_dict_build(ARRAY[1], ARRAY[v]) AS d FROM (SELECT ROW(
  '"named things"."a.b"', '"named things"."a.b"[]', '{integer,oidvector,name}', '"named things".f()'::regprocedure,
  '"named things".f("named things"."a.b"[], integer)', '||/', '=(integer, bigint)', 'english', 'simple', '"C"',
  '"named things"', 'regress_detmphf_stranger', '-', '4000000000')::every_kind AS v) s;
SELECT detmphf_get(d, 1, NULL::every_kind) = v AS same, detmphf_verify(d), (detmphf_info(d)).value_type FROM named;

-- Reading needs no right to the schema, and no search_path.
GRANT SELECT ON named TO PUBLIC;
SET ROLE regress_detmphf_stranger;
SET search_path = '';
SELECT public.detmphf_get(d, 1, NULL::public.every_kind) = v AS same FROM public.named;
RESET search_path;
RESET ROLE;

-- The bytes do not depend on OIDs.  A name that nothing has is an error, until something has it again.
CREATE TABLE routes AS
SELECT detmphf_dict_agg(1, '"named things"."a.b"'::regclass) AS class, detmphf_dict_agg(1, '"named things"."a.b"[]'::regtype) AS type,
       detmphf_dict_agg(1, '"named things".f("named things"."a.b"[], integer)'::regprocedure) AS procedure;
ALTER TABLE "named things"."a.b" RENAME TO old;
SELECT detmphf_get(class, 1, NULL::regclass) FROM routes;
\set VERBOSITY terse
SELECT detmphf_get(type, 1, NULL::regtype) FROM routes;
SELECT detmphf_get(procedure, 1, NULL::regprocedure) FROM routes;
SELECT detmphf_get(class, 1, NULL::regtype) FROM routes;
CREATE TABLE "named things"."a.b" ();
SELECT detmphf_get(class, 1, NULL::regclass), class = (SELECT detmphf_dict_agg(1, '"named things"."a.b"'::regclass)) AS same_bytes FROM routes;

SET client_min_messages = warning;
DROP TABLE named, routes;
DROP TYPE every_kind;
DROP SCHEMA "named things" CASCADE;
DROP ROLE regress_detmphf_stranger;
