/*
 * The SQL functions that describe and check a value.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"

#include "pg/types/key_type.h"
#include "pg/value/call_site.h"

PG_FUNCTION_INFO_V1(detmphf_info);
PG_FUNCTION_INFO_V1(detmphf_verify);

static char *
number_text(uint64 number)
{
	return psprintf("%llu", (unsigned long long) number);
}

static char *
parameters_json(const dm_value *value, const dm_description *description)
{
	StringInfoData json;

	initStringInfo(&json);
	for (uint32 i = 0; i < description->parameter_count; i++)
		appendStringInfo(&json, ",\"%s\":%s", description->parameters[i].name,
						 description->parameters[i].json);
	if (value->signature.method != DM_SIGNATURE_NONE)
		appendStringInfo(&json, ",\"signature_parameter\":%s", number_text(value->signature.parameter));
	return psprintf("{%s}", json.len > 0 ? json.data + 1 : "");
}

Datum
detmphf_info(PG_FUNCTION_ARGS)
{
	const dm_value *value = &call_site_reader(fcinfo, SITE_INSPECT)->value;
	const dm_slot_map *map = &value->map;
	dm_description description = {0};
	TupleDesc result;

	if (get_call_result_type(fcinfo, NULL, &result) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	if (map->slots > 0)
		map->layout->describe(map, &description);

	const char *columns[] = {
		dm_kind_name(value->kind),
		number_text(value->bytes.data[DM_AT_FORMAT]),
		stored_type_describe(stored_type_from_bytes(value->key_type)),
		value->kind == DM_KIND_DICTIONARY ? stored_type_describe(stored_type_from_bytes(value->payload_type))
										  : NULL,
		number_text(map->keys),
		number_text(map->slots),
		map->layout->name,
		description.family,
		description.selection,
		dm_signature_name(value->signature.method),
		number_text(description.dependent_loads),
		number_text(value->bytes.size),
		map->keys > 0 ? psprintf("%.17g", 8.0 * (float8) value->bytes.size / map->keys) : NULL,
		parameters_json(value, &description),
	};

	if (result->natts != lengthof(columns))
		elog(ERROR, "incorrect number of output arguments");
	PG_RETURN_DATUM(
		HeapTupleGetDatum(BuildTupleFromCStrings(TupleDescGetAttInMetadata(result), (char **) columns)));
}

/* The row of the key type that is stored as this scalar, or NULL. */
static const KeyType *
scalar_key_type(const StoredType *stored)
{
	int32 typmod;
	Oid type = stored->kind == STORED_TYPE_SCALAR ? stored_type_builtin_type(stored, &typmod) : InvalidOid;
	const KeyType *row = OidIsValid(type) ? key_type_find(type) : NULL;

	return row != NULL && row->stored_as == type ? row : NULL;
}

/* Goes by structure, because some have no built-in type: an array of a domain over an array, for one. */
static bool
can_be_key(const StoredType *stored)
{
	for (int32 i = 0; i < stored->part_count; i++)
		if (!can_be_key(&stored->parts[i]))
			return false;
	return stored->name == NULL || scalar_key_type(stored) != NULL;
}

/* Goes round the cache, so that it checks what is stored. */
Datum
detmphf_verify(PG_FUNCTION_ARGS)
{
	dm_bytes bytes = datum_bytes(PG_GETARG_DATUM(0));
	const dm_value *value = &reader_open(bytes, true, InvalidOid, InvalidOid, InvalidOid)->value;
	const StoredType *key_type = stored_type_from_bytes(value->key_type);
	const KeyType *scalar = scalar_key_type(key_type);

	if (!can_be_key(key_type))
		host_damaged("Its key type is not one that keys can have.");
	if ((scalar != NULL && scalar->to_word != NULL) != (value->signature.method == DM_SIGNATURE_NONE))
		host_damaged("Its signature does not suit its key type.");
	if (value->kind == DM_KIND_DICTIONARY)
		(void) stored_type_from_bytes(value->payload_type);
	dm_value_verify(value);
	PG_RETURN_BOOL(true);
}
