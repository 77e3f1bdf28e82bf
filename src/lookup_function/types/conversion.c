/*
 * Runs a conversion.
 *
 * This works on bytes, because no datum can be made of a type that has already
 * changed.  docs/internals/format.md specifies the parts of rows and arrays.  A range is
 * stored in its binary send form, and so is all that lies within it.
 */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "port/pg_bswap.h"
#include "utils/builtins.h"
#include "utils/typcache.h"

#include "lookup_function/types/conversion.h"
#include "pg/types/datum_bytes.h"

/* Both forms of an array have a length and a lower bound for each dimension. */
#define DIMENSION_BYTES (2 * sizeof(int32))

/* The send form of an array starts with its number of dimensions, its flags and its element type. */
#define SEND_ARRAY_HEADER_BYTES (3 * sizeof(int32))

#define SEND_NULL_LENGTH UINT32_MAX

static void
require(bool well_formed)
{
	if (!well_formed)
		host_damaged("A stored row, array or range cannot be read.");
}

static dm_bytes
take_bytes(dm_bytes *input, size_t size)
{
	dm_bytes taken;

	require(dm_take_bytes(input, size, &taken));
	return taken;
}

static uint32
take_big_endian(dm_bytes *input)
{
	uint32 number;

	memcpy(&number, take_bytes(input, sizeof(number)).data, sizeof(number));
	return pg_ntoh32(number);
}

static dm_bytes
take_part(const Conversion *whole, dm_bytes *input)
{
	uint32 tag;

	CHECK_FOR_INTERRUPTS();
	if (whole->send_form)
	{
		uint32 length = take_big_endian(input);

		return length == SEND_NULL_LENGTH ? DM_NULL_PAYLOAD : take_bytes(input, length);
	}
	require(dm_take_varint(input, &tag));
	return tag == 0 ? DM_NULL_PAYLOAD : take_bytes(input, tag - 1);
}

static void
append_bytes(StringInfo out, dm_bytes bytes)
{
	appendBinaryStringInfo(out, (const char *) bytes.data, (int32) bytes.size);
}

static void
append_part(const Conversion *whole, StringInfo out, dm_bytes part)
{
	uint8 tag[DM_VARINT_MAX_BYTES];

	if (whole->send_form)
		pq_sendint32(out, part.data == NULL ? SEND_NULL_LENGTH : (uint32) part.size);
	else
		append_bytes(
			out, (dm_bytes){tag, dm_store_varint(tag, part.data == NULL ? 0 : (uint32) part.size + 1) - tag});
	if (part.data != NULL)
		append_bytes(out, part);
}

/* The send form has the number of fields, and before each the OID of its type. */
static dm_bytes
convert_row(const Conversion *conversion, dm_bytes bytes)
{
	int32 old_count = list_length(conversion->before->parts);
	int32 count = list_length(conversion->after->parts);
	dm_bytes *fields = palloc(old_count * sizeof(dm_bytes));
	StringInfoData out;

	if (conversion->send_form && take_big_endian(&bytes) != (uint32) old_count)
		conversion_refuse_out_of_date(conversion);
	for (int32 i = 0; i < old_count; i++)
	{
		if (conversion->send_form)
			(void) take_big_endian(&bytes);
		fields[i] = take_part(conversion, &bytes);
	}
	require(bytes.size == 0);

	initStringInfo(&out);
	if (conversion->send_form)
		pq_sendint32(&out, count);
	for (int32 i = 0; i < count; i++)
	{
		const Conversion *field = conversion->parts[i];

		if (conversion->send_form)
			pq_sendint32(&out, field->after->declared);
		append_part(conversion, &out,
					conversion_run(field, field->source >= 0 ? fields[field->source] : DM_NULL_PAYLOAD));
	}
	return (dm_bytes){(const uint8 *) out.data, out.len};
}

/* The size of what comes before the elements, bounds or ranges. */
static size_t
header_size(const Conversion *conversion, dm_bytes bytes)
{
	if (conversion->after->kind == TYPE_RANGE)
		return sizeof(uint8); /* flags */
	if (conversion->after->kind == TYPE_MULTIRANGE)
		return sizeof(int32); /* the number of ranges */
	if (conversion->send_form)
		return SEND_ARRAY_HEADER_BYTES + take_big_endian(&bytes) * DIMENSION_BYTES;
	return sizeof(uint8) + take_bytes(&bytes, sizeof(uint8)).data[0] * DIMENSION_BYTES;
}

static dm_bytes
convert_elements(const Conversion *conversion, dm_bytes bytes)
{
	StringInfoData out;

	initStringInfo(&out);
	append_bytes(&out, take_bytes(&bytes, header_size(conversion, bytes)));
	while (bytes.size > 0)
		append_part(conversion, &out, conversion_run(conversion->parts[0], take_part(conversion, &bytes)));
	return (dm_bytes){(const uint8 *) out.data, out.len};
}

void
conversion_refuse_out_of_date(const Conversion *conversion)
{
	change_refuse(conversion->options->function,
				  psprintf("Its dictionary was built before an earlier change to type %s.",
						   format_type_be(conversion->after->declared)),
				  "Refresh the function first.");
}

static _Noreturn void
refuse_type(const Conversion *conversion)
{
	const TypeNode *before = conversion->before;
	const TypeNode *after = conversion->after;

	change_refuse(
		conversion->options->function,
		psprintf("Its dictionary holds data in field \"%s\" that would not stay the same as type %s.",
				 conversion->field_name != NULL ? conversion->field_name : before->type_name,
				 format_type_with_typemod(after->type, after->typmod)),
		"Add a field of the new type and drop the old one, or drop the function and create it again.");
}

int
relabeling_compare(const void *first, const void *second)
{
	return dm_bytes_compare(((const Relabeling *) first)->from, ((const Relabeling *) second)->from);
}

static dm_bytes
convert_label(const Conversion *conversion, dm_bytes bytes)
{
	const Relabeling *found = bsearch(&(Relabeling){.from = bytes}, conversion->labels,
									  conversion->label_count, sizeof(Relabeling), relabeling_compare);

	if (found != NULL)
		return found->to;
	if (conversion->before->type == conversion->after->type)
		conversion_refuse_out_of_date(conversion);
	change_refuse(conversion->options->function,
				  psprintf("Its dictionary holds the label \"%s\", which type %s lacks.",
						   utf8_to_cstring(bytes), format_type_be(conversion->after->type)),
				  "Remove the label from the function's source, and refresh the function first.");
}

static bool
are_equal(Codec *writer, Datum a, Datum b)
{
	TypeCacheEntry *type = lookup_type_cache(writer->type, TYPECACHE_EQ_OPR_FINFO);

	if (!OidIsValid(type->eq_opr))
		return dm_bytes_equal(writer->encode(writer, a), writer->encode(writer, b));
	return DatumGetBool(FunctionCall2Coll(&type->eq_opr_finfo, C_COLLATION_OID, a, b));
}

/* A type modifier may pad a value, but must not round or cut it. */
static dm_bytes
convert_scalar(const Conversion *conversion, dm_bytes bytes)
{
	Datum datum = codec_decode(conversion->modified_reader, bytes);

	if (conversion->after->typmod >= 0 &&
		!are_equal(conversion->writer, datum, codec_decode(conversion->reader, bytes)))
		refuse_type(conversion);
	return conversion->writer->encode(conversion->writer, datum);
}

/* The bytes of a value that is not null, as the later type stores them.  They may be the very bytes given. */
static dm_bytes
convert(const Conversion *conversion, dm_bytes bytes)
{
	const ConversionOptions *options = conversion->options;

	switch (conversion->kind)
	{
		case CONVERT_NOTHING:
			return bytes;
		case CONVERT_ONLY_NULL:
			refuse_type(conversion);
		case CONVERT_LABEL:
			return convert_label(conversion, bytes);
		case CONVERT_SCALAR:
			return convert_scalar(conversion, bytes);
		case CONVERT_OBJECT_NAME:
			return options->map_name(conversion->after->type, bytes, options->map_argument);
		case CONVERT_ROW:
			return convert_row(conversion, bytes);
		case CONVERT_ELEMENTS:
			return convert_elements(conversion, bytes);
	}
	pg_unreachable();
}

dm_bytes
conversion_run(const Conversion *conversion, dm_bytes bytes)
{
	if (bytes.data != NULL)
		bytes = convert(conversion, bytes);
	if (conversion->checker != NULL)
		(void) codec_decode(conversion->checker, bytes);
	return bytes;
}
