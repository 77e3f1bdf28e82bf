-- A large dictionary is in a security label, which must be the one that the body describes.
CREATE SCHEMA function_labels;
SET search_path = function_labels, public;
SET client_min_messages = warning;
\set SHOW_CONTEXT never

CREATE VIEW storage AS
SELECT proname, length(prosrc) < 1000 AS short_body, label IS NOT NULL AS labelled
FROM pg_proc p LEFT JOIN pg_seclabel l ON (l.classoid, l.objoid) = (p.tableoid, p.oid)
WHERE pronamespace = 'function_labels'::regnamespace ORDER BY proname;

CREATE TABLE pairs AS SELECT i AS k, md5(i::text) AS v FROM generate_series(1, 20000) i;
SELECT detmphf_create_function('large', 'TABLE pairs');
SELECT detmphf_create_function('inline', 'TABLE pairs', 'storage=inline');
SELECT detmphf_create_function('members', 'SELECT v FROM pairs', 'storage=auto');
SELECT detmphf_create_function('small', 'SELECT * FROM pairs WHERE k < 5');
SELECT detmphf_create_function('bad', 'TABLE pairs', 'storage=label');
TABLE storage;
SELECT bool_and(large(k) = v AND inline(k) = v AND members(v) AND NOT members(v || '+')) AS right_answers FROM pairs;
SELECT function, keys, bytes = length(d) AS same_size, digest = encode(sha256(d), 'hex') AS same_digest
FROM detmphf_functions, (SELECT detmphf_dict_agg(k, v) AS d FROM pairs) built
WHERE function::text IN ('large(integer)', 'inline(integer)') ORDER BY function::text;

-- A dictionary moves as it shrinks and grows, and a rollback brings back both the body and the label.
BEGIN;
SELECT detmphf_refresh_function('large', 'SELECT * FROM pairs WHERE k < 5'), detmphf_refresh_function('small', 'TABLE pairs');
TABLE storage;
SELECT large(9) IS NULL AS shrunk, small(9) = md5('9') AS grown;
ROLLBACK;
SELECT large(9) = md5('9') AS whole_again, small(9) IS NULL AS small_again;

-- A large body without storage=inline, as release 0.1.0 wrote it, moves at a refresh that changes nothing.
SELECT replace(prosrc, 'storage=inline', '') AS inline_body FROM pg_proc WHERE proname = 'inline' \gset
CREATE FUNCTION old(integer) RETURNS text LANGUAGE detmphf AS :'inline_body';
SELECT old(9) = md5('9') AS answers, detmphf_function_is_current('old'), detmphf_refresh_function('old');
SELECT * FROM storage WHERE proname = 'old';

-- Options move it too.
SELECT detmphf_create_or_replace_function('old', 'TABLE pairs', 'storage=inline');
SELECT * FROM storage WHERE proname = 'old';

-- A copy of the definition has no dictionary.  The view does without, and the right label mends it.
SELECT prosrc AS body, label FROM pg_proc p JOIN pg_seclabel ON objoid = p.oid WHERE proname = 'large' \gset
SELECT label AS other_label FROM pg_seclabel WHERE objoid = 'members'::regproc \gset
CREATE FUNCTION copy(integer) RETURNS text LANGUAGE detmphf AS :'body';
SELECT copy(1);
SELECT keys, detmphf_function_is_current(function) FROM detmphf_functions WHERE function = 'copy'::regproc;
SELECT overlay(:'label' PLACING '////' FROM 5000) AS altered, left(:'label', 4000) AS cut \gset
SECURITY LABEL FOR detmphf ON FUNCTION copy IS :'other_label';
SECURITY LABEL FOR detmphf ON FUNCTION copy IS :'altered';
SECURITY LABEL FOR detmphf ON FUNCTION copy IS :'cut';
SECURITY LABEL FOR detmphf ON FUNCTION copy IS '';
SECURITY LABEL FOR detmphf ON FUNCTION copy IS :'label';
SELECT copy(1) = md5('1') AS mended;

-- Only the owner sets a label, only where one belongs, and nobody removes one.
CREATE ROLE regress_label_stranger;
GRANT USAGE ON SCHEMA function_labels TO regress_label_stranger;
SET ROLE regress_label_stranger;
SECURITY LABEL FOR detmphf ON FUNCTION copy IS :'label';
RESET ROLE;
SECURITY LABEL FOR detmphf ON FUNCTION copy IS NULL;
SECURITY LABEL FOR detmphf ON FUNCTION inline IS :'label';
SECURITY LABEL FOR detmphf ON TABLE pairs IS 'secret';

-- The label is checked against the declared types and the body's figures.
CREATE FUNCTION mistyped(integer) RETURNS date LANGUAGE detmphf AS :'body';
SECURITY LABEL FOR detmphf ON FUNCTION mistyped IS :'label';
SELECT replace(:'body', 'keys: 20000', 'keys: 7') AS miscounted_body \gset
CREATE FUNCTION miscounted(integer) RETURNS text LANGUAGE detmphf AS :'miscounted_body';
SECURITY LABEL FOR detmphf ON FUNCTION miscounted IS :'label';
DROP FUNCTION mistyped, miscounted;

-- An earlier body that is put back has no label, though the server may still have a copy of its dictionary.
SELECT detmphf_create_function('reverted', 'TABLE pairs');
SELECT reverted(1) = md5('1') AS copied, pg_get_functiondef('reverted'::regproc) AS earlier \gset
SELECT detmphf_refresh_function('reverted', 'SELECT k, upper(v) FROM pairs');
:earlier;
SELECT reverted(1);
DROP FUNCTION reverted;

-- Labels that go wrong in the catalog, before any call has made a shared copy.  A refresh mends each.
SELECT detmphf_create_function('broken', 'TABLE pairs');
UPDATE pg_seclabel SET label = :'other_label' WHERE objoid = 'broken'::regproc;
SELECT broken(1);
UPDATE pg_seclabel SET label = :'altered' WHERE objoid = 'broken'::regproc;
SELECT broken(1);
UPDATE pg_seclabel SET label = overlay(:'label' PLACING '!' FROM 5000) WHERE objoid = 'broken'::regproc;
SELECT broken(1);
SELECT detmphf_function_is_current('broken'), detmphf_refresh_function('broken'), detmphf_function_is_current('broken');
DELETE FROM pg_seclabel WHERE objoid = 'broken'::regproc;
SELECT detmphf_refresh_function('broken');
SELECT broken(1) = md5('1') AS mended, detmphf_refresh_function('broken');

-- CREATE OR REPLACE keeps a label that still fits, and no other, which would make a dump fail to restore.
CREATE OR REPLACE FUNCTION large(integer) RETURNS text LANGUAGE detmphf AS :'body';
CREATE OR REPLACE FUNCTION copy(integer) RETURNS text LANGUAGE detmphf AS :'inline_body';
CREATE OR REPLACE FUNCTION broken(integer) RETURNS text RETURN 'in SQL';
SELECT * FROM storage WHERE proname IN ('large', 'copy', 'broken');

-- A label follows its function.
ALTER FUNCTION large RENAME TO renamed;
SELECT renamed(1) = md5('1') AS answers;
SELECT 'renamed'::regproc::oid AS dropped \gset
DROP SCHEMA function_labels CASCADE;
DROP ROLE regress_label_stranger;
SELECT count(*) AS left_behind FROM pg_seclabel WHERE objoid = :dropped;
