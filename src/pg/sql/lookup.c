/*
 * The SQL functions that look keys up in a value.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/memutils.h"

#include "pg/value/call_site.h"

PG_FUNCTION_INFO_V1(detmphf_lookup);
PG_FUNCTION_INFO_V1(detmphf_lookup_many);
PG_FUNCTION_INFO_V1(detmphf_contains);
PG_FUNCTION_INFO_V1(detmphf_get);

#define BATCH 256

Datum
detmphf_lookup(PG_FUNCTION_ARGS)
{
	dm_bytes found;
	int64 slot = reader_find(call_site_reader(fcinfo, SITE_LOOKUP), PG_GETARG_DATUM(1), &found);

	fcinfo->isnull = slot < 0;
	PG_RETURN_INT64(slot);
}

Datum
detmphf_contains(PG_FUNCTION_ARGS)
{
	dm_bytes found;

	PG_RETURN_BOOL(reader_find(call_site_reader(fcinfo, SITE_CONTAINS), PG_GETARG_DATUM(1), &found) >= 0);
}

/* Not strict, since the fallback may be a null that only gives the type. */
Datum
detmphf_get(PG_FUNCTION_ARGS)
{
	Datum payload;

	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		PG_RETURN_NULL();
	if (reader_get(call_site_reader(fcinfo, SITE_GET), PG_GETARG_DATUM(1), &payload, &fcinfo->isnull))
		return payload;
	if (PG_NARGS() < 3 || PG_ARGISNULL(2))
		PG_RETURN_NULL();
	return PG_GETARG_DATUM(2);
}

/* Takes the next count elements, at most BATCH.  A null key and a key without a slot both give null. */
static void
lookup_batch(Reader *reader, ArrayIterator elements, int32 count, Datum *results, bool *nulls)
{
	uint64 words[BATCH];
	dm_bytes bytes[BATCH];
	int64 slots[BATCH] = {0};
	size_t present = 0;

	for (int32 i = 0; i < count; i++)
	{
		Datum element;

		(void) array_iterate(elements, &element, &nulls[i]);
		if (nulls[i])
			continue;

		dm_key key = codec_key(reader->keys, element);

		words[present] = key.word;
		bytes[present++] = key.bytes;
	}
	if (present > 0)
		dm_value_find_many(&reader->value, (dm_keys){words, bytes}, present, slots);
	present = 0;
	for (int32 i = 0; i < count; i++)
	{
		int64 slot = nulls[i] ? -1 : slots[present++];

		results[i] = Int64GetDatum(slot);
		nulls[i] = slot < 0;
	}
}

/* The result has the dimensions and bounds of the keys. */
Datum
detmphf_lookup_many(PG_FUNCTION_ARGS)
{
	Reader *reader = call_site_reader(fcinfo, SITE_LOOKUP_MANY);
	ArrayType *keys = PG_GETARG_ARRAYTYPE_P(1);
	int32 count = ArrayGetNItems(ARR_NDIM(keys), ARR_DIMS(keys));
	ArrayIterator elements = array_create_iterator(keys, 0, NULL);
	Datum *results = palloc(count * sizeof(Datum));
	bool *nulls = palloc(count * sizeof(bool));
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch = AllocSetContextCreate(caller, "detmphf elements", ALLOCSET_DEFAULT_SIZES);

	for (int32 from = 0; from < count; from += BATCH)
	{
		/* Where a bigint is passed by reference, the results are allocated too. */
		MemoryContextSwitchTo(FLOAT8PASSBYVAL ? scratch : caller);
		lookup_batch(reader, elements, Min(BATCH, count - from), results + from, nulls + from);
		MemoryContextReset(scratch);
		CHECK_FOR_INTERRUPTS();
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	PG_RETURN_ARRAYTYPE_P(construct_md_array(results, nulls, ARR_NDIM(keys), ARR_DIMS(keys), ARR_LBOUND(keys),
											 INT8OID, sizeof(int64), FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}
