/*
 * Measuring how evenly keys fall into bins.
 */
#include "core/spread/bin_load.h"

#include "core/base/tally.h"

/* With more bins than this for each key, sorting takes the place of counters. */
#define COUNTERS_PER_KEY 4

static dm_tally
tally_in_counters(dm_env *env, const uint64_t *key_bins, uint32_t count, uint64_t bins)
{
	uint32_t *counters = dm_alloc_zero(env, bins, sizeof(uint32_t));
	dm_tally tally = {0};

	for (uint32_t i = 0; i < count; i++)
	{
		DM_ASSERT(key_bins[i] < bins);
		dm_tally_add(&tally, counters[key_bins[i]]++);
		dm_poll_at(env, i);
	}
	dm_free(env, counters);
	return tally;
}

dm_bin_load
dm_measure_bin_load(dm_env *env, uint64_t *key_bins, uint32_t count, uint64_t bins)
{
	dm_tally tally = bins <= (uint64_t) COUNTERS_PER_KEY * count
						 ? tally_in_counters(env, key_bins, count, bins)
						 : dm_tally_by_sorting(env, key_bins, count);

	return (dm_bin_load){tally.most_equal, tally.equal_pairs, bins - tally.distinct};
}
