
-- The overloads of 0.2.0 took over calls that were written for 0.1.0.  src/update has the reasons for each step.

CREATE FUNCTION detmphf_copy_privileges(original pg_catalog.regprocedure, overload pg_catalog.regprocedure)
	RETURNS pg_catalog.void AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
CREATE FUNCTION detmphf_retype_literal_keys(original pg_catalog.regprocedure, overload pg_catalog.regprocedure)
	RETURNS pg_catalog.void AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
CREATE FUNCTION detmphf_has_collated_key(expression pg_catalog.pg_node_tree, original pg_catalog.regprocedure)
	RETURNS boolean AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
CREATE FUNCTION detmphf_warn_of_collated_key(object pg_catalog.text)
	RETURNS pg_catalog.void AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
CREATE FUNCTION detmphf_warn_of_literal_name(object pg_catalog.text)
	RETURNS pg_catalog.void AS 'MODULE_PATHNAME' LANGUAGE c STRICT;

SELECT @extschema@.detmphf_copy_privileges(original::pg_catalog.regprocedure, overload::pg_catalog.regprocedure),
	CASE WHEN takes_key THEN
		@extschema@.detmphf_retype_literal_keys(original::pg_catalog.regprocedure, overload::pg_catalog.regprocedure)
	END
FROM (VALUES
	('@extschema@.detmphf_lookup(pg_catalog.bytea, pg_catalog."any")',
	 '@extschema@.detmphf_lookup(pg_catalog.bytea, @extschema@.detmphf_untyped)', true),
	('@extschema@.detmphf_contains(pg_catalog.bytea, pg_catalog."any")',
	 '@extschema@.detmphf_contains(pg_catalog.bytea, @extschema@.detmphf_untyped)', true),
	('@extschema@.detmphf_get(pg_catalog.bytea, pg_catalog."any")',
	 '@extschema@.detmphf_get(pg_catalog.bytea, @extschema@.detmphf_untyped)', true),
	('@extschema@.detmphf_get(pg_catalog.bytea, pg_catalog."any", pg_catalog.anycompatible)',
	 '@extschema@.detmphf_get(pg_catalog.bytea, @extschema@.detmphf_untyped, pg_catalog.anycompatible)', true),
	('@extschema@.detmphf_lookup_many(pg_catalog.bytea, pg_catalog.anyarray)',
	 '@extschema@.detmphf_lookup_many(pg_catalog.bytea, @extschema@.detmphf_untyped_array)', false),
	('@extschema@.detmphf_load(pg_catalog.bytea, pg_catalog.anyarray)',
	 '@extschema@.detmphf_load(pg_catalog.bytea, @extschema@.detmphf_untyped_array)', false),
	('@extschema@.detmphf_refresh_function(pg_catalog.regprocedure)',
	 '@extschema@.detmphf_refresh_function(pg_catalog.text)', false),
	('@extschema@.detmphf_refresh_function(pg_catalog.regprocedure, pg_catalog.text)',
	 '@extschema@.detmphf_refresh_function(pg_catalog.text, pg_catalog.text)', false)
) AS pair (original, overload, takes_key);

-- Each object that PostgreSQL compares with a child's, and that its own text would no longer match.
SELECT @extschema@.detmphf_warn_of_collated_key(object)
FROM (SELECT DISTINCT pg_catalog.pg_describe_object(classid, objid, objsubid) AS object
	  FROM (SELECT tableoid, oid, 0, conbin FROM pg_catalog.pg_constraint WHERE conrelid OPERATOR(pg_catalog.<>) 0::pg_catalog.oid
			UNION ALL
			SELECT 'pg_catalog.pg_class'::pg_catalog.regclass, adrelid, adnum, adbin FROM pg_catalog.pg_attrdef
			JOIN pg_catalog.pg_attribute ON attrelid OPERATOR(pg_catalog.=) adrelid AND attnum OPERATOR(pg_catalog.=) adnum
			WHERE attgenerated OPERATOR(pg_catalog.<>) ''::pg_catalog."char"
			UNION ALL
			SELECT 'pg_catalog.pg_class'::pg_catalog.regclass, indexrelid, 0, expression
			FROM pg_catalog.pg_index, LATERAL (VALUES (indexprs), (indpred)) part (expression)
		   ) stored (classid, objid, objsubid, expression),
		   (VALUES ('@extschema@.detmphf_lookup(pg_catalog.bytea, pg_catalog."any")'::pg_catalog.regprocedure),
				   ('@extschema@.detmphf_contains(pg_catalog.bytea, pg_catalog."any")'),
				   ('@extschema@.detmphf_get(pg_catalog.bytea, pg_catalog."any")'),
				   ('@extschema@.detmphf_get(pg_catalog.bytea, pg_catalog."any", pg_catalog.anycompatible)')
		   ) lookup (original)
	  WHERE @extschema@.detmphf_has_collated_key(expression, original)
	  ORDER BY 1) described;

-- Each object that needs both a refresh by regprocedure and a lookup function.
SELECT @extschema@.detmphf_warn_of_literal_name(object)
FROM (SELECT DISTINCT pg_catalog.pg_describe_object(classid, objid, objsubid) AS object
	  FROM (SELECT classid, objid, objsubid FROM pg_catalog.pg_depend
			WHERE refclassid OPERATOR(pg_catalog.=) 'pg_catalog.pg_proc'::pg_catalog.regclass
			  AND refobjid OPERATOR(pg_catalog.=) ANY (ARRAY[
				'@extschema@.detmphf_refresh_function(pg_catalog.regprocedure)'::pg_catalog.regprocedure,
				'@extschema@.detmphf_refresh_function(pg_catalog.regprocedure, pg_catalog.text)'::pg_catalog.regprocedure])
			INTERSECT
			SELECT d.classid, d.objid, d.objsubid FROM pg_catalog.pg_depend d
			JOIN pg_catalog.pg_proc p
				ON d.refclassid OPERATOR(pg_catalog.=) p.tableoid AND d.refobjid OPERATOR(pg_catalog.=) p.oid
			JOIN pg_catalog.pg_language l ON l.oid OPERATOR(pg_catalog.=) p.prolang
			WHERE l.lanname OPERATOR(pg_catalog.=) 'detmphf'::pg_catalog.name) dependent
	  ORDER BY 1) described;

DROP FUNCTION @extschema@.detmphf_copy_privileges(pg_catalog.regprocedure, pg_catalog.regprocedure),
	@extschema@.detmphf_retype_literal_keys(pg_catalog.regprocedure, pg_catalog.regprocedure),
	@extschema@.detmphf_has_collated_key(pg_catalog.pg_node_tree, pg_catalog.regprocedure),
	@extschema@.detmphf_warn_of_collated_key(pg_catalog.text),
	@extschema@.detmphf_warn_of_literal_name(pg_catalog.text);
