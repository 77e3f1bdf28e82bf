/*
 * The SQL function behind the view detmphf_shared_values.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/timestamp.h"

#include "pg/base/compat.h"
#include "pg/value/shared_room.h"

PG_FUNCTION_INFO_V1(detmphf_shared_copies);

enum
{
	COLUMN_DATABASE,
	COLUMN_KIND,
	COLUMN_OBJECT,
	COLUMN_DIGEST,
	COLUMN_CHUNK_ID,
	COLUMN_BYTES,
	COLUMN_LAST_USED,
	COLUMNS
};

static void
start_listing(FunctionCallInfo fcinfo, FuncCallContext *call)
{
	MemoryContext caller = MemoryContextSwitchTo(call->multi_call_memory_ctx);

	if (get_call_result_type(fcinfo, NULL, &call->tuple_desc) != TYPEFUNC_COMPOSITE ||
		call->tuple_desc->natts != COLUMNS)
		elog(ERROR, "return type must be a row of %d columns", COLUMNS);
	call->tuple_desc = BlessTupleDesc(call->tuple_desc);

	/* No process watches the setting, so this is how a lower limit is applied at once. */
	shared_room_trim();
	call->user_fctx = shared_directory_list();
	MemoryContextSwitchTo(caller);
}

/* A function's version is its digest.  That of a value in a table starts with its chunk_id. */
static Datum
form_row(TupleDesc columns, const SharedFile *file)
{
	const SharedName *name = &file->name;
	bool is_function = name->kind == SHARED_FUNCTION;
	Datum values[COLUMNS] = {
		[COLUMN_DATABASE] = ObjectIdGetDatum(name->database),
		[COLUMN_KIND] = CStringGetTextDatum(is_function ? "function" : "table"),
		[COLUMN_OBJECT] = ObjectIdGetDatum(name->object),
		[COLUMN_DIGEST] = CStringGetTextDatum(name->version),
		[COLUMN_CHUNK_ID] = ObjectIdGetDatum(atooid(name->version)),
		[COLUMN_BYTES] = Int64GetDatum((int64) name->size),
		[COLUMN_LAST_USED] = TimestampTzGetDatum(file->last_used),
	};
	bool nulls[COLUMNS] = {[COLUMN_DIGEST] = !is_function, [COLUMN_CHUNK_ID] = is_function};

	return HeapTupleGetDatum(heap_form_tuple(columns, values, nulls));
}

Datum
detmphf_shared_copies(PG_FUNCTION_ARGS)
{
	if (SRF_IS_FIRSTCALL())
		start_listing(fcinfo, SRF_FIRSTCALL_INIT());

	FuncCallContext *call = SRF_PERCALL_SETUP();

	while (call->user_fctx != NIL)
	{
		const SharedFile *file = linitial(call->user_fctx);

		call->user_fctx = list_delete_first(call->user_fctx);
		if (!file->partial)
			SRF_RETURN_NEXT(call, form_row(call->tuple_desc, file));
	}
	SRF_RETURN_DONE(call);
}
