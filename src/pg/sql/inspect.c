/*
 * The SQL functions that describe and check a value.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "lib/stringinfo.h"
#include "utils/builtins.h"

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
	const dm_slot_map *function = &value->map;
	dm_description description = {0};
	TupleDesc result;

	if (get_call_result_type(fcinfo, NULL, &result) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	if (function->slots > 0)
		function->layout->describe(function, &description);

	const char *columns[] = {
		dm_kind_name(value->kind),
		number_text(value->bytes.data[DM_AT_FORMAT]),
		stored_type_describe(stored_type_from_bytes(value->key_type)),
		value->kind == DM_KIND_DICTIONARY ? stored_type_describe(stored_type_from_bytes(value->payload_type))
										  : NULL,
		number_text(function->keys),
		number_text(function->slots),
		function->layout->name,
		description.family,
		description.selection,
		dm_signature_name(value->signature.method),
		number_text(description.dependent_loads),
		number_text(value->bytes.size),
		function->keys > 0 ? psprintf("%.17g", 8.0 * (float8) value->bytes.size / function->keys) : NULL,
		parameters_json(value, &description),
	};

	if (result->natts != lengthof(columns))
		elog(ERROR, "incorrect number of output arguments");
	PG_RETURN_DATUM(
		HeapTupleGetDatum(BuildTupleFromCStrings(TupleDescGetAttInMetadata(result), (char **) columns)));
}

/* Goes round the cache, so that it checks what is stored. */
Datum
detmphf_verify(PG_FUNCTION_ARGS)
{
	dm_bytes bytes = datum_bytes(PG_GETARG_DATUM(0));
	const dm_value *value = &reader_open(bytes, true, InvalidOid, InvalidOid, InvalidOid)->value;
	int32 typmod;
	Oid key_type = stored_type_builtin_type(stored_type_from_bytes(value->key_type), &typmod);

	if (!OidIsValid(key_type))
		host_damaged("Its key type is not one that keys can have.");
	(void) reader_open(bytes, false, UNKNOWNOID, InvalidOid, InvalidOid);
	if (value->kind == DM_KIND_DICTIONARY)
		(void) stored_type_from_bytes(value->payload_type);
	dm_value_verify(value);
	PG_RETURN_BOOL(true);
}
