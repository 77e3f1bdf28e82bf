-- Literal keys of 0.1.0 with a COLLATE clause.  See test/t/update.pl, and test/t/update_safety.pl for the warnings.

-- STORE 0.1.0
-- No result takes the key's collation, so the update retypes these.
CREATE PROCEDURE make(name text, tail text) LANGUAGE plpgsql AS $body$
BEGIN
	EXECUTE format($$CREATE TABLE %I (part integer, d bytea,
		pages integer GENERATED ALWAYS AS (detmphf_get(key => 'pages' COLLATE "C", fallback => 0, d => d)) STORED,
		CONSTRAINT keys CHECK (detmphf_contains(d, 'pages' COLLATE "C") AND
			detmphf_lookup(d, ('pages' COLLATE "C") COLLATE "POSIX") >= 0 AND
			detmphf_get(d, 'pages' COLLATE "C", 0) > 0 AND
			detmphf_contains(d, NULL COLLATE "C") IS NULL)) %s$$, name, tail);
END $body$;
CREATE PROCEDURE attach(part integer) LANGUAGE plpgsql AS $$
BEGIN
	EXECUTE format('ALTER TABLE books ATTACH PARTITION part_%1$s FOR VALUES IN (%1$s)', part);
	INSERT INTO books VALUES (part, detmphf_dict_build('{pages}'::text[], ARRAY[100 * part]));
END $$;
CALL make('books', 'PARTITION BY LIST (part)');
CALL make('part_1', '');
CALL attach(1);
CREATE TABLE base (d bytea CONSTRAINT has_id CHECK (detmphf_get(d, 'id' COLLATE "C", 0) > 0));

-- This comparison takes its collation from the key, so the update leaves it.
CREATE TABLE titles (d bytea CONSTRAINT early CHECK (detmphf_get(d, 'title' COLLATE "C") < 'a'));

-- CHECK
SELECT expect('the pages are computed', bool_and(pages = 100 * part)) FROM books;

-- CHANGE
CALL make('part_2', '');
CALL attach(2);
CREATE TABLE child (CONSTRAINT has_id CHECK (detmphf_get(d, 'id' COLLATE "C", 0) > 0)) INHERITS (base);

SELECT expect('the comparison keeps its collation', pg_get_constraintdef(oid) LIKE '%COLLATE "C"%')
FROM pg_constraint WHERE conname = 'early';
CREATE TABLE copied (LIKE titles INCLUDING ALL);
ALTER TABLE copied INHERIT titles;

-- What the warning advises.
DROP TABLE copied;
ALTER TABLE titles DROP CONSTRAINT early, ADD CONSTRAINT early CHECK (detmphf_get(d, 'title'::text COLLATE "C") < 'a');
CREATE TABLE written (d bytea CONSTRAINT early CHECK (detmphf_get(d, 'title'::text COLLATE "C") < 'a'));
ALTER TABLE written INHERIT titles;
