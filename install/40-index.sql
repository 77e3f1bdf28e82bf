
-- The index access method

CREATE FUNCTION detmphf_index_handler(pg_catalog.internal) RETURNS pg_catalog.index_am_handler
	AS 'MODULE_PATHNAME' LANGUAGE c;
COMMENT ON FUNCTION detmphf_index_handler(pg_catalog.internal) IS 'handler of the detmphf index access method';

CREATE ACCESS METHOD detmphf TYPE INDEX HANDLER detmphf_index_handler;
COMMENT ON ACCESS METHOD detmphf IS 'equality index that reads one page for a lookup';

CREATE FUNCTION detmphf_index_info(index pg_catalog.regclass,
	OUT sealed_rows bigint, OUT pending_rows bigint, OUT dead_rows bigint, OUT bytes bigint,
	OUT digest pg_catalog.text, OUT sealed_pages bigint, OUT pending_pages bigint,
	OUT store_keys boolean, OUT read_only boolean, OUT format integer)
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT PARALLEL RESTRICTED;
COMMENT ON FUNCTION detmphf_index_info(pg_catalog.regclass) IS 'row counts, size and digest of a detmphf index';

CREATE FUNCTION detmphf_index_verify(index pg_catalog.regclass) RETURNS boolean
	AS 'MODULE_PATHNAME' LANGUAGE c STRICT;
COMMENT ON FUNCTION detmphf_index_verify(pg_catalog.regclass) IS
	'true if a detmphf index is whole and finds every row, else an error that names the damage';

-- The types of one family can be compared with each other.  varchar uses the
-- class of text, and cidr that of inet.

CREATE OPERATOR FAMILY integer_ops USING detmphf;
CREATE OPERATOR CLASS int2_ops DEFAULT FOR TYPE pg_catalog.int2 USING detmphf FAMILY integer_ops
	AS OPERATOR 1 pg_catalog.=;
CREATE OPERATOR CLASS int4_ops DEFAULT FOR TYPE pg_catalog.int4 USING detmphf FAMILY integer_ops
	AS OPERATOR 1 pg_catalog.=;
CREATE OPERATOR CLASS int8_ops DEFAULT FOR TYPE pg_catalog.int8 USING detmphf FAMILY integer_ops
	AS OPERATOR 1 pg_catalog.=;
ALTER OPERATOR FAMILY integer_ops USING detmphf ADD
	OPERATOR 1 pg_catalog.= (pg_catalog.int2, pg_catalog.int4),
	OPERATOR 1 pg_catalog.= (pg_catalog.int2, pg_catalog.int8),
	OPERATOR 1 pg_catalog.= (pg_catalog.int4, pg_catalog.int2),
	OPERATOR 1 pg_catalog.= (pg_catalog.int4, pg_catalog.int8),
	OPERATOR 1 pg_catalog.= (pg_catalog.int8, pg_catalog.int2),
	OPERATOR 1 pg_catalog.= (pg_catalog.int8, pg_catalog.int4);
COMMENT ON OPERATOR CLASS int2_ops USING detmphf IS 'equality of int2';
COMMENT ON OPERATOR CLASS int4_ops USING detmphf IS 'equality of int4';
COMMENT ON OPERATOR CLASS int8_ops USING detmphf IS 'equality of int8';
COMMENT ON OPERATOR FAMILY integer_ops USING detmphf IS 'equality of int2, int4, int8';

CREATE OPERATOR FAMILY float_ops USING detmphf;
CREATE OPERATOR CLASS float4_ops DEFAULT FOR TYPE pg_catalog.float4 USING detmphf FAMILY float_ops
	AS OPERATOR 1 pg_catalog.=;
CREATE OPERATOR CLASS float8_ops DEFAULT FOR TYPE pg_catalog.float8 USING detmphf FAMILY float_ops
	AS OPERATOR 1 pg_catalog.=;
ALTER OPERATOR FAMILY float_ops USING detmphf ADD
	OPERATOR 1 pg_catalog.= (pg_catalog.float4, pg_catalog.float8),
	OPERATOR 1 pg_catalog.= (pg_catalog.float8, pg_catalog.float4);
COMMENT ON OPERATOR CLASS float4_ops USING detmphf IS 'equality of float4';
COMMENT ON OPERATOR CLASS float8_ops USING detmphf IS 'equality of float8';
COMMENT ON OPERATOR FAMILY float_ops USING detmphf IS 'equality of float4, float8';

CREATE OPERATOR FAMILY text_ops USING detmphf;
CREATE OPERATOR CLASS text_ops DEFAULT FOR TYPE pg_catalog.text USING detmphf FAMILY text_ops
	AS OPERATOR 1 pg_catalog.=;
CREATE OPERATOR CLASS name_ops DEFAULT FOR TYPE pg_catalog.name USING detmphf FAMILY text_ops
	AS OPERATOR 1 pg_catalog.=;
ALTER OPERATOR FAMILY text_ops USING detmphf ADD
	OPERATOR 1 pg_catalog.= (pg_catalog.text, pg_catalog.name),
	OPERATOR 1 pg_catalog.= (pg_catalog.name, pg_catalog.text);
COMMENT ON OPERATOR CLASS text_ops USING detmphf IS 'equality of text';
COMMENT ON OPERATOR CLASS name_ops USING detmphf IS 'equality of name';
COMMENT ON OPERATOR FAMILY text_ops USING detmphf IS 'equality of text, name';

CREATE OPERATOR CLASS bpchar_ops DEFAULT FOR TYPE pg_catalog.bpchar USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS bpchar_ops USING detmphf IS 'equality of bpchar';
COMMENT ON OPERATOR FAMILY bpchar_ops USING detmphf IS 'equality of bpchar';

CREATE OPERATOR CLASS numeric_ops DEFAULT FOR TYPE pg_catalog.numeric USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS numeric_ops USING detmphf IS 'equality of numeric';
COMMENT ON OPERATOR FAMILY numeric_ops USING detmphf IS 'equality of numeric';

CREATE OPERATOR CLASS bool_ops DEFAULT FOR TYPE pg_catalog.bool USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS bool_ops USING detmphf IS 'equality of bool';
COMMENT ON OPERATOR FAMILY bool_ops USING detmphf IS 'equality of bool';

CREATE OPERATOR CLASS oid_ops DEFAULT FOR TYPE pg_catalog.oid USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS oid_ops USING detmphf IS 'equality of oid';
COMMENT ON OPERATOR FAMILY oid_ops USING detmphf IS 'equality of oid';

CREATE OPERATOR CLASS date_ops DEFAULT FOR TYPE pg_catalog.date USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS date_ops USING detmphf IS 'equality of date';
COMMENT ON OPERATOR FAMILY date_ops USING detmphf IS 'equality of date';

CREATE OPERATOR CLASS time_ops DEFAULT FOR TYPE pg_catalog.time USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS time_ops USING detmphf IS 'equality of time';
COMMENT ON OPERATOR FAMILY time_ops USING detmphf IS 'equality of time';

CREATE OPERATOR CLASS timestamp_ops DEFAULT FOR TYPE pg_catalog.timestamp USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS timestamp_ops USING detmphf IS 'equality of timestamp';
COMMENT ON OPERATOR FAMILY timestamp_ops USING detmphf IS 'equality of timestamp';

CREATE OPERATOR CLASS timestamptz_ops DEFAULT FOR TYPE pg_catalog.timestamptz USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS timestamptz_ops USING detmphf IS 'equality of timestamptz';
COMMENT ON OPERATOR FAMILY timestamptz_ops USING detmphf IS 'equality of timestamptz';

CREATE OPERATOR CLASS uuid_ops DEFAULT FOR TYPE pg_catalog.uuid USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS uuid_ops USING detmphf IS 'equality of uuid';
COMMENT ON OPERATOR FAMILY uuid_ops USING detmphf IS 'equality of uuid';

CREATE OPERATOR CLASS bytea_ops DEFAULT FOR TYPE pg_catalog.bytea USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS bytea_ops USING detmphf IS 'equality of bytea';
COMMENT ON OPERATOR FAMILY bytea_ops USING detmphf IS 'equality of bytea';

CREATE OPERATOR CLASS macaddr_ops DEFAULT FOR TYPE pg_catalog.macaddr USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS macaddr_ops USING detmphf IS 'equality of macaddr';
COMMENT ON OPERATOR FAMILY macaddr_ops USING detmphf IS 'equality of macaddr';

CREATE OPERATOR CLASS inet_ops DEFAULT FOR TYPE pg_catalog.inet USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS inet_ops USING detmphf IS 'equality of inet';
COMMENT ON OPERATOR FAMILY inet_ops USING detmphf IS 'equality of inet';

CREATE OPERATOR CLASS enum_ops DEFAULT FOR TYPE pg_catalog.anyenum USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS enum_ops USING detmphf IS 'equality of enum';
COMMENT ON OPERATOR FAMILY enum_ops USING detmphf IS 'equality of enum';

CREATE OPERATOR CLASS interval_ops DEFAULT FOR TYPE pg_catalog.interval USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS interval_ops USING detmphf IS 'equality of interval';
COMMENT ON OPERATOR FAMILY interval_ops USING detmphf IS 'equality of interval';

CREATE OPERATOR CLASS money_ops DEFAULT FOR TYPE pg_catalog.money USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS money_ops USING detmphf IS 'equality of money';
COMMENT ON OPERATOR FAMILY money_ops USING detmphf IS 'equality of money';

CREATE OPERATOR CLASS macaddr8_ops DEFAULT FOR TYPE pg_catalog.macaddr8 USING detmphf
	AS OPERATOR 1 pg_catalog.=;
COMMENT ON OPERATOR CLASS macaddr8_ops USING detmphf IS 'equality of macaddr8';
COMMENT ON OPERATOR FAMILY macaddr8_ops USING detmphf IS 'equality of macaddr8';
