/*
 * The displace layout: a minimal perfect hash function with one table read,
 * built in near-linear time from any words.  It is Algorithm 8 of Manuel
 * Stoeckl, "Slightly more practical deterministic static dictionaries".
 *
 * The first hash shortens the words without collisions.  The second permutes
 * the short words so that few share their top bits, which name a bucket.
 */
#include <inttypes.h>

#include "core/layout/prefix.h"
#include "core/layout/xor_displacement.h"
#include "core/select/select.h"

#define SECOND_HASH_AT DM_PREFIX_BYTES
#define MINIMAL_AT (SECOND_HASH_AT + DM_HASH_BYTES)
#define TABLE_AT (MINIMAL_AT + 1)

/* All of this follows from the number of keys, so none of it is stored. */
typedef struct sizes
{
	uint32_t short_bits;  /* the paper's s */
	uint32_t bucket_bits; /* t */
	dm_displacement_widths widths;
	uint64_t bytes;
} sizes;

typedef struct displace_state
{
	dm_prefix first;
	dm_hash second;
	dm_displacement_widths widths;
	bool minimal;
	const uint8_t *table;
} displace_state;

static sizes
sizes_for(uint32_t keys, const dm_family *family, bool minimal)
{
	/* A lone key is sized as a pair, so that no hash has to work on 0 bits. */
	uint64_t n = keys < 2 ? 2 : keys;
	uint64_t pairs = family->factor * (n * (n - 1) / 2);
	uint32_t s = dm_ceil_log2(pairs + 1);
	uint32_t r = minimal ? dm_ceil_log2(n + 1) - 1 : dm_ceil_log2(n);
	uint32_t t = dm_ceil_log2(pairs) + 2 - r;
	uint32_t entry_bits = dm_ceil_log2(keys);

	if (t > s)
		t = s;
	return (sizes){s, t, {s - t, r, entry_bits}, TABLE_AT + dm_packed_bytes((uint64_t) 1 << t, entry_bits)};
}

static const dm_layout *
displace_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	sizes size = sizes_for(count, options->family, options->minimal);
	dm_prefix first;

	dm_check_value_size(env, out->size + size.bytes);

	uint64_t *hashed = dm_prefix_select(env, &first, options, words, count, size.short_bits);

	for (uint32_t i = 0; i < count; i++)
	{
		hashed[i] >>= 64 - size.short_bits;
		dm_poll_at(env, i);
	}

	dm_hash second =
		dm_select(env, options->family, options->exact, hashed, count, size.short_bits, size.bucket_bits);

	for (uint32_t i = 0; i < count; i++)
	{
		hashed[i] = dm_hash_permuted(first.permute, &second, hashed[i]);
		dm_poll_at(env, i);
	}

	uint8_t *section = dm_packed_extend(env, out, size.bytes);

	dm_prefix_store(section, &first);
	dm_hash_store(section + SECOND_HASH_AT, &second);
	section[MINIMAL_AT] = options->minimal;
	dm_displace(env, size.widths, options->exact ? 0 : DM_DISPLACER_TRIES, hashed, count, section + TABLE_AT);
	dm_free(env, hashed);
	return &dm_layout_displace;
}

static void
displace_open(dm_env *env, dm_slot_map *map, dm_bytes section)
{
	dm_section_at_least(env, section, TABLE_AT);

	/* The sizes depend on the family, and the addend's range on the sizes. */
	const dm_family *family = dm_prefix_load(env, section.data, 0).family;
	bool minimal = dm_section_flag(env, section.data + MINIMAL_AT, "minimal");
	sizes size = sizes_for(map->keys, family, minimal);

	dm_section_exactly(env, section, size.bytes);

	displace_state state = {
		.first = dm_prefix_load(env, section.data, size.short_bits),
		.second = dm_hash_load(env, section.data + SECOND_HASH_AT, family, size.short_bits, size.bucket_bits),
		.widths = size.widths,
		.minimal = minimal,
		.table = section.data + TABLE_AT,
	};

	map->slots = minimal ? map->keys : (uint64_t) 1 << size.widths.entry_bits;
	map->state = memcpy(dm_alloc(env, 1, sizeof(state)), &state, sizeof(state));
}

static inline uint64_t
hash_word(const displace_state *state, uint64_t word)
{
	dm_permute_fn permute = state->first.permute;

	return dm_hash_permuted(permute, &state->second, dm_hash_apply(permute, &state->first.hash, word));
}

static uint64_t
displace_slot(const dm_slot_map *map, uint64_t word)
{
	const displace_state *state = map->state;

	return dm_clamp_slot(map, dm_displaced(state->widths, state->table, hash_word(state, word)));
}

static void
displace_slot_many(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots)
{
	const displace_state state = *(const displace_state *) map->state;

	for (size_t begin = 0; begin < count; begin += DM_PREFETCH_WORDS)
	{
		size_t end = dm_batch_end(begin, count);

		for (size_t i = begin; i < end; i++)
		{
			slots[i] = hash_word(&state, words[i]);
			__builtin_prefetch(dm_displacement_address(state.widths, state.table, slots[i]));
		}
		for (size_t i = begin; i < end; i++)
			slots[i] = dm_clamp_slot(map, dm_displaced(state.widths, state.table, slots[i]));
	}
}

static void
displace_describe(const dm_slot_map *map, dm_description *description)
{
	const displace_state *state = map->state;

	description->dependent_loads = 1;
	dm_prefix_describe(&state->first, description);
	dm_describe(description, "second_multiplier", "%" PRIu64, state->second.multiplier);
	dm_describe(description, "second_addend", "%" PRIu64, state->second.addend);
	dm_describe(description, "buckets", "%" PRIu64, (uint64_t) 1 << state->second.hash_bits);
	dm_describe(description, "entry_bits", "%" PRIu32, state->widths.entry_bits);
	dm_describe(description, "minimal", "%s", state->minimal ? "true" : "false");
}

const dm_layout dm_layout_displace = {
	.name = "displace",
	.id = DM_LAYOUT_DISPLACE,
	.build = displace_build,
	.open = displace_open,
	.slot = displace_slot,
	.slot_many = displace_slot_many,
	.describe = displace_describe,
};
