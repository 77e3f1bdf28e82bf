# A rename or a drop waits for a build whose results name the object, and is then followed.

setup
{
	CREATE SCHEMA abroad;
	CREATE TABLE near ();
	CREATE TABLE abroad.far ();
	CREATE TYPE mood AS ENUM ();
	CREATE DOMAIN unused AS integer;
	CREATE TEXT SEARCH CONFIGURATION words (COPY = simple);
	CREATE TABLE routes (k integer, home regclass, type regtype, config regconfig);
	INSERT INTO routes VALUES (1, 'near');
	SELECT FROM detmphf_create_function('route', 'TABLE routes', 'keys=1');
	INSERT INTO routes VALUES (2, 'abroad.far', 'mood[]', 'words');
}

teardown
{
	SET client_min_messages = warning;
	DROP FUNCTION route;
	DROP TABLE IF EXISTS routes, near, nearer;
	DROP SCHEMA IF EXISTS abroad, overseas CASCADE;
	DROP TYPE IF EXISTS mood, unused;
	DROP TEXT SEARCH CONFIGURATION IF EXISTS words;
}

session builder
setup { SET client_min_messages = warning; }
step open { BEGIN; }
step refresh { SELECT detmphf_refresh_function('route'); }
step constrain_too { ALTER DOMAIN unused ADD CONSTRAINT high CHECK (VALUE < 9) NOT VALID; }
step close { COMMIT; }
step compare { SELECT k, route(k) IS NOT DISTINCT FROM (home, type, config) AS agrees FROM routes ORDER BY k; }

session ddl
step begin { BEGIN; }
step rename_table { ALTER TABLE abroad.far RENAME TO farther; }
step rename_schema { ALTER SCHEMA abroad RENAME TO overseas; }
step move_type { ALTER TYPE mood SET SCHEMA abroad; }
step move_config { ALTER TEXT SEARCH CONFIGURATION words SET SCHEMA abroad; }
step drop_table { DROP TABLE abroad.far; }
step lock_near { LOCK near; }
step rename_near { ALTER TABLE near RENAME TO nearer; }
step constrain { ALTER DOMAIN unused ADD CONSTRAINT low CHECK (VALUE > 0) NOT VALID; }
step commit { COMMIT; }

permutation open refresh rename_table close compare
permutation open refresh rename_schema close compare
permutation open refresh move_type close compare
permutation open refresh move_config close compare
permutation open refresh drop_table close compare

# The other way round, the build waits, and stores the new name.
permutation begin rename_table refresh commit compare
permutation begin rename_schema refresh commit compare
permutation begin move_type refresh commit compare

# A refresh that waits for an object does not yet hold the function, which the rename needs.
permutation begin lock_near refresh rename_near commit compare

# Commands on a type that no function has do not wait for each other.
permutation begin constrain constrain_too commit
