/*
 * The double layout: the double displacement of Hagerup, Miltersen and Pagh,
 * "Deterministic Dictionaries".
 *
 * A hash without collisions splits each word into halves (f, g) of r bits.
 * The first table makes h = g ^ d1[f], which has at most C(n,2) / 2^r
 * collisions.  With 2^r at least sqrt(2) * n, that is few enough for the second
 * table to remove them all: the slot is f ^ d2[h].
 */
#include <inttypes.h>

#include "core/layout/xor_displacement.h"
#include "core/layout/section.h"

typedef struct double_state
{
	dm_prefix prefix;
	dm_displacement shape;
	const uint8_t *tables[2];
} double_state;

static dm_displacement
shape_for(uint32_t keys)
{
	uint32_t r = (dm_ceil_log2(2 * (uint64_t) keys * keys) + 1) / 2;

	return (dm_displacement){r, r, r};
}

static uint64_t
table_bytes(dm_displacement shape)
{
	return dm_packed_bytes((uint64_t) 1 << shape.range_bits, shape.entry_bits);
}

/* From (f, g) to (h, f), the form in which the second table takes a word. */
static inline uint64_t
first_round(dm_displacement shape, const uint8_t *table, uint64_t halves)
{
	return dm_displaced(shape, table, halves) << shape.rest_bits | halves >> shape.rest_bits;
}

static const dm_layout *
double_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	dm_displacement shape = shape_for(count);
	uint64_t bytes = DM_PREFIX_BYTES + 2 * table_bytes(shape);
	uint32_t tries = options->exact ? 0 : DM_DISPLACER_TRIES;
	dm_prefix prefix;

	dm_check_value_size(env, out->size + bytes);

	uint64_t *halves = dm_prefix_select(env, &prefix, options, words, count, 2 * shape.rest_bits);
	uint8_t *section = dm_packed_extend(env, out, bytes);
	uint8_t *table = section + DM_PREFIX_BYTES;

	dm_prefix_store(section, &prefix);
	for (uint32_t i = 0; i < count; i++)
	{
		halves[i] >>= 64 - prefix.hash.hash_bits;
		dm_poll_at(env, i);
	}
	dm_displace(env, shape, tries, halves, count, table);
	for (uint32_t i = 0; i < count; i++)
	{
		halves[i] = first_round(shape, table, halves[i]);
		dm_poll_at(env, i);
	}
	dm_displace(env, shape, tries, halves, count, table + table_bytes(shape));
	dm_free(env, halves);
	return &dm_layout_double;
}

static void
double_open(dm_env *env, dm_slot_map *function, dm_bytes section)
{
	dm_displacement shape = shape_for(function->keys);

	dm_section_exactly(env, section, DM_PREFIX_BYTES + 2 * table_bytes(shape));

	const uint8_t *table = section.data + DM_PREFIX_BYTES;
	double_state state = {
		.prefix = dm_prefix_load(env, section.data, 2 * shape.rest_bits),
		.shape = shape,
		.tables = {table, table + table_bytes(shape)},
	};

	function->slots = (uint64_t) 1 << shape.range_bits;
	function->state = memcpy(dm_alloc(env, 1, sizeof(state)), &state, sizeof(state));
}

static uint64_t
double_slot(const dm_slot_map *function, uint64_t word)
{
	const double_state *state = function->state;
	uint64_t halves = dm_hash_apply(state->prefix.permute, &state->prefix.hash, word);

	return dm_displaced(state->shape, state->tables[1], first_round(state->shape, state->tables[0], halves));
}

static void
double_slot_many(const dm_slot_map *function, const uint64_t *words, size_t count, uint64_t *slots)
{
	const double_state state = *(const double_state *) function->state;

	for (size_t begin = 0; begin < count; begin += DM_PREFETCH_WORDS)
	{
		size_t end = dm_batch_end(begin, count);

		for (size_t i = begin; i < end; i++)
		{
			slots[i] = dm_hash_apply(state.prefix.permute, &state.prefix.hash, words[i]);
			__builtin_prefetch(dm_displacement_address(state.shape, state.tables[0], slots[i]));
		}
		for (size_t i = begin; i < end; i++)
		{
			slots[i] = first_round(state.shape, state.tables[0], slots[i]);
			__builtin_prefetch(dm_displacement_address(state.shape, state.tables[1], slots[i]));
		}
		for (size_t i = begin; i < end; i++)
			slots[i] = dm_displaced(state.shape, state.tables[1], slots[i]);
	}
}

static void
double_describe(const dm_slot_map *function, dm_description *description)
{
	const double_state *state = function->state;

	description->dependent_loads = 2;
	dm_prefix_describe(&state->prefix, description);
	dm_describe(description, "entry_bits", "%" PRIu32, state->shape.entry_bits);
}

const dm_layout dm_layout_double = {
	.name = "double",
	.id = DM_LAYOUT_DOUBLE,
	.build = double_build,
	.open = double_open,
	.slot = double_slot,
	.slot_many = double_slot_many,
	.describe = double_describe,
};
