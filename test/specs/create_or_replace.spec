# Two runs of a migration at once leave one function, and a change of types
# waits for a dependent that is being added.

setup
{
	CREATE SCHEMA migration;
}

teardown
{
	SET client_min_messages = warning;
	DROP SCHEMA migration CASCADE;
}

session first
setup { SET client_min_messages = warning; }
step begin { BEGIN; }
step create_first { SELECT detmphf_create_or_replace_function('migration.f', 'SELECT 1, 2'); }
step add_dependent { CREATE TABLE migration.t (k integer CHECK (migration.f(k) > 0)); }
step commit { COMMIT; }

session second
setup { SET client_min_messages = warning; }
step same_types { SELECT detmphf_create_or_replace_function('migration.f', 'SELECT 1, 3'); }
step other_types { SELECT detmphf_create_or_replace_function('migration.f', 'SELECT 1::bigint, 4'); }
step show { SELECT function, migration.f(1) FROM detmphf_functions WHERE function::text LIKE 'migration.%'; }

permutation begin create_first same_types commit show
permutation begin create_first other_types commit show
permutation create_first begin add_dependent other_types commit show
