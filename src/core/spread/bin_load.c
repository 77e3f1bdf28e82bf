/*
 * Measuring how evenly keys fall into bins.
 */
#include "core/spread/bin_load.h"

#include "core/base/sort.h"

/* With more bins than this for each key, sorting takes the place of counters. */
#define COUNTERS_PER_KEY 4

/* Accounts for a key that found this many others in its bin. */
static inline void
add_key(dm_bin_load *load, uint64_t others)
{
	load->collisions += others;
	load->empty_bins -= others == 0;
	if (others >= load->max_load)
		load->max_load = others + 1;
}

dm_bin_load
dm_measure_bin_load(dm_env *env, uint64_t *key_bins, uint32_t count, uint64_t bins)
{
	dm_bin_load load = {0, 0, bins};

	if (bins <= (uint64_t) COUNTERS_PER_KEY * count)
	{
		uint32_t *counters = dm_alloc_zero(env, bins, sizeof(uint32_t));

		for (uint32_t i = 0; i < count; i++)
		{
			add_key(&load, counters[key_bins[i]]++);
			dm_poll_at(env, i);
		}
		dm_free(env, counters);
		return load;
	}

	dm_sort_words(env, key_bins, NULL, count);
	for (uint32_t i = 0, first = 0; i < count; i++)
	{
		if (key_bins[i] != key_bins[first])
			first = i;
		add_key(&load, i - first);
		dm_poll_at(env, i);
	}
	return load;
}
