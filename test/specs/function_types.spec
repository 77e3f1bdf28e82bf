# DDL on a type never overlaps with a build that uses the type, and other
# sessions get the type and the dictionary together.

setup
{
	CREATE TYPE tier AS ENUM ('free', 'paid');
	CREATE TYPE span AS RANGE (subtype = integer);
	CREATE DOMAIN amount AS integer;
	CREATE TABLE plans (k integer, note text, t tier, a amount, s span);
	INSERT INTO plans VALUES (1, 'first', 'paid', 5, '[1,2)');
	CREATE TYPE unused AS (note text, t tier, a amount, s span);
	SELECT FROM detmphf_create_function('plan', 'SELECT k, p FROM plans p');
	SELECT FROM detmphf_create_function('quota', 'SELECT t, a FROM plans');
}

teardown
{
	DROP TABLE plans CASCADE;
	DROP TYPE unused, tier, span, amount CASCADE;
}

session ddl
setup { SET client_min_messages = warning; }
step begin { BEGIN; }
step reshape { ALTER TABLE plans DROP note, ADD extra text; }
step reshape_unused { ALTER TYPE unused DROP ATTRIBUTE note, ADD ATTRIBUTE extra text; }
step relabel { ALTER TYPE tier RENAME VALUE 'paid' TO 'pro'; }
step rename_type { ALTER TYPE span RENAME TO stretch; ALTER TYPE stretch RENAME TO span; }
step constrain { ALTER DOMAIN amount ADD CHECK (VALUE < 7); }
step add_label { ALTER TYPE tier ADD VALUE 'gold'; }
step truncate { TRUNCATE plans; }
step commit { COMMIT; }

session other
setup { SET client_min_messages = warning; SELECT FROM plan(1); }
step open { BEGIN; }
step open_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT; }
step update { UPDATE plans SET a = 6; }
step refresh { SELECT detmphf_refresh_function('plan'); }
step create { SELECT detmphf_create_function('fresh', $$SELECT 1, ROW('new', 'paid', 9, '[1,2)')::unused$$); }
step call { SELECT plan(1); }
step call_fresh { SELECT fresh(1); }
step call_quota { SELECT quota(t) FROM plans; }
step close { COMMIT; }

# A refresh and DDL wait for each other, in either order, without a deadlock.
permutation update begin reshape refresh commit call
permutation update open refresh reshape close call
permutation update open refresh relabel close call

# DDL waits for a function that it cannot see yet, and then follows it or is refused.
permutation open create reshape_unused close call_fresh
permutation open create relabel close call_fresh
permutation open create rename_type close call_fresh
permutation open create constrain close call_fresh

# Calls go on during DDL on a row type, and get the new fields even under an old snapshot.
permutation open_repeatable begin reshape call commit call close
permutation open call truncate add_label call close

# A label keeps its name while a transaction that has called the function is open.
permutation open call_quota relabel close call_quota
permutation begin relabel call_quota commit
