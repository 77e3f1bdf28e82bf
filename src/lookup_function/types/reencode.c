/*
 * Builds a dictionary from the converted entries of another.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/builtins.h"
#include "utils/memutils.h"

#include "lookup_function/definition/options.h"
#include "lookup_function/types/field_order.h"
#include "lookup_function/types/reencode.h"
#include "lookup_function/types/type_walk.h"
#include "pg/base/host.h"
#include "pg/base/settings.h"
#include "pg/value/collector.h"

/* One pass over the entries of a dictionary. */
typedef struct Pass
{
	Reader *reader;
	StoredType *key_type;
	StoredType *payload_type; /* NULL for a set */
	Conversion *keys;
	Conversion *payloads; /* NULL for a set */
} Pass;

/* A field that is added deep within a type gets a codec of its own, which knows nothing of its depth. */
static void
check_depth(const StoredType *stored, int32 depth)
{
	codec_check_depth(depth);
	for (int32 i = 0; i < stored->part_count; i++)
		check_depth(&stored->parts[i], depth + 1);
}

/* Plans the conversions, and gives the pass the stored types that they lead to. */
static Pass
start_pass(const Definition *definition, const Change *change, const ConversionOptions *options)
{
	Pass pass = {.reader = reader_open(definition->dictionary, false, InvalidOid, InvalidOid, InvalidOid)};
	ConversionOptions *key_options = palloc(sizeof(ConversionOptions));

	*key_options = (ConversionOptions){.function = options->function, .role = CODEC_KEY};
	pass.key_type = stored_type_from_bytes(pass.reader->value.key_type);
	pass.keys = conversion_plan(key_options, change->key, pass.key_type);
	check_depth(pass.key_type, 0);
	if (pass.reader->value.kind == DM_KIND_DICTIONARY)
	{
		pass.payload_type = stored_type_from_bytes(pass.reader->value.payload_type);
		pass.payloads = conversion_plan(options, change->result, pass.payload_type);
		check_depth(pass.payload_type, 0);
	}
	return pass;
}

/* Adds them to the list, unless that is NULL.  A key that is a word has a built-in type, and stays. */
static void
convert_entries(const Pass *pass, dm_key_list *list)
{
	const dm_value *value = &pass->reader->value;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);

	for (uint64 slot = 0; slot < value->map.slots; slot++)
	{
		dm_key key;
		dm_bytes payload;

		CHECK_FOR_INTERRUPTS();
		if (!dm_value_record(value, slot, &key, &payload))
			continue;
		key.bytes = conversion_run(pass->keys, key.bytes);
		payload = pass->payloads != NULL ? conversion_run(pass->payloads, payload) : DM_NULL_PAYLOAD;
		if (list != NULL)
			dm_key_list_add(list, key, payload);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
}

void
reencode_visit_names(Oid function, MapObjectName visit, void *argument)
{
	Change *change = change_read(function);

	if (change == NULL)
		return;

	Definition *definition = definition_read(function);
	ConversionOptions options = {
		.function = function, .role = CODEC_PAYLOAD, .map_name = visit, .map_argument = argument};

	field_order_apply(change, definition->source.field_order);

	Pass pass = start_pass(definition, change, &options);

	convert_entries(&pass, NULL);
}

Definition *
reencode_definition(const Definition *definition, const Change *change, const ConversionOptions *options)
{
	MemoryContext work =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf reencode", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	Pass pass = start_pass(definition, change, options);
	const dm_value *old = &pass.reader->value;
	dm_env env;
	dm_options build_options;
	dm_key_list list;
	dm_buffer out = {0};
	dm_conflict conflict;

	host_init(&env, work);
	env.memory_limit = (uint64) setting_build_memory_limit * 1024;
	collector_parse_options(
		&env, &build_options, old->kind, 0,
		cstring_to_text(function_options_parse(definition->source.options).for_dictionary));
	dm_key_list_init(&list, &env, old->signature.method != DM_SIGNATURE_NONE, pass.payloads != NULL);
	convert_entries(&pass, &list);
	if (!dm_build(&list, &build_options, stored_type_to_bytes(pass.key_type),
				  pass.payloads != NULL ? stored_type_to_bytes(pass.payload_type) : DM_NULL_PAYLOAD, &out,
				  &conflict))
		change_refuse(definition->function, "Two keys with different results would become one key.",
					  "Keep one of them in the function's source, and refresh the function first.");
	MemoryContextSwitchTo(caller);

	Definition *copy = palloc(sizeof(Definition));
	uint8 *bytes = memcpy(palloc(out.size), out.data, out.size);

	*copy = *definition;
	copy->dictionary = (dm_bytes){bytes, out.size};
	copy->summary = dictionary_summarize(copy->dictionary, false);
	MemoryContextDelete(work);
	return copy;
}

static bool
has_changed_types(Oid function)
{
	if (!TransactionIdIsValid(GetTopTransactionIdIfAny()))
		return false;

	Declaration *declaration = declaration_read(function, NULL);

	return declaration != NULL && type_walk_finds_write(declaration->types, declaration->since);
}

const Definition *
reencode_if_needed(const Definition *definition)
{
	const char *order = definition->source.field_order;

	/* A restore with event triggers turned off leaves the fields in the order of the dump. */
	if ((order == NULL || order[0] == '\0') && !has_changed_types(definition->function))
		return definition;

	Change *change = change_read(definition->function);

	if (change == NULL)
		return definition;
	field_order_apply(change, order);
	if (change_difference(change, NULL) < DIFFERENCE_ENCODING)
		return definition;
	return reencode_definition(definition, change,
							   &(ConversionOptions){.function = definition->function, .role = CODEC_PAYLOAD});
}
