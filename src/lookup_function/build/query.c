/*
 * Runs the query of a lookup function and collects its rows as they come.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "executor/spi.h"
#include "funcapi.h"
#include "utils/builtins.h"
#include "utils/memutils.h"
#include "utils/plancache.h"
#include "utils/snapmgr.h"

#include "lookup_function/build/columns.h"
#include "lookup_function/build/lost_schema.h"
#include "lookup_function/build/named_results.h"
#include "lookup_function/build/query.h"
#include "lookup_function/build/search_path.h"
#include "lookup_function/definition/options.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/recheck.h"
#include "pg/base/host.h"
#include "pg/base/role.h"
#include "pg/value/collector.h"

typedef struct Receiver
{
	DestReceiver methods;
	FunctionOptions options;
	const Prototype *prototype;
	Conversions *conversions;
	TupleDesc key_row;
	TupleDesc result_row;
	Collector *collector;
	MemoryContext build_context;
	MemoryContext row_context;
} Receiver;

/* The dictionary's parser lists the options that it knows. */
static void
mention_own_options(void *unused)
{
	if (geterrcode() == ERRCODE_INVALID_PARAMETER_VALUE)
		errcontext("options of a lookup function, which also takes keys and storage");
}

/* Locks the function's types, and fails unless the columns fit them. */
static void
start_receiving(DestReceiver *self, int operation, TupleDesc columns)
{
	Receiver *receiver = (Receiver *) self;
	const Prototype *prototype = receiver->prototype;
	MemoryContext caller = MemoryContextSwitchTo(receiver->build_context);
	ErrorContextCallback context = {error_context_stack, mention_own_options, NULL};

	locks_hold_prototype(prototype);
	receiver->conversions = columns_fit(prototype, columns);
	error_context_stack = &context;
	receiver->collector =
		collector_create(prototype->membership ? DM_KIND_SET : DM_KIND_DICTIONARY,
						 cstring_to_text(receiver->options.for_dictionary), 0, prototype_key_type(prototype),
						 InvalidOid, prototype->membership ? InvalidOid : prototype->result);
	error_context_stack = context.previous;
	if (!prototype->membership)
		named_results_watch(receiver->collector->payloads);
	receiver->key_row = prototype_key_row(prototype, receiver->collector->keys);
	receiver->result_row = prototype_result_row(prototype, receiver->collector->payloads);
	MemoryContextSwitchTo(caller);
}

/* Adds a row to the dictionary, unless a part of its key is null. */
static bool
receive_row(TupleTableSlot *slot, DestReceiver *self)
{
	Receiver *receiver = (Receiver *) self;
	int32 keys = receiver->prototype->argument_count;
	int32 last = slot->tts_tupleDescriptor->natts - 1;

	slot_getallattrs(slot);
	for (int32 i = 0; i < keys; i++)
	{
		if (slot->tts_isnull[i])
			return true;
	}

	MemoryContext caller = MemoryContextSwitchTo(receiver->row_context);
	Datum *values = receiver->conversions ? columns_convert(receiver->conversions, slot) : slot->tts_values;
	Datum key = receiver->key_row == NULL ? values[0] : key_row_form(receiver->key_row, values);

	if (receiver->result_row == NULL)
		collector_add(receiver->collector, key, values[last], slot->tts_isnull[last]);
	else
		collector_add(
			receiver->collector, key,
			HeapTupleGetDatum(heap_form_tuple(receiver->result_row, values + keys, slot->tts_isnull + keys)),
			false);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(receiver->row_context);
	return true;
}

static void
do_nothing(DestReceiver *self)
{
}

/* The plan's one query, if it is a SELECT that writes and locks no rows, or NULL. */
static Query *
plain_select(SPIPlanPtr plan)
{
	List *statements = SPI_plan_get_plan_sources(plan);

	if (list_length(statements) != 1)
		return NULL;

	List *queries = ((CachedPlanSource *) linitial(statements))->query_list;

	if (list_length(queries) != 1)
		return NULL;

	Query *query = linitial_node(Query, queries);

	return query->commandType == CMD_SELECT && !query->hasModifyingCTE && query->rowMarks == NIL ? query
																								 : NULL;
}

/* Fails unless the query is one plain SELECT, whose meaning no lost schema or privilege has changed. */
static SPIPlanPtr
prepare(const Source *source)
{
	lost_schema_check(source->search_path, source->query);

	SPIPlanPtr plan = SPI_prepare_cursor(source->query, 0, NULL, CURSOR_OPT_PARALLEL_OK);

	if (plan == NULL)
		elog(ERROR, "could not prepare the query: %s", SPI_result_code_string(SPI_result));
	if (plain_select(plan) == NULL)
		ereport(ERROR, errcode(ERRCODE_INVALID_FUNCTION_DEFINITION),
				errmsg("query of a lookup function must be one SELECT that writes and locks no rows"));
	search_path_check_relations(
		source->search_path, ((CachedPlanSource *) linitial(SPI_plan_get_plan_sources(plan)))->relationOids);
	return plan;
}

Query *
query_parse(const Source *source, Oid owner)
{
	MemoryContext caller = CurrentMemoryContext;
	SavedRole saved = role_enter(owner, source->search_path);

	SPI_connect();

	Query *query = plain_select(prepare(source));

	MemoryContextSwitchTo(caller);
	query = copyObjectImpl(query);
	SPI_finish();
	role_leave(saved);
	return query;
}

Prototype
query_prototype(const Source *source, Oid owner)
{
	int32 keys = function_options_parse(source->options).keys;
	Prototype prototype;

	columns_derive_prototype(&prototype, ExecCleanTypeFromTL(query_parse(source, owner)->targetList), keys);
	return prototype;
}

static void
run(const Source *source, Receiver *receiver)
{
	SPI_connect();

	SPIPlanPtr plan = prepare(source);
	SPIExecuteOptions options = {.read_only = true, .dest = &receiver->methods};

	/* The caller's snapshot can be older than a refresh for which this one has waited. */
	CommandCounterIncrement();
	PushActiveSnapshot(GetTransactionSnapshot());

	int status = SPI_execute_plan_extended(plan, &options);

	if (status < 0)
		elog(ERROR, "could not run the query: %s", SPI_result_code_string(status));
	PopActiveSnapshot();
	SPI_finish();
}

/* Without keys=N the last column is taken for a result, though it may be meant as part of the key. */
static void
suggest_a_set(void *argument)
{
	const Receiver *receiver = argument;

	if (geterrcode() == ERRCODE_CARDINALITY_VIOLATION && receiver->options.keys == 0 &&
		receiver->prototype->field_count == 0)
		errhint("Keep one row for each key, for example with DISTINCT ON. For a function that tests whether "
				"a whole row exists, create it with the option keys=%d.",
				receiver->prototype->argument_count + 1);
}

dm_bytes
query_build(const Source *source, Oid owner, const Prototype *prototype)
{
	FunctionOptions options = function_options_parse(source->options);
	MemoryContext build_context =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf query", ALLOCSET_DEFAULT_SIZES);
	Receiver receiver = {
		.methods = {receive_row, start_receiving, do_nothing, do_nothing, DestTuplestore},
		.options = options,
		.prototype = prototype,
		.build_context = build_context,
		.row_context = AllocSetContextCreate(build_context, "detmphf query row", ALLOCSET_DEFAULT_SIZES),
	};
	SavedRole saved = role_enter(owner, source->search_path);

	run(source, &receiver);

	ErrorContextCallback context = {error_context_stack, suggest_a_set, &receiver};

	error_context_stack = &context;

	bytea *value = collector_finish(receiver.collector);

	error_context_stack = context.previous;
	MemoryContextReset(build_context);

	MemoryContext caller = MemoryContextSwitchTo(build_context);

	recheck_new_dictionary(prototype, varlena_bytes(value));
	MemoryContextSwitchTo(caller);
	role_leave(saved);
	MemoryContextDelete(build_context);
	return varlena_bytes(value);
}
