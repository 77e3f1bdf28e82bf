/*
 * The driver of exact selection, which fixes the multiplier a bit at a time.
 *
 * Level i votes on bit j when i + j is a bit of the hash.  So it is opened at
 * j = u - s - i, and closed when i + j reaches u or when it has no pairs left.
 */
#include "core/select/exact/exact.h"

#include <string.h>

#include "core/base/sort.h"

/* Neighbour levels are read this many at a time, as one word. */
#define LEVELS_AT_ONCE 8

/*
 * Returns a new array of the words, in which those that share their low bits lie
 * together.  DM_SEARCH_PADDING zeros follow them.
 */
static uint64_t *
sort_by_reversed_bits(dm_env *env, const uint64_t *words, size_t count)
{
	uint64_t *sorted = dm_alloc(env, (uint64_t) count + DM_SEARCH_PADDING, sizeof(uint64_t));

	for (size_t i = 0; i < count; i++)
	{
		sorted[i] = dm_reverse_bits(words[i]);
		dm_poll_at(env, i);
	}
	memset(sorted + count, 0, DM_SEARCH_PADDING * sizeof(uint64_t));
	dm_sort_words(env, sorted, NULL, count);
	for (size_t i = 0; i < count; i++)
	{
		sorted[i] = dm_reverse_bits(sorted[i]);
		dm_poll_at(env, i);
	}
	return sorted;
}

/*
 * Entry i is the level of sorted words i - 1 and i.  The entries at and beyond
 * the ends are 0, which ends a group of any level.  The block that holds them
 * starts LEVELS_AT_ONCE before the result.
 */
static uint8_t *
find_neighbour_levels(dm_env *env, const uint64_t *sorted, size_t count)
{
	uint8_t *levels =
		(uint8_t *) dm_alloc_zero(env, (uint64_t) count + 2 * (uint64_t) LEVELS_AT_ONCE, 1) + LEVELS_AT_ONCE;

	for (size_t i = 1; i < count; i++)
	{
		/* No level of bit 63 is ever opened. */
		levels[i] = (uint8_t) __builtin_ctzll((sorted[i - 1] ^ sorted[i]) | (UINT64_C(1) << 63));
		dm_poll_at(env, i);
	}
	return levels;
}

/* The top bit of each of these bytes that is not above the index, and so ends a group of that level. */
DM_INLINE uint64_t
group_ends(const uint8_t *neighbour_levels, uint32_t index)
{
	return (DM_EACH_BYTE * (0x80 + index) - dm_load64(neighbour_levels)) & DM_EACH_BYTE << 7;
}

/* A group has one pair of neighbours of its own level, and the others are of higher levels. */
static void
open_level(dm_search *search, const dm_refiner *refiner, dm_level *level, const uint8_t *neighbour_levels,
		   size_t count)
{
	const uint32_t index = level->index;

	for (size_t at = 1; at < count;)
	{
		size_t reach = count - at < DM_SEARCH_SLICE ? count - at : DM_SEARCH_SLICE;
		const uint8_t *found = memchr(neighbour_levels + at, (int32_t) index, reach);

		if (found == NULL)
		{
			at += dm_search_slice(search, reach);
			continue;
		}

		size_t middle = (size_t) (found - neighbour_levels);
		size_t begin = middle;
		uint64_t ends;

		for (; (ends = group_ends(neighbour_levels + begin - LEVELS_AT_ONCE, index)) == 0;
			 begin -= LEVELS_AT_ONCE)
			dm_poll_at(search->env, begin / LEVELS_AT_ONCE);
		begin -= (size_t) __builtin_clzll(ends) / 8 + 1;
		for (at = middle + 1; (ends = group_ends(neighbour_levels + at, index)) == 0; at += LEVELS_AT_ONCE)
			dm_poll_at(search->env, at / LEVELS_AT_ONCE);
		at += (size_t) __builtin_ctzll(ends) / 8;
		refiner->add_group(
			search, level,
			(dm_group){(uint32_t) begin, (uint32_t) (middle - begin), (uint32_t) (at - middle)});
	}
	if (refiner->finish_groups != NULL)
		refiner->finish_groups(search, level);
}

static void
release_runs(dm_search *search, dm_level *level)
{
	dm_pool_give(&search->word_pool, level->words);
	dm_pool_give(&search->run_pool, level->runs);
	level->words = NULL;
	level->runs = NULL;
	level->run_count = 0;
}

static void
advance_level(dm_search *search, const dm_refiner *refiner, dm_level *level, uint32_t word_bits)
{
	level->vote = dm_sum_of(0);
	if (level->run_count == 0 && level->pairs.newest == NULL)
		return;

	bool settled = level->index + search->open_bit >= word_bits;

	if (settled)
		dm_pairs_clear(&search->pair_pool, &level->pairs);
	else
		refiner->refine(search, level);
	if (settled || level->run_count == 0)
		release_runs(search, level);
}

/*
 * Is the weighted sum of the votes positive?  It can need 190 bits, but its
 * sign does not: going up the levels, the bits shifted out matter only in
 * whether any was set.
 */
static bool
one_is_cheaper(const dm_level *levels, uint32_t count, uint32_t weight_bits)
{
	dm_uint128 total = dm_sum_of(0);
	uint64_t shifted_out = 0;

	for (uint32_t i = 0; i < count; i++)
	{
		shifted_out |= dm_sum_shift_down(&total, weight_bits);
		dm_sum_add(&total, levels[i].vote);
	}
	return dm_sum_sign(total) > 0 || (dm_sum_sign(total) == 0 && shifted_out != 0);
}

uint64_t
dm_select_multiplier(dm_env *env, const dm_refiner *refiner, const uint64_t *words, size_t count,
					 uint32_t word_bits, uint32_t hash_bits)
{
	DM_ASSERT(count >= 2 && hash_bits > 0 && hash_bits < word_bits);

	uint64_t *sorted = sort_by_reversed_bits(env, words, count);
	uint8_t *neighbour_levels = find_neighbour_levels(env, sorted, count);
	dm_search search = {
		.env = env,
		.words = sorted,
		.dropped_bits = word_bits - hash_bits,
		.open_bit = 1,
		.multiplier = 1,
		.word_pool = {env, (uint64_t) count * sizeof(uint64_t), NULL},
		.run_pool = {env, (uint64_t) (count / refiner->run_min_keys + 1) * refiner->run_bytes, NULL},
		.pair_pool = dm_pairs_pool(env, count),
	};
	dm_level levels[64];
	uint32_t lowest = search.dropped_bits;

	while (search.open_bit < word_bits)
	{
		if (lowest > 0)
		{
			lowest--;
			levels[lowest] = (dm_level){.index = lowest};
			open_level(&search, refiner, &levels[lowest], neighbour_levels, count);
		}
		search.earlier_multiplier = search.multiplier;
		if (one_is_cheaper(levels + lowest, search.dropped_bits - lowest, refiner->weight_bits))
			search.multiplier |= UINT64_C(1) << search.open_bit;
		search.open_bit++;

		/* The oldest go first, since they have memory to give back. */
		for (uint32_t i = search.dropped_bits; i > lowest; i--)
			advance_level(&search, refiner, &levels[i - 1], word_bits);
	}

	dm_pool_free(&search.word_pool);
	dm_pool_free(&search.run_pool);
	dm_pool_free(&search.pair_pool);
	dm_free(env, neighbour_levels - LEVELS_AT_ONCE);
	dm_free(env, sorted);
	return search.multiplier;
}
