/*
 * The SQL functions that build a value from arrays.
 */
#include "postgres.h"

#include "pg/base/arguments.h"
#include "pg/value/collector.h"

PG_FUNCTION_INFO_V1(detmphf_build);
PG_FUNCTION_INFO_V1(detmphf_set_build);
PG_FUNCTION_INFO_V1(detmphf_dict_build);

/* The arguments are the keys, a dictionary's payloads, and the options. */
static Datum
build_from_arrays(FunctionCallInfo fcinfo, dm_kind kind)
{
	ArrayType *keys = PG_GETARG_ARRAYTYPE_P(0);
	ArrayType *payloads = kind == DM_KIND_DICTIONARY ? PG_GETARG_ARRAYTYPE_P(1) : NULL;
	Collector *collector =
		collector_create(kind, PG_GETARG_TEXT_PP(payloads ? 2 : 1), 0, ARR_ELEMTYPE(keys),
						 argument_collation(fcinfo, 0), payloads ? ARR_ELEMTYPE(payloads) : InvalidOid);

	collector_add_arrays(collector, keys, payloads);

	bytea *value = collector_finish(collector);

	dm_key_list_free(&collector->list);
	PG_RETURN_BYTEA_P(value);
}

Datum
detmphf_build(PG_FUNCTION_ARGS)
{
	return build_from_arrays(fcinfo, DM_KIND_FUNCTION);
}

Datum
detmphf_set_build(PG_FUNCTION_ARGS)
{
	return build_from_arrays(fcinfo, DM_KIND_SET);
}

Datum
detmphf_dict_build(PG_FUNCTION_ARGS)
{
	return build_from_arrays(fcinfo, DM_KIND_DICTIONARY);
}
