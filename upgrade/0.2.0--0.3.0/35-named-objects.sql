
-- Earlier releases let a result name an index, which a restore creates only after it has loaded the rows.
CREATE FUNCTION detmphf_warn_of_named_objects() RETURNS pg_catalog.void
	AS 'MODULE_PATHNAME' LANGUAGE c;
SELECT @extschema@.detmphf_warn_of_named_objects();
DROP FUNCTION @extschema@.detmphf_warn_of_named_objects();
