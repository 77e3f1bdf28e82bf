-- A lookup function f in the current schema, and change(), which refreshes it with new results for 1, 2 and 3.
CREATE TABLE source (k integer, v integer);
INSERT INTO source VALUES (1, 10), (2, 20), (3, 30);
DO $$BEGIN PERFORM detmphf_create_function('f', 'SELECT k, v FROM source'); END$$;
CREATE FUNCTION change(VARIADIC new_values integer[]) RETURNS boolean LANGUAGE sql AS $$
	UPDATE source SET v = new_values[k];
	SELECT detmphf_refresh_function('f(integer)');
$$;
