-- Asking what to index

CREATE FUNCTION detmphf_advise(query pg_catalog.text,
	OUT relation pg_catalog.regclass, OUT uses_node boolean, OUT reason pg_catalog.text, OUT command pg_catalog.text)
	RETURNS SETOF pg_catalog.record
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT COST 10000 ROWS 10;
COMMENT ON FUNCTION detmphf_advise(pg_catalog.text) IS
	'for each table that a query joins, whether the join node is used and what would make it faster';

CREATE FUNCTION detmphf_advise(
	OUT relation pg_catalog.regclass, OUT uses_node boolean, OUT reason pg_catalog.text, OUT command pg_catalog.text)
	RETURNS SETOF pg_catalog.record
	AS 'MODULE_PATHNAME' LANGUAGE c COST 10000 ROWS 10;
COMMENT ON FUNCTION detmphf_advise() IS
	'for each table that a foreign key refers to, whether the join node is used and what would make it faster';

