
-- Keys that have no type: a driver's untyped parameter, or a quoted literal.
--
-- An argument declared "any" leaves a parameter without a type, which PostgreSQL refuses.  So each lookup has an
-- overload on a type of our own.  The type is in the string category, which an untyped argument prefers, and
-- nothing casts to it implicitly, so no typed argument reaches it.

CREATE TYPE detmphf_untyped;
CREATE TYPE detmphf_untyped_array;

CREATE FUNCTION detmphf_untyped_in(pg_catalog.cstring) RETURNS @extschema@.detmphf_untyped
	AS 'textin' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION detmphf_untyped_out(@extschema@.detmphf_untyped) RETURNS pg_catalog.cstring
	AS 'textout' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION detmphf_untyped_recv(pg_catalog.internal) RETURNS @extschema@.detmphf_untyped
	AS 'textrecv' LANGUAGE internal STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION detmphf_untyped_send(@extschema@.detmphf_untyped) RETURNS pg_catalog.bytea
	AS 'textsend' LANGUAGE internal STABLE STRICT PARALLEL SAFE;
CREATE TYPE detmphf_untyped (
	INPUT = @extschema@.detmphf_untyped_in, OUTPUT = @extschema@.detmphf_untyped_out,
	RECEIVE = @extschema@.detmphf_untyped_recv, SEND = @extschema@.detmphf_untyped_send,
	INTERNALLENGTH = VARIABLE, STORAGE = extended, CATEGORY = 'S'
);
COMMENT ON TYPE @extschema@.detmphf_untyped IS 'key that is read as the key type of the value in which it is looked up';
COMMENT ON FUNCTION detmphf_untyped_in(pg_catalog.cstring) IS 'I/O';
COMMENT ON FUNCTION detmphf_untyped_out(@extschema@.detmphf_untyped) IS 'I/O';
COMMENT ON FUNCTION detmphf_untyped_recv(pg_catalog.internal) IS 'I/O';
COMMENT ON FUNCTION detmphf_untyped_send(@extschema@.detmphf_untyped) IS 'I/O';

-- For the lookups of many keys.  detmphf_untyped[] would not do, since it is not in the string category.  This type
-- has an array's format and an ELEMENT, so drivers send a list to it as they do to any array.
CREATE FUNCTION detmphf_untyped_array_in(pg_catalog.cstring, pg_catalog.oid, integer) RETURNS @extschema@.detmphf_untyped_array
	AS 'MODULE_PATHNAME' LANGUAGE c STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION detmphf_untyped_array_out(@extschema@.detmphf_untyped_array) RETURNS pg_catalog.cstring
	AS 'array_out' LANGUAGE internal STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION detmphf_untyped_array_recv(pg_catalog.internal, pg_catalog.oid, integer) RETURNS @extschema@.detmphf_untyped_array
	AS 'array_recv' LANGUAGE internal STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION detmphf_untyped_array_send(@extschema@.detmphf_untyped_array) RETURNS pg_catalog.bytea
	AS 'array_send' LANGUAGE internal STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION detmphf_untyped_array_subscript(pg_catalog.internal) RETURNS pg_catalog.internal
	AS 'array_subscript_handler' LANGUAGE internal IMMUTABLE STRICT PARALLEL SAFE;
CREATE TYPE detmphf_untyped_array (
	INPUT = @extschema@.detmphf_untyped_array_in, OUTPUT = @extschema@.detmphf_untyped_array_out,
	RECEIVE = @extschema@.detmphf_untyped_array_recv, SEND = @extschema@.detmphf_untyped_array_send,
	INTERNALLENGTH = VARIABLE, STORAGE = extended, CATEGORY = 'S',
	ELEMENT = @extschema@.detmphf_untyped, SUBSCRIPT = @extschema@.detmphf_untyped_array_subscript
);
COMMENT ON TYPE @extschema@.detmphf_untyped_array IS 'array of detmphf_untyped';
COMMENT ON FUNCTION detmphf_untyped_array_subscript(pg_catalog.internal) IS 'subscripting';
COMMENT ON FUNCTION detmphf_untyped_array_in(pg_catalog.cstring, pg_catalog.oid, integer) IS 'I/O';
COMMENT ON FUNCTION detmphf_untyped_array_out(@extschema@.detmphf_untyped_array) IS 'I/O';
COMMENT ON FUNCTION detmphf_untyped_array_recv(pg_catalog.internal, pg_catalog.oid, integer) IS 'I/O';
COMMENT ON FUNCTION detmphf_untyped_array_send(@extschema@.detmphf_untyped_array) IS 'I/O';

CREATE FUNCTION detmphf_untyped_support(pg_catalog.internal) RETURNS pg_catalog.internal
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_untyped_support(pg_catalog.internal) IS 'planner support for lookups of untyped keys';

CREATE FUNCTION detmphf_lookup(f pg_catalog.bytea, key @extschema@.detmphf_untyped)
RETURNS bigint
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE SUPPORT @extschema@.detmphf_untyped_support;
COMMENT ON FUNCTION detmphf_lookup(pg_catalog.bytea, @extschema@.detmphf_untyped)
IS 'slot of an untyped key, or its bin in a spread';

CREATE FUNCTION detmphf_contains(d pg_catalog.bytea, key @extschema@.detmphf_untyped)
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE SUPPORT @extschema@.detmphf_untyped_support;
COMMENT ON FUNCTION detmphf_contains(pg_catalog.bytea, @extschema@.detmphf_untyped)
IS 'whether a set or dictionary has an untyped key';

CREATE FUNCTION detmphf_get(d pg_catalog.bytea, key @extschema@.detmphf_untyped)
RETURNS pg_catalog.text
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE SUPPORT @extschema@.detmphf_untyped_support;
COMMENT ON FUNCTION detmphf_get(pg_catalog.bytea, @extschema@.detmphf_untyped)
IS 'text value of an untyped key in a dictionary, or null if the key is absent';

CREATE FUNCTION detmphf_get(d pg_catalog.bytea, key @extschema@.detmphf_untyped, fallback pg_catalog.anycompatible)
RETURNS pg_catalog.anycompatible
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE SUPPORT @extschema@.detmphf_untyped_support;
COMMENT ON FUNCTION detmphf_get(pg_catalog.bytea, @extschema@.detmphf_untyped, pg_catalog.anycompatible)
IS 'value of an untyped key in a dictionary, or the fallback if the key is absent';

CREATE FUNCTION detmphf_lookup_many(f pg_catalog.bytea, keys @extschema@.detmphf_untyped_array)
RETURNS bigint[]
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_lookup_many(pg_catalog.bytea, @extschema@.detmphf_untyped_array)
IS 'slots of the keys in an untyped array';

CREATE FUNCTION detmphf_load(f pg_catalog.bytea, keys @extschema@.detmphf_untyped_array,
	OUT max_load bigint, OUT collisions bigint, OUT empty_bins bigint)
RETURNS pg_catalog.record
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_load(pg_catalog.bytea, @extschema@.detmphf_untyped_array)
IS 'how evenly the distinct keys in an untyped array fall into the bins or slots of a value';
