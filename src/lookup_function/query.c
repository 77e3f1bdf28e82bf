/*
 * Runs the query of a lookup function and collects its rows as they come.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/namespace.h"
#include "executor/spi.h"
#include "lib/stringinfo.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/plancache.h"
#include "utils/snapmgr.h"

#include "pg/value/collector.h"
#include "lookup_function/query.h"
#include "lookup_function/role.h"
#include "pg/base/host.h"
#include "pg/types/key_type.h"

typedef struct Receiver
{
	DestReceiver methods;
	const Source *source;
	Prototype *prototype;
	TupleDesc key_row;
	Collector *collector;
	MemoryContext build_context;
	MemoryContext row_context;
} Receiver;

char *
query_search_path(void)
{
	List *schemas = fetch_search_path(false);
	StringInfoData path;
	ListCell *cell;

	initStringInfo(&path);
	foreach (cell, schemas)
	{
		if (!isAnyTempNamespace(lfirst_oid(cell)))
			appendStringInfo(&path, "%s%s", path.len > 0 ? ", " : "",
							 quote_identifier(get_namespace_name(lfirst_oid(cell))));
	}
	return path.data;
}

/* A domain could forbid an absent key, or the NULL that it gives. */
static Oid
column_type(TupleDesc columns, int32 column)
{
	Oid type = getBaseType(TupleDescAttr(columns, column)->atttypid);

	if (get_typtype(type) == TYPTYPE_PSEUDO)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("column %d of the query has the pseudo-type %s", column + 1, format_type_be(type)),
				errhint("Give each part of a key its own column, and cast a row to a named type."));
	return type;
}

static void
derive_prototype(Prototype *prototype, TupleDesc columns)
{
	if (columns->natts == 0 || columns->natts > FUNC_MAX_ARGS + 1)
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("query of a lookup function must have 1 to %d columns, not %d", FUNC_MAX_ARGS + 1,
					   columns->natts));
	prototype->membership = columns->natts == 1;
	prototype->argument_count = Max(columns->natts - 1, 1);
	for (int32 i = 0; i < prototype->argument_count; i++)
		prototype->arguments[i] = column_type(columns, i);
	prototype->result = prototype->membership ? BOOLOID : column_type(columns, columns->natts - 1);
}

static void
check_columns(const Prototype *prototype, TupleDesc columns)
{
	int32 needed = prototype->argument_count + (prototype->membership ? 0 : 1);

	if (columns->natts != needed)
		ereport(
			ERROR, errcode(ERRCODE_DATATYPE_MISMATCH), errmsg("query does not fit the lookup function"),
			errdetail("The number of its columns is %d, and the function needs %d.", columns->natts, needed),
			errhint("Give detmphf_refresh_function a new query as its second argument."));

	for (int32 i = 0; i < needed; i++)
	{
		Oid declared = i < prototype->argument_count ? prototype->arguments[i] : prototype->result;
		Oid type = column_type(columns, i);

		if (!IsBinaryCoercible(type, getBaseType(declared)))
			ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("query does not fit the lookup function"),
					errdetail("Column %d has type %s, and the function needs %s.", i + 1,
							  format_type_be(type), format_type_be(declared)),
					errhint("Give detmphf_refresh_function a new query as its second argument."));
		if (i < prototype->argument_count)
			key_check_collation(TupleDescAttr(columns, i)->attcollation);
	}
}

static void
start_receiving(DestReceiver *self, int operation, TupleDesc columns)
{
	Receiver *receiver = (Receiver *) self;
	Prototype *prototype = receiver->prototype;
	MemoryContext caller = MemoryContextSwitchTo(receiver->build_context);

	if (prototype->argument_count == 0)
		derive_prototype(prototype, columns);
	check_columns(prototype, columns);
	receiver->collector = collector_create(
		prototype->membership ? DM_KIND_SET : DM_KIND_DICTIONARY, cstring_to_text(receiver->source->options),
		0, prototype_key_type(prototype), InvalidOid, prototype->membership ? InvalidOid : prototype->result);
	receiver->key_row = prototype_key_row(prototype, receiver->collector->keys);
	MemoryContextSwitchTo(caller);
}

static bool
receive_row(TupleTableSlot *slot, DestReceiver *self)
{
	Receiver *receiver = (Receiver *) self;
	int32 last = slot->tts_tupleDescriptor->natts - 1;

	slot_getallattrs(slot);
	for (int32 i = 0; i < receiver->prototype->argument_count; i++)
	{
		if (slot->tts_isnull[i])
			return true;
	}

	MemoryContext caller = MemoryContextSwitchTo(receiver->row_context);
	Datum key =
		receiver->key_row == NULL ? slot->tts_values[0] : key_row_form(receiver->key_row, slot->tts_values);

	collector_add(receiver->collector, key, slot->tts_values[last], slot->tts_isnull[last]);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(receiver->row_context);
	return true;
}

static void
do_nothing(DestReceiver *self)
{
}

static bool
is_plain_select(SPIPlanPtr plan)
{
	List *statements = SPI_plan_get_plan_sources(plan);

	if (list_length(statements) != 1)
		return false;

	List *queries = ((CachedPlanSource *) linitial(statements))->query_list;

	if (list_length(queries) != 1)
		return false;

	Query *query = linitial_node(Query, queries);

	return query->commandType == CMD_SELECT && !query->hasModifyingCTE && query->rowMarks == NIL;
}

static void
run(const char *query, Receiver *receiver)
{
	SPI_connect();

	SPIPlanPtr plan = SPI_prepare_cursor(query, 0, NULL, CURSOR_OPT_PARALLEL_OK);
	SPIExecuteOptions options = {.read_only = true, .dest = &receiver->methods};

	if (plan == NULL)
		elog(ERROR, "could not prepare the query: %s", SPI_result_code_string(SPI_result));
	if (!is_plain_select(plan))
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("query of a lookup function must be one SELECT that writes and locks no rows"));

	/* The caller's snapshot can be older than a refresh for which this one has waited. */
	CommandCounterIncrement();
	PushActiveSnapshot(GetTransactionSnapshot());

	int status = SPI_execute_plan_extended(plan, &options);

	if (status < 0)
		elog(ERROR, "could not run the query: %s", SPI_result_code_string(status));
	PopActiveSnapshot();
	SPI_finish();
}

dm_bytes
query_build(const Source *source, Oid owner, Prototype *prototype)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext build_context = AllocSetContextCreate(caller, "detmphf query", ALLOCSET_DEFAULT_SIZES);
	Receiver receiver = {
		.methods = {receive_row, start_receiving, do_nothing, do_nothing, DestTuplestore},
		.source = source,
		.prototype = prototype,
		.build_context = build_context,
		.row_context = AllocSetContextCreate(build_context, "detmphf query row", ALLOCSET_DEFAULT_SIZES),
	};
	SavedRole saved = role_enter(owner, source->search_path);

	run(source->query, &receiver);

	bytea *value = collector_finish(receiver.collector);

	role_leave(saved);
	MemoryContextDelete(build_context);
	return varlena_bytes(value);
}
