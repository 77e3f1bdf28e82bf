/*
 * SQL functions that choose a spread, and measure how evenly keys fall.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "fmgr.h"
#include "funcapi.h"
#include "miscadmin.h"

#include "core/spread/bin_load.h"
#include "pg/base/arguments.h"
#include "pg/value/collector.h"
#include "pg/base/host.h"
#include "pg/value/reader.h"

PG_FUNCTION_INFO_V1(detmphf_spread);
PG_FUNCTION_INFO_V1(detmphf_load);

Datum
detmphf_spread(PG_FUNCTION_ARGS)
{
	ArrayType *keys = PG_GETARG_ARRAYTYPE_P(0);
	Collector *collector = collector_create(DM_KIND_SPREAD, PG_GETARG_TEXT_PP(2), (uint64) PG_GETARG_INT64(1),
											ARR_ELEMTYPE(keys), argument_collation(fcinfo, 0), InvalidOid);

	collector_add_arrays(collector, keys, NULL);

	bytea *spread = collector_finish(collector);

	dm_key_list_free(&collector->list);
	PG_RETURN_BYTEA_P(spread);
}

/* Over the distinct keys of the key list, less those that the value knows to be absent. */
static dm_bin_load
measure_keys(const dm_value *value, dm_key_list *list)
{
	dm_conflict conflict;

	/* Keys without payloads cannot conflict. */
	(void) dm_drop_repeats(list, &conflict);

	uint64_t *slots = dm_alloc(list->env, list->count, sizeof(uint64_t));
	uint32 present = 0;

	for (uint32 i = 0; i < list->count; i++)
	{
		dm_key key;
		dm_bytes unused;

		dm_key_list_get(list, i, &key, &unused);

		int64 slot = dm_value_find(value, key, &unused);

		if (slot >= 0)
			slots[present++] = (uint64_t) slot;
		CHECK_FOR_INTERRUPTS();
	}

	dm_bin_load load = dm_measure_bin_load(list->env, slots, present, value->map.slots);

	dm_free(list->env, slots);
	return load;
}

/* How the given keys fall into a value's bins: the fullest bin, the collisions and the empty bins. */
Datum
detmphf_load(PG_FUNCTION_ARGS)
{
	bytea *value = PG_GETARG_BYTEA_PP(0);
	ArrayType *keys = PG_GETARG_ARRAYTYPE_P(1);
	TupleDesc descriptor;

	if (get_call_result_type(fcinfo, NULL, &descriptor) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");

	Oid collation = argument_collation(fcinfo, 1);
	Reader *reader = reader_open(varlena_bytes(value), true, ARR_ELEMTYPE(keys), collation, InvalidOid);
	Collector *collector = collector_create_with_codecs(DM_KIND_SET, NULL, 0, reader->keys, NULL);

	collector_add_arrays(collector, keys, NULL);

	dm_bin_load load = measure_keys(&reader->value, &collector->list);
	Datum columns[] = {Int64GetDatum((int64) load.max_load), Int64GetDatum((int64) load.collisions),
					   Int64GetDatum((int64) load.empty_bins)};
	bool nulls[lengthof(columns)] = {false};

	dm_key_list_free(&collector->list);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(descriptor), columns, nulls)));
}
