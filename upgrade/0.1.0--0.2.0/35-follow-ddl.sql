
-- Types that change under lookup functions

CREATE FUNCTION detmphf_follow_ddl() RETURNS pg_catalog.event_trigger
	AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION detmphf_follow_ddl() IS
	'keeps lookup functions right when their types change, or refuses the change';

CREATE EVENT TRIGGER detmphf_before_ddl ON ddl_command_start
	EXECUTE FUNCTION @extschema@.detmphf_follow_ddl();
ALTER EVENT TRIGGER detmphf_before_ddl ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER detmphf_before_ddl IS 'notes the objects that the results of lookup functions name';

CREATE EVENT TRIGGER detmphf_after_ddl ON ddl_command_end
	EXECUTE FUNCTION @extschema@.detmphf_follow_ddl();
ALTER EVENT TRIGGER detmphf_after_ddl ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER detmphf_after_ddl IS
	'keeps lookup functions right when their types change, or refuses the change';

-- Warns of each lookup function whose types have changed under it, and gives the
-- others what a restore needs: the order of inherited fields, and names for OIDs.
CREATE FUNCTION detmphf_adopt_functions() RETURNS pg_catalog.void
	AS 'MODULE_PATHNAME' LANGUAGE c;
SELECT @extschema@.detmphf_adopt_functions();
DROP FUNCTION @extschema@.detmphf_adopt_functions();
