-- Types change under lookup functions that 0.1.0 made.  See test/t/update.pl.

-- STORE 0.1.0
CREATE TYPE tier AS ENUM ('free', 'paid');
CREATE TYPE place AS (unused integer, city text, tiers tier[]);
CREATE TABLE plans (k integer, unused text, name text, tier tier, place place);
INSERT INTO plans VALUES (1, 'x', 'one', 'free', (0, 'Oslo', '{paid}')), (2, 'y', 'two', 'paid', (0, 'Lima', '{free,paid}'));
SELECT detmphf_create_function('whole_row', 'SELECT k, p FROM plans p');
SELECT detmphf_create_function('of_tier', 'SELECT tier, k FROM plans');
CREATE TABLE accounts (k integer, tier tier, of_tier integer GENERATED ALWAYS AS (of_tier(tier)) STORED,
	name text GENERATED ALWAYS AS ((whole_row(k)).name) STORED,
	tiers tier[] GENERATED ALWAYS AS (((whole_row(k)).place).tiers) STORED);
CREATE INDEX ON accounts (of_tier(tier));
INSERT INTO accounts SELECT k, tier FROM plans;

-- 0.1.0 let this function fall behind its type.
CREATE TABLE grown AS SELECT 1 AS k;
SELECT detmphf_create_function('behind', 'SELECT k, g FROM grown g');
ALTER TABLE grown ADD added integer DEFAULT 2;

-- CHECK
SELECT expect('the functions answer as their source does',
	bool_and((whole_row(k)::text = p::text AND of_tier(tier) = k) IS TRUE))
FROM plans p;
SELECT expect('the columns agree', count(*) = (SELECT count(*) FROM accounts) AND count(*) >= 2)
FROM accounts a JOIN plans p ON (a.k, a.of_tier, a.name, a.tiers) = (p.k, p.k, p.name, (p.place).tiers);
SET enable_seqscan = off;
SELECT expect('the index agrees', bool_and(EXISTS (SELECT FROM accounts WHERE of_tier(tier) = p.k))) FROM plans p;

-- CHANGE
-- It takes the event triggers of the updated extension to follow a change.
\if :updated
ALTER TABLE plans DROP unused, ADD note text;
ALTER TYPE place DROP ATTRIBUTE unused, ADD ATTRIBUTE country text;
ALTER TYPE place RENAME ATTRIBUTE city TO town;
ALTER TYPE tier RENAME VALUE 'paid' TO 'pro';
ALTER TYPE tier RENAME TO level;
\endif
INSERT INTO accounts SELECT k, tier FROM plans;

SELECT expect('a refresh catches up with a change under 0.1.0', detmphf_refresh_function('behind(integer)'));
SELECT expect('and the function has the new field', (behind(1)).added = 2);
