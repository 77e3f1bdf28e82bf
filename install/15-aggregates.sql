-- The aggregates and their support functions.

CREATE FUNCTION detmphf_agg_combine(internal, internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_agg_combine(internal, internal)
IS 'aggregate combine function';

CREATE FUNCTION detmphf_agg_serialize(internal)
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_agg_serialize(internal)
IS 'aggregate serial function';

CREATE FUNCTION detmphf_agg_deserialize(bytea, internal)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_agg_deserialize(bytea, internal)
IS 'aggregate deserial function';

CREATE FUNCTION detmphf_agg_step(internal, anyelement)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_agg_step(internal, anyelement)
IS 'aggregate transition function';

CREATE FUNCTION detmphf_agg_final(internal, anyelement)
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_agg_final(internal, anyelement)
IS 'aggregate final function';

CREATE AGGREGATE detmphf_agg(key anyelement) (
	SFUNC = detmphf_agg_step, STYPE = internal,
	FINALFUNC = detmphf_agg_final, FINALFUNC_EXTRA,
	COMBINEFUNC = detmphf_agg_combine,
	SERIALFUNC = detmphf_agg_serialize, DESERIALFUNC = detmphf_agg_deserialize,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE detmphf_agg(anyelement)
IS 'minimal perfect hash function of the keys';

CREATE FUNCTION detmphf_agg_step(internal, anyelement, text)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_agg_step(internal, anyelement, text)
IS 'aggregate transition function';

CREATE FUNCTION detmphf_agg_final(internal, anyelement, text)
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_agg_final(internal, anyelement, text)
IS 'aggregate final function';

CREATE AGGREGATE detmphf_agg(key anyelement, options text) (
	SFUNC = detmphf_agg_step, STYPE = internal,
	FINALFUNC = detmphf_agg_final, FINALFUNC_EXTRA,
	COMBINEFUNC = detmphf_agg_combine,
	SERIALFUNC = detmphf_agg_serialize, DESERIALFUNC = detmphf_agg_deserialize,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE detmphf_agg(anyelement, text)
IS 'minimal perfect hash function of the keys, with options';

CREATE FUNCTION detmphf_set_agg_step(internal, anyelement)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_set_agg_step(internal, anyelement)
IS 'aggregate transition function';

CREATE FUNCTION detmphf_set_agg_final(internal, anyelement)
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_set_agg_final(internal, anyelement)
IS 'aggregate final function';

CREATE AGGREGATE detmphf_set_agg(key anyelement) (
	SFUNC = detmphf_set_agg_step, STYPE = internal,
	FINALFUNC = detmphf_set_agg_final, FINALFUNC_EXTRA,
	COMBINEFUNC = detmphf_agg_combine,
	SERIALFUNC = detmphf_agg_serialize, DESERIALFUNC = detmphf_agg_deserialize,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE detmphf_set_agg(anyelement)
IS 'set of the keys';

CREATE FUNCTION detmphf_set_agg_step(internal, anyelement, text)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_set_agg_step(internal, anyelement, text)
IS 'aggregate transition function';

CREATE FUNCTION detmphf_set_agg_final(internal, anyelement, text)
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_set_agg_final(internal, anyelement, text)
IS 'aggregate final function';

CREATE AGGREGATE detmphf_set_agg(key anyelement, options text) (
	SFUNC = detmphf_set_agg_step, STYPE = internal,
	FINALFUNC = detmphf_set_agg_final, FINALFUNC_EXTRA,
	COMBINEFUNC = detmphf_agg_combine,
	SERIALFUNC = detmphf_agg_serialize, DESERIALFUNC = detmphf_agg_deserialize,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE detmphf_set_agg(anyelement, text)
IS 'set of the keys, with options';

CREATE FUNCTION detmphf_dict_agg_step(internal, "any", "any")
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_dict_agg_step(internal, "any", "any")
IS 'aggregate transition function';

CREATE FUNCTION detmphf_dict_agg_final(internal, "any", "any")
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_dict_agg_final(internal, "any", "any")
IS 'aggregate final function';

CREATE AGGREGATE detmphf_dict_agg(key "any", value "any") (
	SFUNC = detmphf_dict_agg_step, STYPE = internal,
	FINALFUNC = detmphf_dict_agg_final, FINALFUNC_EXTRA,
	COMBINEFUNC = detmphf_agg_combine,
	SERIALFUNC = detmphf_agg_serialize, DESERIALFUNC = detmphf_agg_deserialize,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE detmphf_dict_agg("any", "any")
IS 'dictionary of the keys and their values';

CREATE FUNCTION detmphf_dict_agg_step(internal, "any", "any", text)
RETURNS internal
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_dict_agg_step(internal, "any", "any", text)
IS 'aggregate transition function';

CREATE FUNCTION detmphf_dict_agg_final(internal, "any", "any", text)
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_dict_agg_final(internal, "any", "any", text)
IS 'aggregate final function';

CREATE AGGREGATE detmphf_dict_agg(key "any", value "any", options text) (
	SFUNC = detmphf_dict_agg_step, STYPE = internal,
	FINALFUNC = detmphf_dict_agg_final, FINALFUNC_EXTRA,
	COMBINEFUNC = detmphf_agg_combine,
	SERIALFUNC = detmphf_agg_serialize, DESERIALFUNC = detmphf_agg_deserialize,
	PARALLEL = SAFE
);
COMMENT ON AGGREGATE detmphf_dict_agg("any", "any", text)
IS 'dictionary of the keys and their values, with options';
