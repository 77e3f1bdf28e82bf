-- Using a lookup function outside the database

CREATE FUNCTION detmphf_function_dictionary(name pg_catalog.text) RETURNS pg_catalog.bytea
	AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL RESTRICTED COST 10000;
COMMENT ON FUNCTION detmphf_function_dictionary(pg_catalog.text) IS
	'the set or dictionary of a lookup function that the caller may execute';

