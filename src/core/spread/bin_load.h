/*
 * Measuring how evenly keys fall into bins.
 */
#ifndef DM_BIN_LOAD_H
#define DM_BIN_LOAD_H

#include "core/base/env.h"

typedef struct dm_bin_load
{
	uint64_t max_load;
	uint64_t collisions; /* unordered pairs of keys that share a bin */
	uint64_t empty_bins;
} dm_bin_load;

/*
 * Takes the bin of each key, and may reorder them.  Time and memory depend on
 * the number of keys, however many bins there are.
 */
extern dm_bin_load dm_measure_bin_load(dm_env *env, uint64_t *key_bins, uint32_t count, uint64_t bins);

#endif
