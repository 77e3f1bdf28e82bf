/*
 * The table of payload types that are stored directly.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "pg/types/datum_bytes.h"
#include "pg/types/payload_type.h"

static dm_bytes
little_endian(uint64 number, size_t size)
{
	uint8 *bytes = palloc(sizeof(uint64));

	dm_store64(bytes, number);
	return (dm_bytes){bytes, size};
}

static dm_bytes
int2_bytes(Datum datum)
{
	return little_endian((uint16) DatumGetInt16(datum), sizeof(int16));
}

static dm_bytes
int4_bytes(Datum datum)
{
	return little_endian((uint32) DatumGetInt32(datum), sizeof(int32));
}

static dm_bytes
int8_bytes(Datum datum)
{
	return little_endian((uint64) DatumGetInt64(datum), sizeof(int64));
}

static dm_bytes
float4_bytes(Datum datum)
{
	return little_endian(float4_bits(DatumGetFloat4(datum)), sizeof(float4));
}

static dm_bytes
float8_bytes(Datum datum)
{
	return little_endian(float8_bits(DatumGetFloat8(datum)), sizeof(float8));
}

/* The stored width may differ from the type's. */
static Datum
integer_from_bytes(dm_bytes bytes, Oid type, int32 typmod pg_attribute_unused())
{
	if (bytes.size == sizeof(int64))
		return integer_to_datum((int64) dm_load64(bytes.data), type);
	if (bytes.size == sizeof(int32))
		return integer_to_datum((int32) dm_load32(bytes.data), type);
	if (bytes.size == sizeof(int16))
		return integer_to_datum((int16) dm_load16(bytes.data), type);
	host_damaged("A stored integer has the wrong length.");
}

static Datum
float_from_bytes(dm_bytes bytes, Oid type, int32 typmod pg_attribute_unused())
{
	union
	{
		uint32 bits4;
		uint64 bits8;
		float4 number4;
		float8 number8;
	} pun;

	if (bytes.size != (type == FLOAT8OID ? sizeof(float8) : sizeof(float4)))
		host_damaged("A stored floating-point number has the wrong length.");
	if (type == FLOAT8OID)
	{
		pun.bits8 = dm_load64(bytes.data);
		return Float8GetDatum(pun.number8);
	}
	pun.bits4 = dm_load32(bytes.data);
	return Float4GetDatum(pun.number4);
}

static Datum
bytea_from_bytes(dm_bytes bytes, Oid type pg_attribute_unused(), int32 typmod pg_attribute_unused())
{
	return bytes_datum(bytes);
}

static const PayloadType payload_types[] = {
	{INT8OID, INT8OID, int8_bytes, integer_from_bytes},
	{INT4OID, INT8OID, int4_bytes, integer_from_bytes},
	{INT2OID, INT8OID, int2_bytes, integer_from_bytes},
	{TEXTOID, TEXTOID, text_utf8, utf8_to_datum},
	{VARCHAROID, TEXTOID, text_utf8, utf8_to_datum},
	{BPCHAROID, TEXTOID, text_utf8, utf8_to_datum},
	{NAMEOID, TEXTOID, name_utf8, utf8_to_datum},
	{FLOAT8OID, FLOAT8OID, float8_bytes, float_from_bytes},
	{FLOAT4OID, FLOAT4OID, float4_bytes, float_from_bytes},
	{BYTEAOID, BYTEAOID, datum_bytes, bytea_from_bytes},
	{ANYENUMOID, ANYENUMOID, enum_label_utf8, utf8_to_datum},
};

const PayloadType *
payload_type_find(Oid type)
{
	if (type_is_enum(type))
		type = ANYENUMOID;
	for (size_t i = 0; i < lengthof(payload_types); i++)
		if (payload_types[i].type == type)
			return &payload_types[i];
	return NULL;
}
