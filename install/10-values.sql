-- Functions, sets and dictionaries: building, looking up and looking inside.

CREATE FUNCTION detmphf_build(keys anyarray, options text DEFAULT '')
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_build(anyarray, text)
IS 'minimal perfect hash function of the keys in an array';

CREATE FUNCTION detmphf_set_build(keys anyarray, options text DEFAULT '')
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_set_build(anyarray, text)
IS 'set of the keys in an array';

CREATE FUNCTION detmphf_dict_build(keys anyarray, vals anycompatiblearray, options text DEFAULT '')
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_dict_build(anyarray, anycompatiblearray, text)
IS 'dictionary from an array of keys and an array of their values';

CREATE FUNCTION detmphf_lookup(f bytea, key "any")
RETURNS bigint
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_lookup(bytea, "any")
IS 'slot of a key, or its bin in a spread';

CREATE FUNCTION detmphf_lookup_many(f bytea, keys anyarray)
RETURNS bigint[]
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_lookup_many(bytea, anyarray)
IS 'slots of the keys in an array';

CREATE FUNCTION detmphf_contains(d bytea, key "any")
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_contains(bytea, "any")
IS 'whether a set or dictionary has a key';

CREATE FUNCTION detmphf_get(d bytea, key "any")
RETURNS text
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_get(bytea, "any")
IS 'text value of a key in a dictionary, or null if the key is absent';

CREATE FUNCTION detmphf_get(d bytea, key "any", fallback anycompatible)
RETURNS anycompatible
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_get(bytea, "any", anycompatible)
IS 'value of a key in a dictionary, or the fallback if the key is absent';

CREATE FUNCTION detmphf_keys(d bytea, key_type anyelement)
RETURNS TABLE (slot bigint, key anyelement)
AS 'MODULE_PATHNAME', 'detmphf_entries' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_keys(bytea, anyelement)
IS 'keys of a set or dictionary, as the type of the second argument';

CREATE FUNCTION detmphf_entries(d bytea, key_type anyelement, value_type anycompatible)
RETURNS TABLE (slot bigint, key anyelement, value anycompatible)
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_entries(bytea, anyelement, anycompatible)
IS 'keys and values of a dictionary, as the types of the other arguments';

CREATE FUNCTION detmphf_info(f bytea,
	OUT kind text, OUT format integer, OUT key_type text, OUT value_type text, OUT keys bigint,
	OUT slots bigint, OUT layout text, OUT family text, OUT selection text, OUT signature text,
	OUT dependent_loads integer, OUT bytes bigint, OUT bits_per_key double precision, OUT parameters jsonb)
RETURNS record
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_info(bytea)
IS 'what a detmphf value is and how it was built';

CREATE FUNCTION detmphf_verify(f bytea)
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_verify(bytea)
IS 'true if a detmphf value is sound, or else an error that names the damage';
