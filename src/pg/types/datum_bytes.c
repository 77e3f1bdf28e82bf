/*
 * Datums in forms that do not depend on the machine, on the database's
 * encoding or on the session.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "utils/builtins.h"

#include "pg/types/datum_bytes.h"

dm_bytes
without_trailing_blanks(dm_bytes text)
{
	while (text.size > 0 && text.data[text.size - 1] == ' ')
		text.size--;
	return text;
}

dm_bytes
name_bytes(Datum datum)
{
	const char *name = NameStr(*DatumGetName(datum));

	return (dm_bytes){(const uint8 *) name, strlen(name)};
}

dm_bytes
text_utf8(Datum datum)
{
	return utf8_from_server(datum_bytes(datum));
}

dm_bytes
name_utf8(Datum datum)
{
	return utf8_from_server(name_bytes(datum));
}

dm_bytes
enum_label(Datum datum)
{
	const char *label = DatumGetCString(DirectFunctionCall1(enum_out, datum));

	return (dm_bytes){(const uint8 *) label, strlen(label)};
}

dm_bytes
enum_label_utf8(Datum datum)
{
	return utf8_from_server(enum_label(datum));
}

uint32
float4_bits(float4 number)
{
	uint32 bits = 0x7FC00000;

	if (!isnan(number))
		memcpy(&bits, &number, sizeof(bits));
	return bits;
}

/* Every NaN gives the same bits. */
uint64
float8_bits(float8 number)
{
	uint64 bits = UINT64CONST(0x7FF8000000000000);

	if (!isnan(number))
		memcpy(&bits, &number, sizeof(bits));
	return bits;
}

Datum
integer_to_datum(int64 number, Oid type)
{
	if (type == INT8OID)
		return Int64GetDatum(number);
	if (type == INT4OID && number == (int32) number)
		return Int32GetDatum((int32) number);
	if (type == INT2OID && number == (int16) number)
		return Int16GetDatum((int16) number);
	ereport(ERROR, errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
			errmsg("value %lld is out of range for type %s", (long long) number, format_type_be(type)),
			errhint("Read it as bigint."));
}
