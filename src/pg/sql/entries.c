/*
 * The SQL functions that list what a set or dictionary holds, in slot order.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "miscadmin.h"

#include "pg/base/arguments.h"
#include "pg/base/host.h"
#include "pg/value/reader.h"

PG_FUNCTION_INFO_V1(detmphf_entries);

typedef struct Listing
{
	Reader *reader;
	uint64 next_slot;
} Listing;

/* Verifies the value, which must have its keys.  A null leaves the listing without a reader. */
static void
start_listing(FunctionCallInfo fcinfo, FuncCallContext *call)
{
	MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);
	Listing *listing = palloc0(sizeof(Listing));
	Oid payload_type = PG_NARGS() > 2 ? argument_type(fcinfo, 2) : InvalidOid;

	if (get_call_result_type(fcinfo, NULL, &call->tuple_desc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	call->tuple_desc = BlessTupleDesc(call->tuple_desc);
	call->user_fctx = listing;
	if (!PG_ARGISNULL(0))
	{
		listing->reader = reader_open(datum_bytes(PG_GETARG_DATUM(0)), true, argument_type(fcinfo, 1),
									  InvalidOid, payload_type);
		reader_require_keys(listing->reader);
	}
	MemoryContextSwitchTo(caller);
}

/* Also detmphf_keys.  The arguments after the first only give types. */
Datum
detmphf_entries(PG_FUNCTION_ARGS)
{
	if (SRF_IS_FIRSTCALL())
		start_listing(fcinfo, SRF_FIRSTCALL_INIT());

	FuncCallContext *call = SRF_PERCALL_SETUP();
	Listing *listing = call->user_fctx;
	Reader *reader = listing->reader;

	while (reader != NULL && listing->next_slot < reader->value.map.slots)
	{
		uint64 slot = listing->next_slot++;
		dm_key key;
		dm_bytes payload;

		CHECK_FOR_INTERRUPTS();
		if (!dm_value_record(&reader->value, slot, &key, &payload))
			continue;

		Datum columns[] = {Int64GetDatum((int64) slot), codec_decode_key(reader->keys, key),
						   reader->payloads ? codec_decode(reader->payloads, payload) : 0};
		bool nulls[] = {false, false, payload.data == NULL};

		SRF_RETURN_NEXT(call, HeapTupleGetDatum(heap_form_tuple(call->tuple_desc, columns, nulls)));
	}
	SRF_RETURN_DONE(call);
}
