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

#include "core/layout/prefix.h"
#include "core/layout/xor_displacement.h"

typedef struct double_state
{
	dm_prefix prefix;
	dm_displacement_widths widths;
	const uint8_t *tables[2];
} double_state;

static dm_displacement_widths
shape_for(uint32_t keys)
{
	uint32_t r = (dm_ceil_log2(2 * (uint64_t) keys * keys) + 1) / 2;

	return (dm_displacement_widths){r, r, r};
}

static uint64_t
table_bytes(dm_displacement_widths widths)
{
	return dm_packed_bytes((uint64_t) 1 << widths.range_bits, widths.entry_bits);
}

/* From (f, g) to (h, f), the form in which the second table takes a word. */
static inline uint64_t
first_round(dm_displacement_widths widths, const uint8_t *table, uint64_t halves)
{
	return dm_displaced(widths, table, halves) << widths.rest_bits | halves >> widths.rest_bits;
}

static const dm_layout *
double_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	dm_displacement_widths widths = shape_for(count);
	uint64_t bytes = DM_PREFIX_BYTES + 2 * table_bytes(widths);
	uint32_t tries = options->exact ? 0 : DM_DISPLACER_TRIES;
	dm_prefix prefix;

	dm_check_value_size(env, out->size + bytes);

	uint64_t *halves = dm_prefix_select(env, &prefix, options, words, count, 2 * widths.rest_bits);
	uint8_t *section = dm_packed_extend(env, out, bytes);
	uint8_t *table = section + DM_PREFIX_BYTES;

	dm_prefix_store(section, &prefix);
	for (uint32_t i = 0; i < count; i++)
	{
		halves[i] >>= 64 - prefix.hash.hash_bits;
		dm_poll_at(env, i);
	}
	dm_displace(env, widths, tries, halves, count, table);
	for (uint32_t i = 0; i < count; i++)
	{
		halves[i] = first_round(widths, table, halves[i]);
		dm_poll_at(env, i);
	}
	dm_displace(env, widths, tries, halves, count, table + table_bytes(widths));
	dm_free(env, halves);
	return &dm_layout_double;
}

static void
double_open(dm_env *env, dm_slot_map *map, dm_bytes section)
{
	dm_displacement_widths widths = shape_for(map->keys);

	dm_section_exactly(env, section, DM_PREFIX_BYTES + 2 * table_bytes(widths));

	const uint8_t *table = section.data + DM_PREFIX_BYTES;
	double_state state = {
		.prefix = dm_prefix_load(env, section.data, 2 * widths.rest_bits),
		.widths = widths,
		.tables = {table, table + table_bytes(widths)},
	};

	map->slots = (uint64_t) 1 << widths.range_bits;
	map->state = memcpy(dm_alloc(env, 1, sizeof(state)), &state, sizeof(state));
}

static uint64_t
double_slot(const dm_slot_map *map, uint64_t word)
{
	const double_state *state = map->state;
	uint64_t halves = dm_hash_apply(state->prefix.permute, &state->prefix.hash, word);

	return dm_displaced(state->widths, state->tables[1],
						first_round(state->widths, state->tables[0], halves));
}

static void
double_slot_many(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots)
{
	const double_state state = *(const double_state *) map->state;

	for (size_t begin = 0; begin < count; begin += DM_PREFETCH_WORDS)
	{
		size_t end = dm_batch_end(begin, count);

		for (size_t i = begin; i < end; i++)
		{
			slots[i] = dm_hash_apply(state.prefix.permute, &state.prefix.hash, words[i]);
			__builtin_prefetch(dm_displacement_address(state.widths, state.tables[0], slots[i]));
		}
		for (size_t i = begin; i < end; i++)
		{
			slots[i] = first_round(state.widths, state.tables[0], slots[i]);
			__builtin_prefetch(dm_displacement_address(state.widths, state.tables[1], slots[i]));
		}
		for (size_t i = begin; i < end; i++)
			slots[i] = dm_displaced(state.widths, state.tables[1], slots[i]);
	}
}

static void
double_describe(const dm_slot_map *map, dm_description *description)
{
	const double_state *state = map->state;

	description->dependent_loads = 2;
	dm_prefix_describe(&state->prefix, description);
	dm_describe(description, "entry_bits", "%" PRIu32, state->widths.entry_bits);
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
