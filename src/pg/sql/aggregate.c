/*
 * The aggregates that build a value from rows.
 *
 * Their support functions take the state, the key, a dictionary's payload, and
 * perhaps the options.  The final function leaves the state as the same set of
 * keys, so window calls and shared states are safe.
 */
#include "postgres.h"

#include "libpq/pqformat.h"
#include "utils/builtins.h"

#include "pg/base/arguments.h"
#include "pg/value/collector.h"
#include "pg/base/host.h"

PG_FUNCTION_INFO_V1(detmphf_agg_step);
PG_FUNCTION_INFO_V1(detmphf_set_agg_step);
PG_FUNCTION_INFO_V1(detmphf_dict_agg_step);
PG_FUNCTION_INFO_V1(detmphf_agg_final);
PG_FUNCTION_INFO_V1(detmphf_set_agg_final);
PG_FUNCTION_INFO_V1(detmphf_dict_agg_final);
PG_FUNCTION_INFO_V1(detmphf_agg_combine);
PG_FUNCTION_INFO_V1(detmphf_agg_serialize);
PG_FUNCTION_INFO_V1(detmphf_agg_deserialize);

/* What it takes to start the same aggregate in another process. */
typedef struct Recipe
{
	dm_kind kind;
	Oid key_type;
	Oid key_collation;
	Oid payload_type;
} Recipe;

typedef struct State
{
	Recipe recipe;
	text *options;
	Collector *collector;

	/* Deserializing sets only this, to spare the keys one copy. */
	bytea *serialized;
} State;

/* Raises an error outside an aggregate, where the state could be anything. */
static MemoryContext
aggregate_context(FunctionCallInfo fcinfo)
{
	MemoryContext context;

	if (!AggCheckCallContext(fcinfo, &context))
		elog(ERROR, "detmphf aggregate function called in non-aggregate context");
	return context;
}

static State *
create_state(MemoryContext context, Recipe recipe, dm_bytes options)
{
	MemoryContext caller = MemoryContextSwitchTo(context);
	State *state = palloc0(sizeof(State));

	state->recipe = recipe;
	state->options = DatumGetTextPP(bytes_datum(options));
	state->collector = collector_create(recipe.kind, state->options, 0, recipe.key_type, recipe.key_collation,
										recipe.payload_type);
	MemoryContextSwitchTo(caller);
	return state;
}

static Recipe
recipe_of_call(FunctionCallInfo fcinfo, dm_kind kind)
{
	return (Recipe){kind, argument_type(fcinfo, 1), argument_collation(fcinfo, 1),
					kind == DM_KIND_DICTIONARY ? argument_type(fcinfo, 2) : InvalidOid};
}

/* The argument with this number.  Empty if it is null or absent. */
static inline dm_bytes
options_of_call(FunctionCallInfo fcinfo, int32 number)
{
	return number < PG_NARGS() && !PG_ARGISNULL(number) ? datum_bytes(PG_GETARG_DATUM(number))
														: (dm_bytes){(const uint8 *) "", 0};
}

/* Compares what the options mean, however they are spelled. */
static void
check_same_options(State *state, dm_bytes options)
{
	if (dm_bytes_equal(options, varlena_bytes(state->options)))
		return;

	text *other = DatumGetTextPP(bytes_datum(options));
	dm_options parsed;

	collector_parse_options(&state->collector->env, &parsed, state->recipe.kind, 0, other);
	if (!dm_options_equal(&parsed, &state->collector->options))
		ereport(ERROR, errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				errmsg("options differ between the rows of one group"),
				errdetail("One row has \"%s\" and another has \"%s\".", text_to_cstring(state->options),
						  text_to_cstring(other)),
				errhint("Pass the same options for every row."));
}

/* Makes the state at the first row.  A row with a null key adds nothing, but its options are checked. */
DM_INLINE Datum
add_row(FunctionCallInfo fcinfo, dm_kind kind)
{
	bool has_payload = kind == DM_KIND_DICTIONARY;
	int32 options_at = has_payload ? 3 : 2;
	State *state = (State *) PG_GETARG_POINTER(0);

	if (unlikely(PG_ARGISNULL(0)))
		state = create_state(aggregate_context(fcinfo), recipe_of_call(fcinfo, kind),
							 options_of_call(fcinfo, options_at));
	else if (options_at < PG_NARGS())
		check_same_options(state, options_of_call(fcinfo, options_at));
	if (!PG_ARGISNULL(1))
		collector_add(state->collector, PG_GETARG_DATUM(1), has_payload ? PG_GETARG_DATUM(2) : 0,
					  !has_payload || PG_ARGISNULL(2));
	PG_RETURN_POINTER(state);
}

Datum
detmphf_agg_step(PG_FUNCTION_ARGS)
{
	return add_row(fcinfo, DM_KIND_FUNCTION);
}

Datum
detmphf_set_agg_step(PG_FUNCTION_ARGS)
{
	return add_row(fcinfo, DM_KIND_SET);
}

Datum
detmphf_dict_agg_step(PG_FUNCTION_ARGS)
{
	return add_row(fcinfo, DM_KIND_DICTIONARY);
}

/* With no rows there is no state, and the extra arguments give the types. */
static Datum
finish(FunctionCallInfo fcinfo, dm_kind kind)
{
	State *state = (State *) PG_GETARG_POINTER(0);

	if (PG_ARGISNULL(0))
		state = create_state(CurrentMemoryContext, recipe_of_call(fcinfo, kind),
							 options_of_call(fcinfo, PG_NARGS()));
	PG_RETURN_BYTEA_P(collector_finish(state->collector));
}

Datum
detmphf_agg_final(PG_FUNCTION_ARGS)
{
	return finish(fcinfo, DM_KIND_FUNCTION);
}

Datum
detmphf_set_agg_final(PG_FUNCTION_ARGS)
{
	return finish(fcinfo, DM_KIND_SET);
}

Datum
detmphf_dict_agg_final(PG_FUNCTION_ARGS)
{
	return finish(fcinfo, DM_KIND_DICTIONARY);
}

static void
send_counted(StringInfo out, dm_bytes bytes)
{
	pq_sendint32(out, (uint32) bytes.size);
	pq_sendbytes(out, (const char *) bytes.data, (int32) bytes.size);
}

static dm_bytes
receive_counted(StringInfo in)
{
	int32 size = (int32) pq_getmsgint(in, sizeof(int32));

	return (dm_bytes){(const uint8 *) pq_getmsgbytes(in, size), size};
}

/* The recipe, the options, the stored types, and then the flat key list. */
static bytea *
serialize(const State *state)
{
	const Collector *collector = state->collector;
	uint64 list_bytes = dm_key_list_flat_size(&collector->list);
	StringInfoData head;

	initStringInfo(&head);
	pq_sendbytes(&head, (const char *) &state->recipe, sizeof(Recipe));
	send_counted(&head, varlena_bytes(state->options));
	send_counted(&head, stored_type_to_bytes(collector->keys->stored));
	if (collector->payloads != NULL)
		send_counted(&head, stored_type_to_bytes(collector->payloads->stored));
	if (head.len + list_bytes > DM_MAX_VALUE_BYTES)
		ereport(
			ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
			errmsg("partial aggregate has collected more keys than it can pass on"),
			errdetail("They take %llu bytes, and the limit is %llu bytes.", (unsigned long long) list_bytes,
					  (unsigned long long) DM_MAX_VALUE_BYTES),
			errhint(
				"Set max_parallel_workers_per_gather to 0, and enable_partitionwise_aggregate to off, for this query."));

	bytea *serialized = palloc(VARHDRSZ + head.len + list_bytes);

	SET_VARSIZE(serialized, VARHDRSZ + head.len + list_bytes);
	memcpy(VARDATA(serialized), head.data, head.len);
	dm_key_list_flatten(&collector->list, (uint8 *) VARDATA(serialized) + head.len);
	return serialized;
}

Datum
detmphf_agg_serialize(PG_FUNCTION_ARGS)
{
	(void) aggregate_context(fcinfo);
	PG_RETURN_BYTEA_P(serialize((State *) PG_GETARG_POINTER(0)));
}

Datum
detmphf_agg_deserialize(PG_FUNCTION_ARGS)
{
	State *state = palloc0(sizeof(State));

	(void) aggregate_context(fcinfo);
	state->serialized = PG_GETARG_BYTEA_PP(0);
	PG_RETURN_POINTER(state);
}

/* Leaves the second state unchanged.  Raises an error if the options or the stored types differ. */
Datum
detmphf_agg_combine(PG_FUNCTION_ARGS)
{
	MemoryContext context = aggregate_context(fcinfo);
	State *state = PG_ARGISNULL(0) ? NULL : (State *) PG_GETARG_POINTER(0);

	if (!PG_ARGISNULL(1))
	{
		const State *other = (const State *) PG_GETARG_POINTER(1);
		bytea *serialized = other->serialized ? other->serialized : serialize(other);
		StringInfoData in = {.data = VARDATA_ANY(serialized), .len = (int32) VARSIZE_ANY_EXHDR(serialized)};
		Recipe recipe;

		pq_copymsgbytes(&in, (char *) &recipe, sizeof(Recipe));
		if (state == NULL)
			state = create_state(context, recipe, receive_counted(&in));
		else
			check_same_options(state, receive_counted(&in));
		codec_merge_stored_type(state->collector->keys, receive_counted(&in));
		if (state->collector->payloads != NULL)
			codec_merge_stored_type(state->collector->payloads, receive_counted(&in));
		dm_key_list_add_flat(&state->collector->list,
							 (dm_bytes){(const uint8 *) in.data + in.cursor, in.len - in.cursor});
	}
	fcinfo->isnull = state == NULL;
	PG_RETURN_POINTER(state);
}
