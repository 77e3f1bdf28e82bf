/*
 * Text between the database's encoding and UTF-8.
 *
 * This calls the conversions of pg_catalog itself.  PostgreSQL's helpers would
 * take them from the search_path, and cannot fail without raising an error.
 */
#include "postgres.h"

#include "catalog/pg_conversion.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "mb/pg_wchar.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "pg/base/host.h"
#include "pg/types/utf8.h"

/* How much of a text an error shows. */
#define MAX_SHOWN_BYTES 200

typedef enum Direction
{
	TO_UTF8,
	FROM_UTF8
} Direction;

/* ASCII without NUL is valid, and the same, in every server encoding. */
static inline bool
is_plain_ascii(dm_bytes text)
{
	const uint64 ones = UINT64CONST(0x0101010101010101);
	uint64 high_bits = 0;

	/* Subtracting 1 sets the high bit of a NUL. */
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

/* NULL if there is none, as for MULE_INTERNAL. */
static FmgrInfo *
find_conversion(Direction direction, int32 from, int32 to)
{
	static FmgrInfo conversions[2];

	if (!OidIsValid(conversions[direction].fn_oid))
	{
		Oid function = FindDefaultConversion(PG_CATALOG_NAMESPACE, from, to);

		if (!OidIsValid(function))
			return NULL;
		fmgr_info_cxt(function, &conversions[direction], TopMemoryContext);
	}
	return &conversions[direction];
}

/* On text that cannot be converted, raises an error, or with no_error returns false. */
static bool
convert(Direction direction, dm_bytes input, bool no_error, dm_bytes *output)
{
	int32 server = GetDatabaseEncoding();

	/* An SQL_ASCII database is taken to hold UTF-8. */
	if (server == PG_UTF8 || server == PG_SQL_ASCII)
	{
		*output = input;
		return pg_verify_mbstr(PG_UTF8, (const char *) input.data, (int32) input.size, no_error);
	}

	int32 from = direction == TO_UTF8 ? server : PG_UTF8;
	int32 to = direction == TO_UTF8 ? PG_UTF8 : server;
	FmgrInfo *conversion = find_conversion(direction, from, to);

	if (conversion == NULL && no_error)
		return false;
	if (conversion == NULL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("conversion between %s and UTF8 is not supported", GetDatabaseEncodingName()));

	char *converted = palloc_extended(input.size * MAX_CONVERSION_GROWTH + 1, MCXT_ALLOC_HUGE);
	Datum consumed =
		FunctionCall6(conversion, Int32GetDatum(from), Int32GetDatum(to), PointerGetDatum(input.data),
					  PointerGetDatum(converted), Int32GetDatum((int32) input.size), BoolGetDatum(no_error));

	*output = (dm_bytes){(const uint8 *) converted, strlen(converted)};
	return DatumGetInt32(consumed) == (int32) input.size;
}

/* Whether converting in this direction gives the original again. */
static bool
converts_back(Direction direction, dm_bytes converted, dm_bytes original)
{
	dm_bytes back;

	return converted.data == original.data ||
		   (convert(direction, converted, true, &back) && dm_bytes_equal(back, original));
}

/* The text for an error message, cut short between characters. */
static char *
shown(dm_bytes text)
{
	const char *start = (const char *) text.data;
	int32 length = pg_mbcliplen(start, (int32) text.size, MAX_SHOWN_BYTES);

	return psprintf("%.*s%s", length, start, length < (int32) text.size ? "..." : "");
}

void
utf8_refuse_unfaithful(const char *detail)
{
	ereport(ERROR, errcode(ERRCODE_UNTRANSLATABLE_CHARACTER),
			errmsg("text in encoding \"%s\" does not convert faithfully to UTF8", GetDatabaseEncodingName()),
			errdetail_internal("%s", detail),
			errhint("Store its bytes, with convert_to(text, '%s').", GetDatabaseEncodingName()));
}

dm_bytes
utf8_from_server(dm_bytes text)
{
	dm_bytes utf8;

	if (likely(GetDatabaseEncoding() == PG_UTF8) || is_plain_ascii(text))
		return text;
	(void) convert(TO_UTF8, text, false, &utf8);
	if (!converts_back(FROM_UTF8, utf8, text))
		utf8_refuse_unfaithful(psprintf("\"%s\" would come back as another text.", shown(text)));
	return utf8;
}

bool
utf8_try_from_server(dm_bytes text, bool lossy, dm_bytes *utf8)
{
	*utf8 = text;
	return is_plain_ascii(text) ||
		   (convert(TO_UTF8, text, true, utf8) && (lossy || converts_back(FROM_UTF8, *utf8, text)));
}

/* Raises an error if the text is invalid, or would not convert back to itself. */
static pg_noinline dm_bytes
non_ascii_to_server(dm_bytes utf8)
{
	dm_bytes text;

	(void) convert(FROM_UTF8, utf8, false, &text);
	if (!converts_back(TO_UTF8, text, utf8))
		ereport(
			ERROR, errcode(ERRCODE_UNTRANSLATABLE_CHARACTER),
			errmsg("stored text does not convert faithfully to encoding \"%s\"", GetDatabaseEncodingName()),
			errdetail("It would become \"%s\", which is another text.", shown(text)),
			errhint("Read the value in a UTF8 database."));
	return text;
}

static inline dm_bytes
utf8_to_server(dm_bytes utf8)
{
	return is_plain_ascii(utf8) ? utf8 : non_ascii_to_server(utf8);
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
