
-- Keeping lookup functions up to date

CREATE FUNCTION detmphf_create_or_replace_function(name pg_catalog.text, query pg_catalog.text,
												   options pg_catalog.text DEFAULT '')
	RETURNS pg_catalog.regprocedure
	AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION detmphf_create_or_replace_function(pg_catalog.text, pg_catalog.text, pg_catalog.text) IS
	'makes a lookup function, or gives the one of that name this query and these options';

-- An untyped argument comes here and not to the regprocedure forms, so these take all that those do.
CREATE FUNCTION detmphf_refresh_function(name pg_catalog.text) RETURNS boolean
	AS 'MODULE_PATHNAME', 'detmphf_refresh_function_named' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_refresh_function(pg_catalog.text) IS
	'runs the query of a lookup function again and recomputes its dependents; true if it changed';

CREATE FUNCTION detmphf_refresh_function(name pg_catalog.text, query pg_catalog.text) RETURNS boolean
	AS 'MODULE_PATHNAME', 'detmphf_refresh_function_named' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_refresh_function(pg_catalog.text, pg_catalog.text) IS
	'gives a lookup function a new query and recomputes its dependents; true if it changed';

CREATE FUNCTION detmphf_refresh_all(OUT function pg_catalog.regprocedure, OUT changed boolean)
	RETURNS SETOF pg_catalog.record
	AS 'MODULE_PATHNAME' LANGUAGE c ROWS 10;
COMMENT ON FUNCTION detmphf_refresh_all() IS
	'refreshes the lookup functions that the caller owns, each after those that its query calls';

CREATE FUNCTION detmphf_function_is_current(function pg_catalog.regprocedure) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT COST 10000;
COMMENT ON FUNCTION detmphf_function_is_current(pg_catalog.regprocedure) IS
	'whether a refresh of a lookup function would change nothing';

CREATE FUNCTION detmphf_function_is_current(name pg_catalog.text) RETURNS boolean
	AS 'MODULE_PATHNAME', 'detmphf_function_is_current_named' LANGUAGE c STRICT COST 10000;
COMMENT ON FUNCTION detmphf_function_is_current(pg_catalog.text) IS
	'whether a refresh of a lookup function would change nothing';
