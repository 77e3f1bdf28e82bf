-- The update gives lookup functions of 0.1.0 what a restore needs.  See test/t/update.pl.

-- STORE 0.1.0
CREATE TABLE orders ();
SELECT detmphf_create_function('home', $$SELECT 1, '{orders}'::regclass[]$$);
CREATE TABLE parent (a text);
CREATE TABLE child (b text) INHERITS (parent);
ALTER TABLE parent ADD c text;
SELECT detmphf_create_function('letters', $$SELECT 1, ROW('a', 'b', 'c')::child$$);

-- CHECK
SELECT expect('both functions exist', count(*) = 2) FROM detmphf_functions;

-- A dump that 0.1.0 made holds an OID, and fields without their names.
SELECT current_database() NOT LIKE '%old_dump' AS can_be_right \gset
\if :can_be_right
SELECT expect('the result is the table', home(1) = '{orders}');
SELECT expect('the fields are in their places', (a, b, c) = ('a', 'b', 'c')) FROM letters(1);
\endif

-- CHANGE
\if :updated
ALTER TABLE orders RENAME TO sales;
SELECT expect('the name is stored, as a refresh would store it',
	NOT detmphf_refresh_function('home', $$SELECT 1, '{sales}'::regclass[]$$));
ALTER TABLE sales RENAME TO orders;
SELECT expect('the order of the fields is recorded', prosrc LIKE E'%\nfield_order: a, b, c\n%')
FROM pg_proc WHERE proname = 'letters';
\endif
