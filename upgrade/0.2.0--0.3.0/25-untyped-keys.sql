
-- In 0.2.0 this was array_in, which let its caller choose the element type.
CREATE OR REPLACE FUNCTION detmphf_untyped_array_in(pg_catalog.cstring, pg_catalog.oid, integer)
	RETURNS @extschema@.detmphf_untyped_array
	AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
