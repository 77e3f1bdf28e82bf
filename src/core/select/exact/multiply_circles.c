/*
 * Exact selection for oms and oma.
 *
 * A level's runs are circles: the products of one group's keys, each key first
 * shifted down by the level, in order of their bits below the open one.  Two
 * keys can still collide if one is even, one odd, and one lies less than a
 * window ahead of the other.  Such a pair votes 1 if the open bit of its
 * difference is 0, and -1 if not.  Under oma the vote is multiplied by the
 * window less the gap.
 *
 * Only products are stored.  An odd multiplier has an inverse, so one
 * multiplication takes them from each multiplier to the next.
 */
#include <string.h>

#include "core/base/sort.h"
#include "core/select/exact/multiply_sweep.h"

/* A new group with no more pairs a key than this is listed without being sorted. */
#define GROUP_MAX_PAIRS_PER_KEY 3
/* A circle is listed once its windows hold no more keys than this on average. */
#define LIST_MAX_WINDOW_KEYS 5

typedef struct circle
{
	uint32_t begin;
	uint32_t count;
} circle;

DM_INLINE dm_geometry
geometry_of(const dm_search *search, const dm_level *level, bool weighted)
{
	return (dm_geometry){search->open_bit, (UINT64_C(1) << search->open_bit) - 1,
						 UINT64_C(1) << (search->dropped_bits - level->index), weighted};
}

/* The difference is odd, so what is left of the window is below 2^63. */
DM_INLINE dm_uint128
vote_of_pair(dm_geometry geometry, uint64_t difference)
{
	int64_t weight = geometry.weighted ? (int64_t) ((0 - difference) & (geometry.window - 1)) : 1;

	return dm_sum_of(dm_open_sign(geometry, difference) * weight);
}

/* Lists each key's odd differences from the keys less than a window behind it. */
static void
list_circle(dm_search *search, dm_level *level, dm_geometry geometry, const uint64_t *products, size_t count)
{
	const uint64_t beyond_window = geometry.position_mask & ~(geometry.window - 1);
	uint64_t *batch = dm_pairs_reserve(&search->pair_pool, &level->pairs);
	size_t size = 0;

	for (size_t ahead = 0; ahead < count; ahead++)
	{
		uint64_t product = products[ahead];

		for (size_t behind = (ahead > 0 ? ahead : count) - 1; behind != ahead;
			 behind = (behind > 0 ? behind : count) - 1)
		{
			uint64_t difference = product - products[behind];

			if (difference & beyond_window)
				break;
			batch[size] = difference;
			size += difference & 1;
			if (dm_unlikely(size == DM_PAIRS_BATCH))
			{
				dm_pairs_commit(&level->pairs, dm_search_slice(search, size));
				batch = dm_pairs_reserve(&search->pair_pool, &level->pairs);
				size = 0;
			}
		}
		dm_poll_at(search->env, ahead);
	}
	dm_pairs_commit(&level->pairs, size);
}

/* Takes the circle's vote, and keeps it either as a run or as pairs. */
static void
keep_circle(dm_search *search, dm_level *level, bool weighted, circle run)
{
	const uint64_t *products = level->words + run.begin;
	dm_geometry geometry = geometry_of(search, level, weighted);
	uint64_t neighbours = dm_sweep_circle(search, level, geometry, products, run.count);

	if (neighbours <= (uint64_t) LIST_MAX_WINDOW_KEYS * run.count)
		list_circle(search, level, geometry, products, run.count);
	else
		((circle *) level->runs)[level->run_count++] = run;
}

/* In a new level the window is the whole circle, so each key of a pair is ahead of the other. */
DM_INLINE void
list_group(dm_search *search, dm_level *level, dm_geometry geometry, dm_group group)
{
	bool few_evens = group.evens <= group.odds;
	const uint64_t *rows = search->words + group.begin + (few_evens ? group.evens : 0);
	const uint64_t *columns = search->words + group.begin + (few_evens ? 0 : group.evens);
	size_t row_count = few_evens ? group.odds : group.evens;
	size_t column_count = few_evens ? group.evens : group.odds;
	const uint64_t multiplier = search->multiplier;
	const uint32_t shift = level->index;
	dm_uint128 vote = level->vote;

	for (size_t row = 0; row < row_count; row++)
	{
		uint64_t *batch = dm_pairs_reserve(&search->pair_pool, &level->pairs);

		for (size_t column = 0; column < column_count; column++)
		{
			uint64_t difference = multiplier * ((rows[row] - columns[column]) >> shift);

			batch[2 * column] = difference;
			batch[2 * column + 1] = 0 - difference;
			dm_sum_add(&vote, vote_of_pair(geometry, difference));
			dm_sum_add(&vote, vote_of_pair(geometry, 0 - difference));
		}
		dm_pairs_commit(&level->pairs, dm_search_slice(search, 2 * column_count));
	}
	level->vote = vote;
}

/* For bits from 1 to 63. */
static inline uint64_t
rotate_right(uint64_t word, uint32_t bits)
{
	return (word >> bits) | (word << (64 - bits));
}

DM_INLINE void
add_group(dm_search *search, dm_level *level, dm_group group, bool weighted)
{
	circle run = {group.begin, group.evens + group.odds};

	if ((uint64_t) group.evens * group.odds <= (uint64_t) GROUP_MAX_PAIRS_PER_KEY * run.count)
	{
		list_group(search, level, geometry_of(search, level, weighted), group);
		return;
	}
	if (level->words == NULL)
	{
		level->words = dm_pool_take(&search->word_pool);
		level->runs = dm_pool_take(&search->run_pool);
	}

	const uint64_t *words = search->words + run.begin;
	uint64_t *products = level->words + run.begin;

	/* The position goes to the top of the word to be sorted. */
	for (size_t i = 0; i < run.count; i++)
	{
		products[i] = rotate_right(search->multiplier * (words[i] >> level->index), search->open_bit);
		dm_poll_at(search->env, i);
	}
	dm_sort_words(search->env, products, NULL, run.count);
	for (size_t i = 0; i < run.count; i++)
	{
		products[i] = rotate_right(products[i], 64 - search->open_bit);
		dm_poll_at(search->env, i);
	}
	keep_circle(search, level, weighted, run);
}

/* What turns a product by the earlier multiplier into one by the present multiplier. */
static uint64_t
multiplier_ratio(const dm_search *search)
{
	uint64_t inverse = search->earlier_multiplier;

	/* An odd number is its own inverse in three bits, and Newton's step doubles them. */
	for (uint32_t bits = 3; bits < 64; bits *= 2)
		inverse *= 2 - search->earlier_multiplier * inverse;
	return search->multiplier * inverse;
}

/* The order round a circle twice as long is a stable partition by the bit just fixed. */
static void
double_circle(dm_search *search, uint64_t ratio, uint64_t *products, size_t count, uint64_t *scratch)
{
	const uint32_t fixed_bit = search->open_bit - 1;
	size_t highs = 0;

	for (size_t i = 0; i < count;)
		for (size_t stop = i + dm_search_slice(search, count - i); i < stop; i++)
		{
			uint64_t product = products[i] * ratio;

			products[i - highs] = product;
			scratch[highs] = product;
			highs += (product >> fixed_bit) & 1;
		}
	for (size_t at = 0, size; at < highs; at += size)
	{
		size = dm_search_slice(search, highs - at);
		memcpy(products + (count - highs) + at, scratch + at, size * sizeof(uint64_t));
	}
}

typedef struct pair_filter
{
	dm_search *search;
	dm_level *level;
	uint64_t ratio;
} pair_filter;

DM_INLINE size_t
filter_pairs(const pair_filter *filter, const uint64_t *differences, size_t count, uint64_t *kept,
			 bool weighted)
{
	const dm_geometry geometry = geometry_of(filter->search, filter->level, weighted);
	const uint64_t ratio = filter->ratio;
	dm_uint128 vote = filter->level->vote;
	size_t size = 0;

	for (size_t i = 0; i < count; i++)
	{
		uint64_t difference = differences[i] * ratio;

		kept[size] = difference;
		size += (~difference >> (geometry.open_bit - 1)) & 1;
	}
	for (size_t i = 0; i < size; i++)
		dm_sum_add(&vote, vote_of_pair(geometry, kept[i]));
	filter->level->vote = vote;
	return size;
}

/* The refiner's step for both families.  Only oma is weighted, and the filter must be the same family's. */
static void
refine(dm_search *search, dm_level *level, bool weighted, dm_pairs_filter_fn filter_fn)
{
	pair_filter filter = {search, level, multiplier_ratio(search)};
	size_t circle_count = level->run_count;

	dm_pairs_filter(&search->pair_pool, &level->pairs, filter_fn, &filter);
	if (circle_count == 0)
		return;

	uint64_t *scratch = dm_pool_take(&search->word_pool);

	level->run_count = 0;
	for (size_t i = 0; i < circle_count; i++)
	{
		circle run = ((circle *) level->runs)[i];

		double_circle(search, filter.ratio, level->words + run.begin, run.count, scratch);
		keep_circle(search, level, weighted, run);
	}
	dm_pool_give(&search->word_pool, scratch);
}

#define DEFINE_REFINER(family, weighted) \
	static void add_group_##family(dm_search *search, dm_level *level, dm_group group) \
	{ \
		add_group(search, level, group, weighted); \
	} \
	static size_t filter_##family(void *filter, const uint64_t *differences, size_t count, uint64_t *kept) \
	{ \
		return filter_pairs(filter, differences, count, kept, weighted); \
	} \
	static void refine_##family(dm_search *search, dm_level *level) \
	{ \
		refine(search, level, weighted, filter_##family); \
	} \
	const dm_refiner dm_refiner_##family = { \
		.weight_bits = (weighted) ? 2 : 1, \
		.run_bytes = sizeof(circle), \
		.run_min_keys = (size_t) 4 * GROUP_MAX_PAIRS_PER_KEY, \
		.add_group = add_group_##family, \
		.refine = refine_##family, \
	}

DEFINE_REFINER(oms, false);
DEFINE_REFINER(oma, true);
