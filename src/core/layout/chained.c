/*
 * The chained layout: hashing with chaining, under one of Carter and Wegman's
 * universal hash functions.
 *
 * There are as many buckets as keys.  The records of a bucket lie together,
 * and a directory says where each bucket starts.  The hash is the first good
 * one from a fixed list.  Words chosen against that list make long chains, so
 * unlike the other layouts this one bounds no lookup.
 */
#include <inttypes.h>

#include "core/base/packed.h"
#include "core/layout/section.h"

#define MULTIPLIER_AT 0
#define ADDEND_AT 16
#define LONGEST_AT 32
#define DIRECTORY_AT 36

#define CANDIDATES 16

typedef struct chained_state
{
	dm_spread hash;
	uint32_t longest;
	uint32_t entry_bits;
	const uint8_t *directory;
} chained_state;

static dm_spread
hash_for(uint32_t keys)
{
	return (dm_spread){
		.parameters = {.family = &dm_spread_linear,
					   .modulus = DM_SPREAD_PRIME,
					   .shift = true,
					   .strided = true},
		.bins = keys,
	};
}

static uint32_t
entry_bits_for(uint32_t keys)
{
	return dm_ceil_log2((uint64_t) keys + 1);
}

static uint64_t
section_bytes(uint32_t keys)
{
	return DIRECTORY_AT + dm_packed_bytes((uint64_t) keys + 1, entry_bits_for(keys));
}

/* Makes the hash this candidate, fills in each bucket's size, and returns the collisions. */
static uint64_t
count_buckets(dm_env *env, dm_spread *hash, uint32_t candidate, const uint64_t *words, uint32_t count,
			  uint32_t *sizes)
{
	uint64_t collisions = 0;

	dm_spread_linear.candidate(&hash->parameters, candidate);
	dm_zero(env, sizes, (size_t) count * sizeof(uint32_t));
	for (size_t begin = 0; begin < count; begin += DM_PREFETCH_WORDS)
	{
		size_t end = dm_batch_end(begin, count);
		uint32_t *size_of[DM_PREFETCH_WORDS];

		for (size_t i = begin; i < end; i++)
		{
			size_of[i - begin] = &sizes[dm_spread_linear.bin(hash, words[i])];
			__builtin_prefetch(size_of[i - begin]);
			dm_poll_at(env, i);
		}
		for (size_t i = begin; i < end; i++)
			collisions += (*size_of[i - begin])++;
	}
	return collisions;
}

/*
 * The family's mean is below n / 2 collisions, so more than half of its members
 * have fewer than n.  Takes the first such candidate, or else the best.
 */
static void
choose_hash(dm_env *env, dm_spread *hash, const uint64_t *words, uint32_t count, uint32_t *sizes)
{
	uint32_t best = 0;
	uint64_t fewest = UINT64_MAX;

	for (uint32_t candidate = 0; candidate < CANDIDATES; candidate++)
	{
		uint64_t collisions = count_buckets(env, hash, candidate, words, count, sizes);

		if (collisions < count)
			return;
		if (collisions < fewest)
		{
			best = candidate;
			fewest = collisions;
		}
	}
	count_buckets(env, hash, best, words, count, sizes);
}

static const dm_layout *
chained_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	(void) options;
	dm_check_value_size(env, out->size + section_bytes(count));

	dm_spread hash = hash_for(count);
	uint32_t *sizes = dm_alloc(env, count, sizeof(uint32_t));

	choose_hash(env, &hash, words, count, sizes);

	uint8_t *section = dm_packed_extend(env, out, section_bytes(count));
	uint32_t entry_bits = entry_bits_for(count);
	uint32_t longest = 0;

	for (uint32_t bucket = 0, end = 0; bucket < count; bucket++)
	{
		end += sizes[bucket];
		dm_packed_set(section + DIRECTORY_AT, entry_bits, bucket + 1, end);
		if (sizes[bucket] > longest)
			longest = sizes[bucket];
		dm_poll_at(env, bucket);
	}
	dm_uint128_store(section + MULTIPLIER_AT, hash.parameters.multiplier);
	dm_uint128_store(section + ADDEND_AT, hash.parameters.addend);
	dm_store32(section + LONGEST_AT, longest);
	dm_free(env, sizes);
	return &dm_layout_chained;
}

static void
chained_open(dm_env *env, dm_slot_map *map, dm_bytes section)
{
	dm_section_exactly(env, section, section_bytes(map->keys));

	chained_state state = {
		.hash = hash_for(map->keys),
		.longest = dm_load32(section.data + LONGEST_AT),
		.entry_bits = entry_bits_for(map->keys),
		.directory = section.data + DIRECTORY_AT,
	};

	state.hash.parameters.multiplier = dm_uint128_load(section.data + MULTIPLIER_AT);
	state.hash.parameters.addend = dm_uint128_load(section.data + ADDEND_AT);
	dm_spread_check_member(env, DM_ERROR_DAMAGED, &state.hash.parameters, state.hash.bins);
	map->slots = map->keys;
	map->state = memcpy(dm_alloc(env, 1, sizeof(state)), &state, sizeof(state));
}

static inline uint64_t
start_of(const chained_state *state, uint64_t bucket)
{
	return dm_packed_get(state->directory, state->entry_bits, bucket);
}

static uint64_t
chained_chain(const dm_slot_map *map, uint64_t word, uint64_t *first)
{
	const chained_state *state = map->state;
	uint64_t bucket = dm_spread_linear.bin(&state->hash, word);
	uint64_t begin = start_of(state, bucket);
	uint64_t end = start_of(state, bucket + 1);
	bool has_words = begin < end && end <= map->slots;

	*first = has_words ? begin : 0;
	return has_words ? end - begin : 0;
}

static uint64_t
chained_slot(const dm_slot_map *map, uint64_t word)
{
	uint64_t first;

	chained_chain(map, word, &first);
	return first;
}

static void
chained_verify(dm_env *env, const dm_slot_map *map)
{
	const chained_state *state = map->state;
	uint64_t longest = 0;

	if (start_of(state, 0) != 0 || start_of(state, map->keys) != map->keys)
		dm_fail_damaged(env, "The chains do not cover the slots.");
	for (uint64_t bucket = 0; bucket < map->keys; bucket++)
	{
		uint64_t begin = start_of(state, bucket);
		uint64_t end = start_of(state, bucket + 1);

		if (end < begin)
			dm_fail_damaged(env, "Chain %" PRIu64 " ends before it starts.", bucket);
		if (end - begin > longest)
			longest = end - begin;
		dm_poll_at(env, bucket);
	}
	if (longest != state->longest)
		dm_fail_damaged(env, "The longest chain has %" PRIu64 " keys, not %" PRIu32 ".", longest,
						state->longest);
}

static void
chained_describe(const dm_slot_map *map, dm_description *description)
{
	const chained_state *state = map->state;
	const dm_spread_parameters *parameters = &state->hash.parameters;

	description->family = dm_spread_linear.name;
	description->dependent_loads = 1;
	dm_describe(description, "multiplier", "%s", dm_uint128_print(parameters->multiplier).text);
	dm_describe(description, "addend", "%s", dm_uint128_print(parameters->addend).text);
	dm_describe(description, "modulus", "%s", dm_uint128_print(parameters->modulus).text);
	dm_describe(description, "buckets", "%" PRIu32, map->keys);
	dm_describe(description, "longest_chain", "%" PRIu32, state->longest);
}

const dm_layout dm_layout_chained = {
	.name = "chained",
	.id = DM_LAYOUT_CHAINED,
	.build = chained_build,
	.open = chained_open,
	.slot = chained_slot,
	.chain = chained_chain,
	.verify = chained_verify,
	.describe = chained_describe,
};
