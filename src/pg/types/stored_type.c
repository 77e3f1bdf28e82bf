/*
 * Stores, reads, compares and describes shapes.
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

#include "pg/types/datum_bytes.h"
#include "pg/types/stored_type.h"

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
append_shape(StringInfo out, const StoredType *shape)
{
	appendStringInfoChar(out, (char) shape->kind);
	if (shape->kind == STORED_TYPE_SCALAR)
	{
		dm_bytes name = utf8_from_server((dm_bytes){(const uint8 *) shape->name, strlen(shape->name)});

		append_count(out, name.size);
		appendBinaryStringInfo(out, (const char *) name.data, (int32) name.size);
	}
	if (shape->kind == STORED_TYPE_ROW)
		append_count(out, shape->part_count);
	for (int32 i = 0; i < shape->part_count; i++)
		append_shape(out, &shape->parts[i]);
}

dm_bytes
stored_type_to_bytes(const StoredType *shape)
{
	StringInfoData out;

	initStringInfo(&out);
	append_shape(&out, shape);
	return (dm_bytes){(const uint8 *) out.data, out.len};
}

static bool
take_shape(dm_bytes *input, StoredType *shape, int32 depth)
{
	dm_bytes taken;
	uint32 count = 1;

	if (depth > STORED_TYPE_MAX_DEPTH || !dm_take_bytes(input, 1, &taken))
		return false;
	shape->kind = (StoredTypeKind) taken.data[0];
	switch (shape->kind)
	{
		case STORED_TYPE_ENUM:
		case STORED_TYPE_RECORD:
			return true;
		case STORED_TYPE_SCALAR:
			if (!dm_take_varint(input, &count) || count > MAX_NAME_BYTES ||
				!dm_take_bytes(input, count, &taken))
				return false;
			shape->name = utf8_to_cstring(taken);
			return strlen(shape->name) < NAMEDATALEN;
		case STORED_TYPE_ROW:
			if (!dm_take_varint(input, &count) || count > MaxTupleAttributeNumber)
				return false;
			break;
		case STORED_TYPE_ARRAY:
			break;
		default:
			return false;
	}
	shape->part_count = (int32) count;
	shape->parts = palloc0(count * sizeof(StoredType));
	for (uint32 i = 0; i < count; i++)
		if (!take_shape(input, &shape->parts[i], depth + 1))
			return false;
	return true;
}

StoredType *
stored_type_from_bytes(dm_bytes bytes)
{
	StoredType *shape = palloc0(sizeof(StoredType));

	if (!take_shape(&bytes, shape, 0) || bytes.size > 0)
		host_damaged("Its description of a type cannot be read.");
	return shape;
}

bool
stored_type_merge(StoredType *shape, const StoredType *other)
{
	if (shape->kind == STORED_TYPE_UNSET ||
		(shape->kind == STORED_TYPE_RECORD && other->kind == STORED_TYPE_ROW))
	{
		*shape = *other;
		return true;
	}
	if (other->kind == STORED_TYPE_UNSET ||
		(other->kind == STORED_TYPE_RECORD && shape->kind == STORED_TYPE_ROW))
		return true;
	if (shape->kind != other->kind || shape->part_count != other->part_count ||
		(shape->kind == STORED_TYPE_SCALAR && strcmp(shape->name, other->name) != 0))
		return false;
	for (int32 i = 0; i < shape->part_count; i++)
		if (!stored_type_merge(&shape->parts[i], &other->parts[i]))
			return false;
	return true;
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
stored_type_describe(const StoredType *shape)
{
	if (shape->kind == STORED_TYPE_SCALAR)
	{
		Oid type = builtin_scalar(shape->name);

		return OidIsValid(type) ? format_type_be(type) : pstrdup(quote_identifier(shape->name));
	}
	if (shape->kind == STORED_TYPE_ARRAY)
		return psprintf("%s[]", stored_type_describe(&shape->parts[0]));
	if (shape->kind != STORED_TYPE_ROW)
		return pstrdup(shape->kind == STORED_TYPE_ENUM ? "enum" : "record");

	StringInfoData out;

	initStringInfo(&out);
	appendStringInfoString(&out, "record(");
	for (int32 i = 0; i < shape->part_count; i++)
		appendStringInfo(&out, "%s%s", i > 0 ? ", " : "", stored_type_describe(&shape->parts[i]));
	appendStringInfoChar(&out, ')');
	return out.data;
}

static Oid
builtin_row(const StoredType *shape, int32 *typmod)
{
	TupleDesc fields = CreateTemplateTupleDesc(shape->part_count);

	for (int32 i = 0; i < shape->part_count; i++)
	{
		int32 field_typmod;
		Oid field_type = stored_type_builtin_type(&shape->parts[i], &field_typmod);

		if (!OidIsValid(field_type))
			return InvalidOid;
		TupleDescInitEntry(fields, (AttrNumber) (i + 1), psprintf("f%d", i + 1), field_type, field_typmod, 0);
	}
	*typmod = BlessTupleDesc(fields)->tdtypmod;
	return RECORDOID;
}

Oid
stored_type_builtin_type(const StoredType *shape, int32 *typmod)
{
	*typmod = -1;
	switch (shape->kind)
	{
		case STORED_TYPE_SCALAR:
			return builtin_scalar(shape->name);
		case STORED_TYPE_ENUM:
			return TEXTOID;
		case STORED_TYPE_ARRAY:
			return get_array_type(stored_type_builtin_type(&shape->parts[0], typmod));
		case STORED_TYPE_ROW:
			return builtin_row(shape, typmod);
		default:
			return RECORDOID;
	}
}
