/*
 * Turns a key list into the bytes of a value: header, types, layout and records.
 */
#include "core/value/builder.h"

#include "core/keys/distinct_unsorted.h"

typedef struct build
{
	dm_env *env;
	const dm_options *options;
	dm_buffer *out;
	size_t start;		  /* of the value, in out */
	size_t section_start; /* of the layout's section */
	const dm_layout *layout;
	dm_signature signature;
} build;

/*
 * Appends the header and the two types.  Of the header, it fills in only what is known
 * before the layout is built.
 */
static void
start_value(build *state, dm_bytes key_type, dm_bytes payload_type)
{
	if (key_type.size > UINT16_MAX || payload_type.size > UINT16_MAX)
		dm_fail(state->env, DM_ERROR_LIMIT, "type has too many fields for a detmphf value", NULL,
				"The limit on the description of a type is %d bytes.", UINT16_MAX);

	uint8_t *header = dm_buffer_extend(state->env, state->out, DM_HEADER_BYTES);

	dm_put_bytes(header, (dm_bytes){(const uint8_t *) DM_MAGIC, DM_AT_FORMAT});
	header[DM_AT_FORMAT] = DM_FORMAT;
	header[DM_AT_KIND] = (uint8_t) state->options->kind;
	dm_store16(header + DM_AT_KEY_TYPE_SIZE, (uint16_t) key_type.size);
	dm_store16(header + DM_AT_PAYLOAD_TYPE_SIZE, (uint16_t) payload_type.size);
	dm_buffer_append(state->env, state->out, key_type);
	dm_buffer_append(state->env, state->out, payload_type);
	state->section_start = state->out->size;
}

static void
append_records(const build *state, const dm_key_list *list)
{
	dm_buffer *out = state->out;
	size_t section_end = out->size;
	dm_slot_map map = {.layout = state->layout, .keys = list->count};

	/* A layout may read a little past its section. */
	dm_buffer_extend(state->env, out, DM_TRAILER_BYTES);
	out->size = section_end;
	state->layout->open(state->env, &map,
						(dm_bytes){out->data + state->section_start, section_end - state->section_start});
	dm_records_build(list, &map, out, state->start);
	dm_free(state->env, map.state);
}

/* Once the layout's section is written for these keys. */
static void
finish_value(const build *state, const dm_key_list *list)
{
	dm_buffer *out = state->out;
	size_t section_bytes = out->size - state->section_start;

	if (list->count > 0 && dm_kind_has_records(state->options->kind))
		append_records(state, list);
	dm_buffer_extend(state->env, out, DM_TRAILER_BYTES);

	uint8_t *header = out->data + state->start;

	header[DM_AT_LAYOUT] = (uint8_t) state->layout->id;
	header[DM_AT_SIGNATURE] = (uint8_t) state->signature.method;
	dm_store32(header + DM_AT_SIZE, (uint32_t) (out->size - state->start));
	dm_store32(header + DM_AT_KEYS, list->count);
	dm_store64(header + DM_AT_SIGNATURE_PARAMETER, state->signature.parameter);
	dm_store32(header + DM_AT_SECTION_SIZE, (uint32_t) section_bytes);
	dm_value_seal(header, out->size - state->start);
}

/*
 * A layout that takes words in any order finds out for itself whether any repeats.
 * That wastes an attempt, so a sample looks for frequent repeats first.
 */
static bool
build_unsorted(const build *state, dm_key_list *list)
{
	const dm_layout *layout = state->layout;
	dm_unsorted given = {.words = list->words, .count = list->count};

	if (state->options->polynomial || layout->try_unsorted == NULL)
		return false;
	if (!dm_sample_has_repeat(list) && layout->try_unsorted(state->env, given, state->out))
		return true;

	dm_unsorted left = dm_drop_repeats_unsorted(list);
	bool built = left.count < given.count && layout->try_unsorted(state->env, left, state->out);

	dm_free(state->env, left.begins);
	return built;
}

static void
build_distinct(build *state, const dm_key_list *list)
{
	dm_key_list signed_anew;
	bool borrowed = list->long_keys &&
					dm_choose_signature(list, state->options->polynomial, &state->signature, &signed_anew);

	if (borrowed)
		list = &signed_anew;
	state->layout = state->layout->build(state->env, state->options, list->words, list->count, state->out);
	finish_value(state, list);
	if (borrowed)
		dm_key_list_free(&signed_anew);
}

bool
dm_build(dm_key_list *list, const dm_options *options, dm_bytes key_type, dm_bytes payload_type,
		 dm_buffer *out, dm_conflict *conflict)
{
	DM_ASSERT(list->has_payloads == (options->kind == DM_KIND_DICTIONARY));

	build state = {
		.env = list->env,
		.options = options,
		.out = out,
		.start = out->size,
		.layout = options->layout,
		.signature = {list->long_keys ? DM_SIGNATURE_XXH3 : DM_SIGNATURE_NONE, 0},
	};

	if (options->polynomial && !list->long_keys)
		dm_fail(state.env, DM_ERROR_OPTION, "option \"signature\" does not apply to keys of this type",
				"Leave the option out, or use signature=auto.",
				"A key of at most 64 bits needs no signature.");
	start_value(&state, key_type, payload_type);

	/* An aggregate over no rows never sees its options, so they must not matter. */
	if (list->count == 0 && options->kind != DM_KIND_SPREAD)
	{
		state.layout = dm_layouts[0];
		finish_value(&state, list);
	}
	else if (build_unsorted(&state, list))
		finish_value(&state, list);
	else if (dm_drop_repeats(list, conflict))
		build_distinct(&state, list);
	else
		return false;
	return true;
}
