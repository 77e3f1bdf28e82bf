
-- Which indexes need a REINDEX

CREATE FUNCTION detmphf_index_status(index pg_catalog.regclass,
	OUT sealed_pages bigint, OUT pending_pages bigint, OUT bytes bigint, OUT needs_reindex boolean)
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION detmphf_index_status(pg_catalog.regclass) IS
	'what detmphf_indexes shows of one index, or null if it has no pages that can be read';

-- OFFSET keeps other relations from reaching detmphf_index_status, which would lock them.
CREATE VIEW detmphf_indexes AS
	SELECT i.index, i.relation, s.sealed_pages, s.pending_pages, s.bytes, s.needs_reindex
	FROM (SELECT c.oid::pg_catalog.regclass AS index, x.indrelid::pg_catalog.regclass AS relation
		  FROM pg_catalog.pg_class c
		  JOIN pg_catalog.pg_am a ON a.oid OPERATOR(pg_catalog.=) c.relam
		  JOIN pg_catalog.pg_index x ON x.indexrelid OPERATOR(pg_catalog.=) c.oid
		  WHERE a.amname OPERATOR(pg_catalog.=) 'detmphf'::pg_catalog.name
			AND c.relkind OPERATOR(pg_catalog.=) 'i'::pg_catalog."char"
			AND NOT pg_catalog.pg_is_other_temp_schema(c.relnamespace)
		  OFFSET 0) i,
		 @extschema@.detmphf_index_status(i.index) s;
COMMENT ON VIEW detmphf_indexes IS 'the size of each detmphf index, and whether it needs a REINDEX';
GRANT SELECT ON detmphf_indexes TO PUBLIC;
