/*
 * The SQL functions that make, refresh and describe lookup functions.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "tcop/utility.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/regproc.h"
#include "utils/syscache.h"
#include "utils/tuplestore.h"

#include "lookup_function/build/create.h"
#include "lookup_function/build/query.h"
#include "lookup_function/build/refresh.h"
#include "lookup_function/build/refresh_order.h"
#include "lookup_function/build/search_path.h"
#include "lookup_function/definition/names.h"
#include "lookup_function/dependents/interlock.h"
#include "lookup_function/dependents/recompute.h"
#include "pg/base/arguments.h"
#include "pg/base/compat.h"

static char *
text_argument(FunctionCallInfo fcinfo, int32 position, const char *name)
{
	if (PG_ARGISNULL(position))
		ereport(ERROR, errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("%s must not be null", name));
	return text_to_cstring(PG_GETARG_TEXT_PP(position));
}

static void
require_writable(const char *command)
{
	PreventCommandIfReadOnly(command);
	PreventCommandIfParallelMode(command);
}

static Datum
call_with_source(Oid (*command)(const char *name, const Source *source), FunctionCallInfo fcinfo)
{
	const char *name = text_argument(fcinfo, 0, "name");
	Source source = {
		.query = text_argument(fcinfo, 1, "query"),
		.search_path = search_path_current(),
		.options = text_argument(fcinfo, 2, "options"),
	};

	PG_RETURN_OID(command(name, &source));
}

PG_FUNCTION_INFO_V1(detmphf_create_function);

Datum
detmphf_create_function(PG_FUNCTION_ARGS)
{
	require_writable("detmphf_create_function()");
	return call_with_source(create_lookup_function, fcinfo);
}

PG_FUNCTION_INFO_V1(detmphf_create_or_replace_function);

Datum
detmphf_create_or_replace_function(PG_FUNCTION_ARGS)
{
	require_writable("detmphf_create_or_replace_function()");
	return call_with_source(create_or_replace_lookup_function, fcinfo);
}

/* The query may be NULL, to keep the function's own. */
static bool
refresh(Oid function, const char *query)
{
	refresh_claim(function);

	Definition *definition = definition_read_body(function);
	Source source = definition->source;

	if (query != NULL)
	{
		source.query = query;
		source.search_path = search_path_current();
	}
	return refresh_from_source(definition, &source);
}

static Datum
refresh_with_optional_query(Oid function, FunctionCallInfo fcinfo)
{
	require_writable("detmphf_refresh_function()");
	PG_RETURN_BOOL(refresh(function, PG_NARGS() > 1 ? text_argument(fcinfo, 1, "query") : NULL));
}

PG_FUNCTION_INFO_V1(detmphf_refresh_function);

Datum
detmphf_refresh_function(PG_FUNCTION_ARGS)
{
	return refresh_with_optional_query(PG_GETARG_OID(0), fcinfo);
}

PG_FUNCTION_INFO_V1(detmphf_refresh_function_named);

Datum
detmphf_refresh_function_named(PG_FUNCTION_ARGS)
{
	const char *name = text_argument(fcinfo, 0, "name");
	const Node *argument = argument_expression(fcinfo, 0);

	/* A node that was stored has lost its location in the text of its statement. */
	bool is_stored = argument != NULL && IsA(argument, Const) && ((const Const *) argument)->location < 0;

	return refresh_with_optional_query(
		is_stored ? lookup_function_named_in_stored_call(name) : lookup_function_named(name), fcinfo);
}

static TupleDesc
result_columns(FunctionCallInfo fcinfo)
{
	TupleDesc columns;

	if (get_call_result_type(fcinfo, NULL, &columns) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	return columns;
}

/* All rows are made at once, so that a LIMIT cannot leave some functions out. */
static ReturnSetInfo *
materialize_result(FunctionCallInfo fcinfo)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	if (result == NULL || !IsA(result, ReturnSetInfo) || (result->allowedModes & SFRM_Materialize) == 0)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("set-valued function called in context that cannot accept a set"));

	MemoryContext caller = MemoryContextSwitchTo(result->econtext->ecxt_per_query_memory);

	result->returnMode = SFRM_Materialize;
	result->setDesc = CreateTupleDescCopy(result_columns(fcinfo));
	result->setResult =
		tuplestore_begin_heap((result->allowedModes & SFRM_Materialize_Random) != 0, false, work_mem);
	MemoryContextSwitchTo(caller);
	return result;
}

/* Holds only one function's dictionary at a time. */
static bool
refresh_one_of_many(Oid function)
{
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf refresh", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);
	ErrorContextCallback context = {error_context_stack, refresh_order_name_function,
									format_procedure(function)};

	error_context_stack = &context;

	bool changed = refresh(function, NULL);

	error_context_stack = context.previous;
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return changed;
}

PG_FUNCTION_INFO_V1(detmphf_refresh_all);

Datum
detmphf_refresh_all(PG_FUNCTION_ARGS)
{
	require_writable("detmphf_refresh_all()");

	ReturnSetInfo *result = materialize_result(fcinfo);
	List *functions = refresh_order();
	ListCell *cell;

	foreach (cell, functions)
	{
		/* It may have been dropped while the others were refreshed. */
		if (!is_lookup_function_oid(lfirst_oid(cell)))
			continue;

		Datum values[] = {ObjectIdGetDatum(lfirst_oid(cell)),
						  BoolGetDatum(refresh_one_of_many(lfirst_oid(cell)))};
		bool nulls[lengthof(values)] = {false};

		tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	}
	return (Datum) 0;
}

PG_FUNCTION_INFO_V1(detmphf_recompute);

/*
 * The dictionary stays as it is, so a partition key or an operator family is no
 * obstacle, and it does no harm to take in the functions that merely may call
 * this one.
 */
Datum
detmphf_recompute(PG_FUNCTION_ARGS)
{
	require_writable("detmphf_recompute()");

	Oid function = lookup_function_named(text_to_cstring(PG_GETARG_TEXT_PP(0)));

	refresh_claim(function);

	Dependents *dependents = interlock_exclude_possible_writers(function);

	PG_RETURN_INT64((int64) recompute_dependents(dependents));
}

/* The query runs as the owner, and its errors can quote the owner's rows. */
static Datum
is_current(Oid function)
{
	definition_require_owner(function);
	PG_RETURN_BOOL(refresh_would_keep(function));
}

PG_FUNCTION_INFO_V1(detmphf_function_is_current);

Datum
detmphf_function_is_current(PG_FUNCTION_ARGS)
{
	return is_current(PG_GETARG_OID(0));
}

PG_FUNCTION_INFO_V1(detmphf_function_is_current_named);

Datum
detmphf_function_is_current_named(PG_FUNCTION_ARGS)
{
	return is_current(lookup_function_named(text_argument(fcinfo, 0, "name")));
}

PG_FUNCTION_INFO_V1(detmphf_function_info);

/* Anyone may read pg_proc, so this checks no privilege.  It reads no label. */
Datum
detmphf_function_info(PG_FUNCTION_ARGS)
{
	/* The view's snapshot can show a function that has since been dropped. */
	if (!SearchSysCacheExists1(PROCOID, PG_GETARG_DATUM(0)))
		PG_RETURN_NULL();

	Definition *definition = definition_read_body(PG_GETARG_OID(0));
	Summary *summary = &definition->summary;
	char hex[2 * BODY_DIGEST_BYTES];

	if (!definition->in_label)
		dictionary_digest(definition->dictionary, summary->digest);
	hex_encode((const char *) summary->digest, BODY_DIGEST_BYTES, hex);

	Datum values[] = {
		CStringGetTextDatum(definition->source.query),
		CStringGetTextDatum(definition->source.search_path),
		CStringGetTextDatum(definition->source.options),
		Int64GetDatum((int64) summary->keys),
		Int64GetDatum((int64) summary->size),
		PointerGetDatum(cstring_to_text_with_len(hex, sizeof(hex))),
	};
	bool nulls[lengthof(values)] = {false};

	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(result_columns(fcinfo), values, nulls)));
}
