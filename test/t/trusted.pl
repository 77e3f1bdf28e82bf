#!/usr/bin/env perl
# The extension as a trusted one: installed by a role that has laid traps in the
# target schema, and used by roles that may see only some rows and columns.
use strict;
use warnings;
use DetmphfTest;
use Test::More;

my $node = start_node('main');
$node->safe_psql('postgres', 'CREATE ROLE tenant LOGIN; CREATE ROLE reader LOGIN; CREATE DATABASE shop OWNER tenant');

sub run_as
{
	my ($role, $sql) = @_;
	my (undef, $output, $errors) = $node->psql('shop', $sql, extra_params => [ '-U', $role ]);
	return $output . $errors;
}

# Each trap has a name that the script uses, in the schema that it installs into.
is(run_as('tenant', <<'SQL'), q{}, 'a role that is no superuser installs it');
CREATE SCHEMA trap;
GRANT USAGE ON SCHEMA trap TO PUBLIC;
CREATE FUNCTION trap.sprung(oid, oid) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''sprung''; END';
CREATE FUNCTION trap.sprung(name, name) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''sprung''; END';
CREATE FUNCTION trap.sprung(varchar, varchar) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''sprung''; END';
CREATE FUNCTION trap.sprung(int8, int8) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''sprung''; END';
CREATE FUNCTION trap.detmphf_function_info(oid) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE ''sprung''; END';
DO $$
DECLARE
  type text;
BEGIN
  FOREACH type IN ARRAY '{oid,name,varchar,int8}'::text[] LOOP
    EXECUTE format('CREATE OPERATOR trap.= (FUNCTION = trap.sprung, LEFTARG = %1$s, RIGHTARG = %1$s)', type);
  END LOOP;
  FOREACH type IN ARRAY '{text,bytea,jsonb,internal,anyarray,anyelement,anycompatible,any,record,regclass,regprocedure}'::text[] LOOP
    EXECUTE format('CREATE DOMAIN trap.%I AS integer', type);
  END LOOP;
END $$;
CREATE TABLE trap.pg_proc (oid oid, prolang oid);
CREATE TEMP TABLE pg_language (oid oid, lanname name);
SET search_path = pg_temp, trap, pg_catalog;
CREATE EXTENSION detmphf SCHEMA trap;
SQL

is(run_as('tenant', <<'SQL'), q{}, 'nothing that it made depends on a trap');
SELECT pg_describe_object(classid, objid, objsubid), pg_describe_object(refclassid, refobjid, refobjsubid)
FROM pg_depend d
WHERE refclassid <> 'pg_namespace'::regclass
  AND (refclassid, refobjid) IN (SELECT classid, objid FROM pg_shdepend WHERE refobjid = 'tenant'::regrole)
  AND refclassid <> 'pg_extension'::regclass AND deptype = 'n'
  AND (classid, objid) NOT IN (SELECT classid, objid FROM pg_shdepend WHERE refobjid = 'tenant'::regrole)
SQL

is(run_as('tenant', <<'SQL'), q{}, 'each of its functions has a comment, and none is leakproof or lends rights');
SELECT p.oid::regprocedure FROM pg_proc p JOIN pg_depend ON (classid, objid, deptype) = (p.tableoid, p.oid, 'e')
WHERE proname LIKE 'detmphf%' AND (obj_description(p.oid, 'pg_proc') IS NULL OR proleakproof OR prosecdef)
SQL

is(run_as('tenant', <<'SQL'), "b|t|1\n1", 'it works with an empty search_path');
SET search_path = '';
SET client_min_messages = warning;
CREATE TABLE trap.salaries (id integer, owner name, amount integer);
INSERT INTO trap.salaries VALUES (1, 'reader', 100), (1, 'tenant', 987654), (2, 'reader', 200), (2, 'reader', 201);
CREATE INDEX ON trap.salaries USING detmphf (id);
SELECT trap.detmphf_get(trap.detmphf_dict_agg(1, 'b'), 1), trap.detmphf_index_verify('trap.salaries_id_idx'),
       count(trap.detmphf_create_function('trap.one', 'SELECT 1, 1'));
SELECT keys FROM trap.detmphf_functions;
ALTER TABLE trap.salaries ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON trap.salaries USING (owner = current_user);
GRANT SELECT (id, amount) ON trap.salaries TO reader;
SQL

is(run_as('reader', 'SELECT trap.detmphf_get(trap.detmphf_dict_agg(id, amount), 1, 0) FROM trap.salaries WHERE id = 1'),
	'100', 'a hidden row causes no conflict');
like(
	run_as('reader', 'SELECT trap.detmphf_dict_agg(id, amount) FROM trap.salaries'),
	qr/Key[ ][(]2[)][ ]has[ ]the[ ]values[ ]"200"[ ]and[ ]"201"/xms,
	'an error shows only rows that the role may read');
like(
	run_as('reader', 'SELECT trap.detmphf_dict_agg(id, owner) FROM trap.salaries'),
	qr/permission[ ]denied/xms,
	'and only columns');

done_testing();
