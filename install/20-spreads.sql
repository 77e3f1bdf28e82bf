
-- Spreads: choosing one, and measuring how evenly keys fall.

CREATE FUNCTION detmphf_spread(keys anyarray, bins bigint, options text DEFAULT '')
RETURNS bytea
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_spread(anyarray, bigint, text)
IS 'hash function of constant size that puts the keys in an array evenly into bins';

CREATE FUNCTION detmphf_load(f bytea, keys anyarray,
	OUT max_load bigint, OUT collisions bigint, OUT empty_bins bigint)
AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION detmphf_load(bytea, anyarray)
IS 'how evenly the distinct keys in an array fall into the bins or slots of a value';
