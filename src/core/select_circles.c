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

#include "core/select_exact.h"
#include "core/sort.h"

/* A new group with no more pairs a key than this is listed without being sorted. */
#define GROUP_MAX_PAIRS_PER_KEY 3
/* A circle is listed once its windows hold no more keys than this on average. */
#define LIST_MAX_WINDOW_KEYS 8

typedef struct circle
{
	uint32_t begin;
	uint32_t count;
} circle;

/* What a level's turn holds fixed. */
typedef struct geometry
{
	uint32_t open_bit;
	uint64_t position_mask; /* the bits below it */
	uint64_t window;		/* W / 2^i, which is even and at most the whole circle */
	bool weighted;			/* oma */
} geometry;

DM_INLINE geometry
geometry_of(const dm_search *search, const dm_level *level, bool weighted)
{
	return (geometry){search->open_bit, (UINT64_C(1) << search->open_bit) - 1,
					  UINT64_C(1) << (search->dropped_bits - level->index), weighted};
}

DM_INLINE int64_t
sign_of(geometry shape, uint64_t product)
{
	return 1 - 2 * (int64_t) ((product >> shape.open_bit) & 1);
}

/* The difference is odd, so what is left of the window is below 2^63. */
DM_INLINE dm_sum
vote_of_pair(geometry shape, uint64_t difference)
{
	int64_t weight = shape.weighted ? (int64_t) ((0 - difference) & (shape.window - 1)) : 1;

	return dm_sum_of(sign_of(shape, difference) * weight);
}

/*
 * A window on its way round a circle.  A key enters at its product, and leaves
 * at its product plus the window.  Coming round flips the open bit, so the
 * keys that start inside do so with the opposite sign.
 *
 * The product of the two sums below is the vote of the pairs inside.  For oms,
 * add up what it gains as keys enter.  For oma, integrate it round the circle,
 * since a pair is inside for a stretch of the window less its gap.
 */
typedef struct sweep
{
	int64_t even_signs;
	int64_t odd_signs;
	uint64_t inside;
	uint64_t neighbours; /* the sum of inside, as each key entered */
	int64_t gains;		 /* oms */
	dm_sum integral;	 /* oma */
} sweep;

/* leaving is 0 or -1, and masks take the place of branches that could not be predicted. */
DM_INLINE void
pass_event(sweep *state, geometry shape, uint64_t place, int64_t leaving)
{
	int64_t odd = -(int64_t) (place & 1);
	int64_t step = (-(int64_t) ((place >> shape.open_bit) & 1) ^ leaving) | 1;
	int64_t change = step * (state->odd_signs ^ ((state->odd_signs ^ state->even_signs) & odd));

	state->odd_signs += step & odd;
	state->even_signs += step & ~odd;
	state->neighbours += state->inside & (uint64_t) ~leaving;
	state->inside += (uint64_t) (leaving | 1);
	if (shape.weighted)
		dm_sum_add(&state->integral, dm_sum_product(change, (int64_t) (~place & shape.position_mask)));
	else
		state->gains += change & ~leaving;
}

/* Moves on until the keys from leave to leave_end have left.  Returns the next to enter. */
DM_INLINE const uint64_t *
sweep_until_left(dm_search *search, sweep *state, geometry shape, const uint64_t *enter,
				 const uint64_t *enter_end, const uint64_t *leave, const uint64_t *leave_end)
{
	while (enter < enter_end && leave < leave_end)
	{
		const uint64_t *enter_stop = enter + dm_search_slice(search, (size_t) (enter_end - enter));
		const uint64_t *leave_stop = leave + dm_search_slice(search, (size_t) (leave_end - leave));

		do
		{
			uint64_t entry = *enter;
			uint64_t exit = *leave + shape.window;
			uint64_t leaves = (exit & shape.position_mask) <= (entry & shape.position_mask);

			enter += 1 - leaves;
			leave += leaves;
			pass_event(state, shape, entry ^ ((entry ^ exit) & (0 - leaves)), -(int64_t) leaves);
		} while (enter < enter_stop && leave < leave_stop);
	}
	for (; leave < leave_end; leave++)
	{
		pass_event(state, shape, *leave + shape.window, -1);
		dm_poll_at(search->env, (uint64_t) (leave_end - leave));
	}
	return enter;
}

/* Adds the circle's vote.  Returns a bound on the number of its pairs. */
DM_INLINE uint64_t
sweep_circle(dm_search *search, dm_level *level, geometry shape, const uint64_t *products, size_t count)
{
	const uint64_t *end = products + count;
	const uint64_t *wrapping = end;
	sweep state = {0};

	for (; wrapping > products && (~wrapping[-1] & shape.position_mask) < shape.window; wrapping--)
	{
		int64_t odd = -(int64_t) (wrapping[-1] & 1);

		state.odd_signs -= sign_of(shape, wrapping[-1]) & odd;
		state.even_signs -= sign_of(shape, wrapping[-1]) & ~odd;
		dm_poll_at(search->env, state.inside++);
	}

	/*
	 * The integral is the starting value times the length of the circle, plus
	 * each change times the distance left.  The changes add up to zero, so it
	 * does no harm that every distance is taken one short.
	 */
	if (shape.weighted)
	{
		int64_t start = state.even_signs * state.odd_signs;

		state.integral = dm_sum_product(start, (int64_t) shape.position_mask);
		dm_sum_add(&state.integral, dm_sum_of(start));
	}

	const uint64_t *enter = sweep_until_left(search, &state, shape, products, end, wrapping, end);

	for (enter = sweep_until_left(search, &state, shape, enter, end, products, wrapping); enter < end;
		 enter++)
	{
		pass_event(&state, shape, *enter, 0);
		dm_poll_at(search->env, (uint64_t) (end - enter));
	}
	dm_sum_add(&level->vote, shape.weighted ? state.integral : dm_sum_of(state.gains));
	return state.neighbours;
}

/* Lists each key's odd differences from the keys less than a window behind it. */
static void
list_circle(dm_search *search, dm_level *level, geometry shape, const uint64_t *products, size_t count)
{
	const uint64_t beyond_window = shape.position_mask & ~(shape.window - 1);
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
	uint64_t neighbours =
		weighted ? sweep_circle(search, level, geometry_of(search, level, true), products, run.count)
				 : sweep_circle(search, level, geometry_of(search, level, false), products, run.count);

	if (neighbours <= (uint64_t) LIST_MAX_WINDOW_KEYS * run.count)
		list_circle(search, level, geometry_of(search, level, weighted), products, run.count);
	else
		((circle *) level->runs)[level->run_count++] = run;
}

/* In a new level the window is the whole circle, so each key of a pair is ahead of the other. */
DM_INLINE void
list_group(dm_search *search, dm_level *level, geometry shape, dm_group group)
{
	bool few_evens = group.evens <= group.odds;
	const uint64_t *rows = search->words + group.begin + (few_evens ? group.evens : 0);
	const uint64_t *columns = search->words + group.begin + (few_evens ? 0 : group.evens);
	size_t row_count = few_evens ? group.odds : group.evens;
	size_t column_count = few_evens ? group.evens : group.odds;
	const uint64_t multiplier = search->multiplier;
	const uint32_t shift = level->index;
	dm_sum vote = level->vote;

	for (size_t row = 0; row < row_count; row++)
	{
		uint64_t *batch = dm_pairs_reserve(&search->pair_pool, &level->pairs);

		for (size_t column = 0; column < column_count; column++)
		{
			uint64_t difference = multiplier * ((rows[row] - columns[column]) >> shift);

			batch[2 * column] = difference;
			batch[2 * column + 1] = 0 - difference;
			dm_sum_add(&vote, vote_of_pair(shape, difference));
			dm_sum_add(&vote, vote_of_pair(shape, 0 - difference));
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
	const geometry shape = geometry_of(filter->search, filter->level, weighted);
	const uint64_t ratio = filter->ratio;
	dm_sum vote = filter->level->vote;
	size_t size = 0;

	for (size_t i = 0; i < count; i++)
	{
		uint64_t difference = differences[i] * ratio;

		kept[size] = difference;
		size += (~difference >> (shape.open_bit - 1)) & 1;
	}
	for (size_t i = 0; i < size; i++)
		dm_sum_add(&vote, vote_of_pair(shape, kept[i]));
	filter->level->vote = vote;
	return size;
}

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
