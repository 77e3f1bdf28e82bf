/*
 * Exact selection for ocm.
 *
 * A level's runs are classes: keys of one group whose products agree in every
 * bit of the hash that is fixed so far.  Any even key of a class can still
 * collide with any odd one.  Setting the open bit of the multiplier flips the
 * next product bit of the odd keys alone, so a class votes with the number of
 * its pairs that agree in that bit less the number that differ.
 */
#include "core/select/exact/exact.h"
#include "core/select/exact/ocm_parity.h"

/*
 * A class with no more pairs a key than this is turned into a list of them,
 * where no time goes on the bounds of classes.  Any other has more than this
 * many keys on each side.
 */
#define LIST_MAX_PAIRS_PER_KEY 4

/* A class's even keys lie together, and so do its odd ones. */
typedef struct class_keys
{
	uint32_t even_begin;
	uint32_t odd_begin;
	uint32_t evens;
	uint32_t odds;
} class_keys;

typedef struct key_class
{
	class_keys keys;
	uint32_t even_ones; /* keys with 1 in the open bit of the product */
	uint32_t odd_ones;
} key_class;

/* One level's turn. */
typedef struct class_pass
{
	dm_search *search;
	dm_level *level;
	const dm_parity_loops *loops;
	int64_t vote;
} class_pass;

/* A word's parity under this is the given bit of (word >> level) times the multiplier. */
static uint64_t
product_mask(const dm_search *search, const dm_level *level, uint32_t bit)
{
	return (dm_reverse_bits(search->multiplier) >> (63 - bit)) << level->index;
}

/* Adds the XOR of each even key of the class with each odd one to the level's pairs. */
static void
list_pairs(const class_pass *pass, const uint64_t *words, class_keys keys)
{
	/* The smaller side of a listed class is short, so a batch has room for many columns. */
	bool few_evens = keys.evens <= keys.odds;
	const uint64_t *rows = words + (few_evens ? keys.even_begin : keys.odd_begin);
	const uint64_t *columns = words + (few_evens ? keys.odd_begin : keys.even_begin);
	size_t row_count = few_evens ? keys.evens : keys.odds;
	size_t column_count = few_evens ? keys.odds : keys.evens;
	const size_t batch_columns = DM_PAIRS_BATCH / (2 * LIST_MAX_PAIRS_PER_KEY);

	for (size_t at = 0, size; row_count > 0 && at < column_count; at += size)
	{
		size = dm_search_slice(pass->search,
							   column_count - at < batch_columns ? column_count - at : batch_columns);
		pass->loops->cross(rows, row_count, columns + at, size,
						   dm_pairs_reserve(&pass->search->pair_pool, &pass->level->pairs));
		dm_pairs_commit(&pass->level->pairs, row_count * size);
	}
}

DM_INLINE bool
is_listed(class_keys keys)
{
	return (uint64_t) keys.evens * keys.odds <= LIST_MAX_PAIRS_PER_KEY * ((uint64_t) keys.evens + keys.odds);
}

/* Takes the class's vote, and keeps it either as a run or as pairs. */
DM_INLINE void
keep_class(class_pass *pass, const uint64_t *words, key_class class)
{
	dm_level *level = pass->level;
	int64_t evens = class.keys.evens;
	int64_t odds = class.keys.odds;

	pass->vote += (evens - 2 * (int64_t) class.even_ones) * (odds - 2 * (int64_t) class.odd_ones);
	if (is_listed(class.keys))
	{
		list_pairs(pass, words, class.keys);
		return;
	}
	if (dm_unlikely(level->runs == NULL))
		level->runs = dm_pool_take(&pass->search->run_pool);
	((key_class *) level->runs)[level->run_count++] = class;
}

static uint32_t
count_ones(const class_pass *pass, const uint64_t *words, size_t count, uint64_t mask)
{
	uint32_t ones = 0;

	for (size_t at = 0, size; at < count; at += size)
	{
		size = dm_search_slice(pass->search, count - at);
		ones += pass->loops->count(words + at, size, mask);
	}
	return ones;
}

/* The first classes are the groups themselves, read where they are in the sorted words. */
static __attribute__((noinline)) void
add_large_group(dm_search *search, dm_level *level, dm_group group)
{
	class_pass pass = {search, level, dm_parity_loops_for(search->env->cpu), 0};
	class_keys keys = {group.begin, group.begin + group.evens, group.evens, group.odds};

	if (is_listed(keys))
	{
		list_pairs(&pass, search->words, keys);
		return;
	}

	uint64_t mask = product_mask(search, level, search->open_bit);
	const uint64_t *evens = search->words + group.begin;

	keep_class(&pass, search->words,
			   (key_class){keys, count_ones(&pass, evens, group.evens, mask),
						   count_ones(&pass, evens + group.evens, group.odds, mask)});
	dm_sum_add(&level->vote, dm_sum_of(pass.vote));
}

/*
 * Lists the pairs of a group with no more than so many keys on either side.  A
 * whole square is written, each row over the unwanted end of the one before, and
 * only the real pairs are kept.  So no branch depends on the group's size.
 */
DM_INLINE void
list_small_group(dm_search *search, dm_level *level, dm_group group, size_t side)
{
	typedef uint64_t two_words __attribute__((vector_size(16)));
	const uint64_t *evens = search->words + group.begin;
	uint64_t *differences = dm_pairs_reserve(&search->pair_pool, &level->pairs);
	two_words odds[DM_SEARCH_PADDING / 2];

	memcpy(odds, evens + group.evens, side * sizeof(uint64_t));
#pragma GCC unroll 8
	for (size_t row = 0; row < side; row++, differences += group.odds)
#pragma GCC unroll 4
		for (size_t i = 0; i < side / 2; i++)
		{
			two_words two = odds[i] ^ evens[row];

			memcpy(differences + 2 * i, &two, sizeof(two));
		}
	dm_pairs_commit(&level->pairs, (size_t) group.evens * group.odds);
}

/* Nearly all groups are small.  Those that are listed vote in finish_groups, all together. */
static void
add_group(dm_search *search, dm_level *level, dm_group group)
{
	uint32_t widest = (group.evens - 1) | (group.odds - 1);

	if (widest < DM_SEARCH_PADDING / 2)
		list_small_group(search, level, group, DM_SEARCH_PADDING / 2);
	else if (widest < DM_SEARCH_PADDING)
		list_small_group(search, level, group, DM_SEARCH_PADDING);
	else
		add_large_group(search, level, group);
	(void) dm_search_slice(search, DM_SEARCH_PADDING);
}

static void
finish_groups(dm_search *search, dm_level *level)
{
	class_pass pass = {search, level, dm_parity_loops_for(search->env->cpu), 0};
	uint64_t mask = product_mask(search, level, search->open_bit);

	for (const dm_pair_chunk *chunk = level->pairs.newest; chunk != NULL; chunk = chunk->older)
		pass.vote +=
			(int64_t) chunk->count - 2 * (int64_t) count_ones(&pass, chunk->differences, chunk->count, mask);
	dm_sum_add(&level->vote, dm_sum_of(pass.vote));
}

/* Splits the words from begin on into the same place in the level's new array.  So many go first. */
DM_INLINE dm_parity_split
split_words(const class_pass *pass, const uint64_t *words, size_t begin, size_t count, size_t lows,
			dm_parity_masks masks)
{
	uint64_t *target = pass->level->words + begin;
	dm_parity_split split = {.next = {target, target + lows}, .end = target + count};

	/* The short slice goes first. */
	for (size_t at = 0, size; at < count; at += size)
	{
		size = dm_search_slice(pass->search, (count - at - 1) % DM_SEARCH_SLICE + 1);
		pass->loops->split(words + begin + at, size, masks, &split);
	}
	return split;
}

/*
 * The counts behind a class's vote give the sizes of its halves, so one pass both
 * moves the words and counts for the next vote.
 */
static void
split_class(class_pass *pass, const uint64_t *words, key_class class, dm_parity_masks masks)
{
	bool odds_flipped = pass->search->multiplier != pass->search->earlier_multiplier;
	class_keys whole = class.keys;
	uint32_t high_odds = odds_flipped ? whole.odds - class.odd_ones : class.odd_ones;
	class_keys low = {whole.even_begin, whole.odd_begin, whole.evens - class.even_ones,
					  whole.odds - high_odds};
	class_keys high = {low.even_begin + low.evens, low.odd_begin + low.odds, class.even_ones, high_odds};
	dm_parity_split evens = split_words(pass, words, whole.even_begin, whole.evens, low.evens, masks);
	dm_parity_split odds = split_words(pass, words, whole.odd_begin, whole.odds, low.odds, masks);

	keep_class(pass, pass->level->words, (key_class){low, evens.ones[0], odds.ones[0]});
	keep_class(pass, pass->level->words, (key_class){high, evens.ones[1], odds.ones[1]});
}

/*
 * Drops the pairs and splits the classes that the bit just fixed has parted, and adds
 * the votes of what is left.
 */
static void
refine(dm_search *search, dm_level *level)
{
	class_pass pass = {search, level, dm_parity_loops_for(search->env->cpu), 0};
	dm_parity_masks masks = {product_mask(search, level, search->open_bit - 1),
							 product_mask(search, level, search->open_bit)};
	dm_parity_filter filter = {masks, 0};

	dm_pairs_filter(&search->pair_pool, &level->pairs, pass.loops->filter, &filter);
	if (level->run_count > 0)
	{
		uint64_t *words = level->words;
		key_class *classes = level->runs;
		size_t class_count = level->run_count;

		level->words = dm_pool_take(&search->word_pool);
		level->runs = NULL;
		level->run_count = 0;
		for (size_t i = 0; i < class_count; i++)
			split_class(&pass, words ? words : search->words, classes[i], masks);
		dm_pool_give(&search->word_pool, words);
		dm_pool_give(&search->run_pool, classes);
	}
	dm_sum_add(&level->vote, dm_sum_of(filter.vote + pass.vote));
}

const dm_refiner dm_refiner_ocm = {
	.weight_bits = 1,
	.run_bytes = sizeof(key_class),
	.run_min_keys = (size_t) 4 * LIST_MAX_PAIRS_PER_KEY, /* k keys have at most k * k / 4 pairs */
	.add_group = add_group,
	.finish_groups = finish_groups,
	.refine = refine,
};
