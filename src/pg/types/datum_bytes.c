/*
 * Datums in forms that do not depend on the machine, on the database's
 * encoding or on the session.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "pg/types/datum_bytes.h"

/* ASCII without NUL is valid, and the same, in every server encoding. */
static inline bool
is_plain_ascii(dm_bytes text)
{
	const uint64 ones = UINT64CONST(0x0101010101010101);
	uint64 high_bits = 0;

	if (text.size < 8)
		for (size_t i = 0; i < text.size; i++)
			high_bits |= text.data[i] | (uint8) (text.data[i] - 1);
	else
		for (size_t i = 0; i < text.size; i += 8)
		{
			uint64 eight = dm_load64(text.data + Min(i, text.size - 8));

			high_bits |= eight | (eight - ones);
		}
	return (high_bits & (ones << 7)) == 0;
}

/* A conversion returns its input if there was nothing to convert. */
static dm_bytes
converted(dm_bytes input, const char *output)
{
	return output == (const char *) input.data ? input : (dm_bytes){(const uint8 *) output, strlen(output)};
}

dm_bytes
utf8_from_server(dm_bytes text)
{
	if (likely(GetDatabaseEncoding() == PG_UTF8) || is_plain_ascii(text))
		return text;
	return converted(text, pg_server_to_any((const char *) text.data, (int32) text.size, PG_UTF8));
}

static inline dm_bytes
utf8_to_server(dm_bytes utf8)
{
	if (is_plain_ascii(utf8))
		return utf8;
	return converted(utf8, pg_any_to_server((const char *) utf8.data, (int32) utf8.size, PG_UTF8));
}

char *
utf8_to_cstring(dm_bytes utf8)
{
	dm_bytes text = utf8_to_server(utf8);

	return pnstrdup((const char *) text.data, text.size);
}

Datum
utf8_to_datum(dm_bytes utf8, Oid type, int32 typmod)
{
	if (likely(type == TEXTOID) || (type == VARCHAROID && typmod < 0))
		return bytes_datum(utf8_to_server(utf8));

	Oid input;
	Oid io_parameter;

	getTypeInputInfo(type, &input, &io_parameter);
	return OidInputFunctionCall(input, utf8_to_cstring(utf8), io_parameter, typmod);
}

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
enum_label_utf8(Datum datum)
{
	const char *label = DatumGetCString(DirectFunctionCall1(enum_out, datum));

	return utf8_from_server((dm_bytes){(const uint8 *) label, strlen(label)});
}

uint32
float4_bits(float4 number)
{
	uint32 bits = 0x7FC00000;

	if (!isnan(number))
		memcpy(&bits, &number, sizeof(bits));
	return bits;
}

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

/*
 * Send and receive functions put text into the client's encoding, and take no
 * argument that would say otherwise.  So the client's is UTF-8 while they run.
 */
static Datum
call_as_utf8_client(FmgrInfo *function, Datum argument, Oid io_parameter, int32 typmod)
{
	int32 client_encoding = pg_get_client_encoding();
	volatile Datum result = 0;

	if (client_encoding == PG_UTF8)
		return FunctionCall3(function, argument, ObjectIdGetDatum(io_parameter), Int32GetDatum(typmod));
	if (SetClientEncoding(PG_UTF8) < 0 &&
		(PrepareClientEncoding(PG_UTF8) < 0 || SetClientEncoding(PG_UTF8) < 0))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("conversion between %s and UTF8 is not supported", GetDatabaseEncodingName()));
	PG_TRY();
	{
		result = FunctionCall3(function, argument, ObjectIdGetDatum(io_parameter), Int32GetDatum(typmod));
	}
	PG_FINALLY();
	{
		(void) SetClientEncoding(client_encoding);
	}
	PG_END_TRY();
	return result;
}

dm_bytes
binary_from_datum(FmgrInfo *send, Datum datum)
{
	return datum_bytes(call_as_utf8_client(send, datum, InvalidOid, -1));
}

Datum
binary_to_datum(FmgrInfo *receive, Oid io_parameter, int32 typmod, dm_bytes binary)
{
	/* A receive function may write to its buffer, and expects a NUL after it. */
	StringInfoData buffer = {
		.data = palloc(binary.size + 1), .len = (int32) binary.size, .maxlen = (int32) binary.size + 1};

	memcpy(buffer.data, binary.data, binary.size);
	buffer.data[binary.size] = '\0';

	Datum datum = call_as_utf8_client(receive, PointerGetDatum(&buffer), io_parameter, typmod);

	if (buffer.cursor != buffer.len)
		host_damaged("A stored datum has bytes left over.");
	return datum;
}
