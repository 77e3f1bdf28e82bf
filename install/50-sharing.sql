
-- The decoded values that sessions share

CREATE FUNCTION detmphf_shared_copies(OUT database pg_catalog.oid, OUT kind pg_catalog.text,
									  OUT object pg_catalog.oid, OUT digest pg_catalog.text,
									  OUT chunk_id pg_catalog.oid, OUT bytes bigint,
									  OUT last_used pg_catalog.timestamptz)
	RETURNS SETOF pg_catalog.record
	AS 'MODULE_PATHNAME' LANGUAGE c ROWS 10;
COMMENT ON FUNCTION detmphf_shared_copies() IS 'the rows of detmphf_shared_values, with OIDs for names';

-- The OIDs of another database mean nothing in this one's catalogs.
CREATE VIEW detmphf_shared_values AS
	SELECT d.datname AS database, s.kind, p.oid::pg_catalog.regprocedure AS function,
		   c.oid::pg_catalog.regclass AS relation, s.object, s.digest, s.chunk_id, s.bytes, s.last_used
	FROM @extschema@.detmphf_shared_copies() s
		 LEFT JOIN pg_catalog.pg_database d ON d.oid OPERATOR(pg_catalog.=) s.database
		 LEFT JOIN pg_catalog.pg_proc p
			 ON d.datname OPERATOR(pg_catalog.=) pg_catalog.current_database()
			 AND s.digest IS NOT NULL AND p.oid OPERATOR(pg_catalog.=) s.object
		 LEFT JOIN pg_catalog.pg_class c
			 ON d.datname OPERATOR(pg_catalog.=) pg_catalog.current_database()
			 AND s.chunk_id IS NOT NULL AND c.reltoastrelid OPERATOR(pg_catalog.=) s.object;
COMMENT ON VIEW detmphf_shared_values IS 'the decoded values that the sessions of this server share';

REVOKE ALL ON FUNCTION detmphf_shared_copies() FROM PUBLIC;
GRANT EXECUTE ON FUNCTION detmphf_shared_copies() TO pg_read_all_stats;
GRANT SELECT ON detmphf_shared_values TO pg_read_all_stats;
