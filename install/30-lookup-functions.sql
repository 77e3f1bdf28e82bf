
-- Lookup functions

CREATE FUNCTION detmphf_call_handler() RETURNS pg_catalog.language_handler
	AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION detmphf_call_handler() IS 'call handler of LANGUAGE detmphf';

CREATE FUNCTION detmphf_validator(pg_catalog.oid) RETURNS pg_catalog.void
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_validator(pg_catalog.oid) IS 'validator of LANGUAGE detmphf';

CREATE TRUSTED LANGUAGE detmphf
	HANDLER @extschema@.detmphf_call_handler VALIDATOR @extschema@.detmphf_validator;
COMMENT ON LANGUAGE detmphf IS 'functions whose body is a dictionary';

CREATE FUNCTION detmphf_guard_replacement() RETURNS pg_catalog.event_trigger
	AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION detmphf_guard_replacement() IS
	'refuses CREATE OR REPLACE of a lookup function on which stored data depends';

CREATE EVENT TRIGGER detmphf_guard_replacement ON ddl_command_start WHEN TAG IN ('CREATE FUNCTION')
	EXECUTE FUNCTION @extschema@.detmphf_guard_replacement();
ALTER EVENT TRIGGER detmphf_guard_replacement ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER detmphf_guard_replacement IS
	'refuses CREATE OR REPLACE of a lookup function on which stored data depends';

CREATE FUNCTION detmphf_create_function(name pg_catalog.text, query pg_catalog.text,
										options pg_catalog.text DEFAULT '')
	RETURNS pg_catalog.regprocedure
	AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION detmphf_create_function(pg_catalog.text, pg_catalog.text, pg_catalog.text) IS
	'makes a function that maps the first columns of a query to its last';

CREATE FUNCTION detmphf_refresh_function(function pg_catalog.regprocedure) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_refresh_function(pg_catalog.regprocedure) IS
	'runs the query of a lookup function again and recomputes its dependents; true if it changed';

CREATE FUNCTION detmphf_refresh_function(function pg_catalog.regprocedure, query pg_catalog.text) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_refresh_function(pg_catalog.regprocedure, pg_catalog.text) IS
	'gives a lookup function a new query and recomputes its dependents; true if it changed';

CREATE FUNCTION detmphf_function_info(function pg_catalog.regprocedure,
									  OUT query pg_catalog.text, OUT search_path pg_catalog.text,
									  OUT options pg_catalog.text, OUT keys bigint, OUT bytes bigint,
									  OUT digest pg_catalog.text)
	AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE COST 10000;
COMMENT ON FUNCTION detmphf_function_info(pg_catalog.regprocedure) IS
	'the source, size and SHA-256 digest of a lookup function';

-- OFFSET keeps other languages' functions from reaching detmphf_function_info.
CREATE VIEW detmphf_functions AS
	SELECT f.function, i.query, i.keys, i.bytes, i.digest
	FROM (SELECT p.oid::pg_catalog.regprocedure AS function
		  FROM pg_catalog.pg_proc p JOIN pg_catalog.pg_language l ON l.oid OPERATOR(pg_catalog.=) p.prolang
		  WHERE l.lanname OPERATOR(pg_catalog.=) 'detmphf'::pg_catalog.name
		  OFFSET 0) f,
		 @extschema@.detmphf_function_info(f.function) i;
COMMENT ON VIEW detmphf_functions IS 'the lookup functions in this database';
GRANT SELECT ON detmphf_functions TO PUBLIC;
