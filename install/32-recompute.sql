
-- Repairing the dependents of a lookup function

CREATE FUNCTION detmphf_recompute(name pg_catalog.text) RETURNS bigint
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_recompute(pg_catalog.text) IS
	'recomputes the dependents of a lookup function and rebuilds their indexes; the number of rows corrected';
