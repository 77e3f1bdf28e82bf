/*
 * Counting how often numbers repeat: the collisions of a hash, or the loads of bins.
 */
#ifndef DM_TALLY_H
#define DM_TALLY_H

#include "core/base/sort.h"

/* Starts out zeroed. */
typedef struct dm_tally
{
	uint64_t distinct;
	uint64_t most_equal;  /* how often the most frequent number occurs */
	uint64_t equal_pairs; /* unordered */
} dm_tally;

/* Accounts for a number that has occurred this many times before. */
static inline void
dm_tally_add(dm_tally *tally, uint64_t earlier)
{
	tally->equal_pairs += earlier;
	tally->distinct += earlier == 0;
	if (earlier >= tally->most_equal)
		tally->most_equal = earlier + 1;
}

/* Leaves the numbers sorted. */
static inline dm_tally
dm_tally_by_sorting(dm_env *env, uint64_t *numbers, size_t count)
{
	dm_tally tally = {0};

	dm_sort_words(env, numbers, NULL, count);
	for (size_t i = 0, first = 0; i < count; i++)
	{
		if (numbers[i] != numbers[first])
			first = i;
		dm_tally_add(&tally, i - first);
		dm_poll_at(env, i);
	}
	return tally;
}

#endif
