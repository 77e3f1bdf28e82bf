-- Calls every function on the mutants of a sample.  It needs test/samples.sql.
SET client_min_messages = warning;

CREATE TABLE mutants (name text, bytes bytea);

-- Each takes the value as $1.  Untyped literals and anonymous rows make the value's own types count.
CREATE FUNCTION calls(s samples) RETURNS SETOF text LANGUAGE sql STABLE AS $$
	SELECT format(call, sample_rows(s), s.key_type, s.value_type) FROM unnest(ARRAY[
		'SELECT detmphf_verify($1)',
		'SELECT detmphf_info($1)',
		'SELECT detmphf_lookup($1, k) FROM %1$s',
		'SELECT detmphf_lookup($1, ''1'')',
		'SELECT detmphf_lookup($1, 1)',
		'SELECT detmphf_lookup_many($1, ''{1,NULL}'')',
		'SELECT detmphf_load($1, ''{1,NULL}'')',
		'SELECT detmphf_contains($1, ''1'')',
		'SELECT detmphf_lookup_many($1, array_agg(k)) FROM %1$s',
		'SELECT detmphf_load($1, array_agg(k)) FROM %1$s',
		'SELECT detmphf_contains($1, k) FROM %1$s',
		'SELECT * FROM detmphf_keys($1, NULL::%2$s)'] || CASE WHEN s.kind = 'dictionary' THEN ARRAY[
		'SELECT detmphf_get($1, ''1'')',
		'SELECT detmphf_get($1, ''1'', NULL::%3$s)',
		'SELECT detmphf_get($1, k) FROM %1$s',
		'SELECT detmphf_get($1, k, NULL::%3$s) FROM %1$s',
		'SELECT detmphf_get($1, k, NULL::record) FROM %1$s',
		'SELECT * FROM detmphf_entries($1, NULL::%2$s, NULL::%3$s)'] END) call
$$;

-- Lists the value as the types that it claims, where they have a name.
CREATE FUNCTION call_as_claimed(bytes bytea) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
	info record;
BEGIN
	info := detmphf_info(bytes);
	RETURN format('SELECT * FROM detmphf_entries($1, NULL::%s, NULL::%s)', info.key_type::regtype,
				  coalesce(info.value_type, 'text')::regtype);
EXCEPTION WHEN OTHERS THEN
	RETURN NULL;
END $$;

CREATE FUNCTION call_everything(s samples) RETURNS TABLE (call text, state text, message text) LANGUAGE plpgsql AS $$
DECLARE
	definition text := format('CREATE FUNCTION mutant(%s) RETURNS %s IMMUTABLE STRICT PARALLEL SAFE LANGUAGE detmphf',
							  s.key_type, CASE s.kind WHEN 'dictionary' THEN s.value_type ELSE 'boolean' END);
	bytes bytea;
	shown text;
	detail text;
BEGIN
	FOR bytes IN SELECT m.bytes FROM mutants m WHERE m.name = s.name LOOP
		FOR call IN SELECT calls(s) UNION ALL VALUES (call_as_claimed(bytes)), (definition) LOOP
			CONTINUE WHEN call IS NULL;
			BEGIN
				IF call = definition THEN
					EXECUTE format('%s AS %L', definition, E'detmphf: 1\nquery: \nsearch_path: \noptions: \ndictionary: '
								   || replace(encode(bytes, 'base64'), E'\n', ''));
					EXECUTE format('SELECT string_agg(mutant(k)::text, '''') FROM %s', sample_rows(s)) INTO shown;
					DROP FUNCTION mutant;
				ELSE
					EXECUTE format('SELECT string_agg(result::text, '''') FROM (%s) result', call) INTO shown USING bytes;
				END IF;
				SELECT '00000', NULL INTO state, message;
			EXCEPTION WHEN OTHERS THEN
				GET STACKED DIAGNOSTICS state = RETURNED_SQLSTATE, message = MESSAGE_TEXT, detail = PG_EXCEPTION_DETAIL;
				message := message || ': ' || detail;
				shown := message;
			END;

			-- Raises an error unless the text is valid in the database's encoding.
			PERFORM convert_to(shown, 'UTF8');
			RETURN NEXT;
		END LOOP;
	END LOOP;
END $$;
