/*
 * Stores, reads, compares and describes stored types.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "pg/base/host.h"
#include "pg/types/stored_type.h"
#include "pg/types/utf8.h"

/* A name can grow fourfold on its way to UTF-8. */
#define MAX_NAME_BYTES (4 * NAMEDATALEN)

static void
append_count(StringInfo out, size_t count)
{
	uint8 varint[DM_VARINT_MAX_BYTES];

	appendBinaryStringInfo(out, (const char *) varint,
						   (int32) (dm_store_varint(varint, (uint32) count) - varint));
}

static void
append_type(StringInfo out, const StoredType *stored)
{
	appendStringInfoChar(out, (char) stored->kind);
	if (stored->name != NULL)
	{
		dm_bytes name = utf8_from_server((dm_bytes){(const uint8 *) stored->name, strlen(stored->name)});

		append_count(out, name.size);
		appendBinaryStringInfo(out, (const char *) name.data, (int32) name.size);
	}
	if (stored->kind == STORED_TYPE_ROW)
		append_count(out, stored->part_count);
	for (int32 i = 0; i < stored->part_count; i++)
		append_type(out, &stored->parts[i]);
}

dm_bytes
stored_type_to_bytes(const StoredType *stored)
{
	StringInfoData out;

	initStringInfo(&out);
	append_type(&out, stored);
	return (dm_bytes){(const uint8 *) out.data, out.len};
}

void
stored_type_refuse_size(void)
{
	ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("type has too many fields for a detmphf value"),
			errdetail("The limit on the description of a type is %d bytes.", STORED_TYPE_MAX_BYTES));
}

/* Consumes one type with its parts.  False if the bytes are malformed or nested too deeply. */
static bool
take_type(dm_bytes *input, StoredType *stored, int32 depth)
{
	dm_bytes taken;
	uint32 count = 1;

	if (depth > STORED_TYPE_MAX_DEPTH || !dm_take_bytes(input, 1, &taken))
		return false;
	stored->kind = (StoredTypeKind) taken.data[0];
	switch (stored->kind)
	{
		case STORED_TYPE_ENUM:
		case STORED_TYPE_RECORD:
			return true;
		case STORED_TYPE_SCALAR:
		case STORED_TYPE_OBJECT:
			if (!dm_take_varint(input, &count) || count > MAX_NAME_BYTES ||
				!dm_take_bytes(input, count, &taken))
				return false;
			stored->name = utf8_to_cstring(taken);
			return strlen(stored->name) < NAMEDATALEN;
		case STORED_TYPE_ROW:
			if (!dm_take_varint(input, &count) || count > MaxTupleAttributeNumber)
				return false;
			break;
		case STORED_TYPE_ARRAY:
			break;
		default:
			return false;
	}
	stored->part_count = (int32) count;
	stored->parts = palloc0(count * sizeof(StoredType));
	for (uint32 i = 0; i < count; i++)
		if (!take_type(input, &stored->parts[i], depth + 1))
			return false;
	return true;
}

StoredType *
stored_type_from_bytes(dm_bytes bytes)
{
	StoredType *stored = palloc0(sizeof(StoredType));

	if (!take_type(&bytes, stored, 0) || bytes.size > 0)
		host_damaged("Its description of a type cannot be read.");
	return stored;
}

bool
stored_type_merge(StoredType *stored, const StoredType *other)
{
	if (stored->kind == STORED_TYPE_UNSET ||
		(stored->kind == STORED_TYPE_RECORD && other->kind == STORED_TYPE_ROW))
	{
		*stored = *other;
		return true;
	}
	if (other->kind == STORED_TYPE_UNSET ||
		(other->kind == STORED_TYPE_RECORD && stored->kind == STORED_TYPE_ROW))
		return true;
	if (stored->kind != other->kind || stored->part_count != other->part_count ||
		(stored->name != NULL && strcmp(stored->name, other->name) != 0))
		return false;
	for (int32 i = 0; i < stored->part_count; i++)
		if (!stored_type_merge(&stored->parts[i], &other->parts[i]))
			return false;
	return true;
}

Oid
true_element_type(Oid type)
{
	Oid element_type = get_element_type(type);

	return OidIsValid(element_type) && get_array_type(element_type) == type ? element_type : InvalidOid;
}

/* The name may be crafted, so it is not taken for a pseudo-type or a row. */
static Oid
builtin_scalar(const char *name)
{
	Oid type = GetSysCacheOid2(TYPENAMENSP, Anum_pg_type_oid, CStringGetDatum(name),
							   ObjectIdGetDatum(PG_CATALOG_NAMESPACE));

	return OidIsValid(type) && get_typtype(type) != TYPTYPE_PSEUDO && get_typtype(type) != TYPTYPE_COMPOSITE
			   ? type
			   : InvalidOid;
}

char *
stored_type_describe(const StoredType *stored)
{
	if (stored->name != NULL)
	{
		Oid type = builtin_scalar(stored->name);

		return OidIsValid(type) ? format_type_be(type) : pstrdup(quote_identifier(stored->name));
	}
	if (stored->kind == STORED_TYPE_ARRAY)
		return psprintf("%s[]", stored_type_describe(&stored->parts[0]));
	if (stored->kind != STORED_TYPE_ROW)
		return pstrdup(stored->kind == STORED_TYPE_ENUM ? "enum" : "record");

	StringInfoData out;

	initStringInfo(&out);
	appendStringInfoString(&out, "record(");
	for (int32 i = 0; i < stored->part_count; i++)
		appendStringInfo(&out, "%s%s", i > 0 ? ", " : "", stored_type_describe(&stored->parts[i]));
	appendStringInfoChar(&out, ')');
	return out.data;
}

/* RECORDOID, with the typmod of a row of fields f1, f2 and so on.  InvalidOid if one is not built in. */
static Oid
builtin_row(const StoredType *stored, int32 *typmod)
{
	TupleDesc fields = CreateTemplateTupleDesc(stored->part_count);

	for (int32 i = 0; i < stored->part_count; i++)
	{
		int32 field_typmod;
		Oid field_type = stored_type_builtin_type(&stored->parts[i], &field_typmod);

		if (!OidIsValid(field_type))
			return InvalidOid;
		TupleDescInitEntry(fields, (AttrNumber) (i + 1), psprintf("f%d", i + 1), field_type, field_typmod, 0);
	}
	*typmod = BlessTupleDesc(fields)->tdtypmod;
	return RECORDOID;
}

Oid
stored_type_builtin_type(const StoredType *stored, int32 *typmod)
{
	*typmod = -1;
	switch (stored->kind)
	{
		case STORED_TYPE_SCALAR:
		case STORED_TYPE_OBJECT:
			return builtin_scalar(stored->name);
		case STORED_TYPE_ENUM:
			return TEXTOID;
		case STORED_TYPE_ARRAY:
			return get_array_type(stored_type_builtin_type(&stored->parts[0], typmod));
		case STORED_TYPE_ROW:
			return builtin_row(stored, typmod);
		default:
			return RECORDOID;
	}
}
