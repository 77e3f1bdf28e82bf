/*
 * A bitmap of the slots that a build has given out.
 */
#ifndef DM_OCCUPANCY_H
#define DM_OCCUPANCY_H

#include "core/base/env.h"

/* All slots start free.  Release it with dm_free. */
static inline uint64_t *
dm_occupancy_create(dm_env *env, uint64_t slots)
{
	return dm_alloc_zero(env, slots / 64 + 1, sizeof(uint64_t));
}

static inline bool
dm_is_occupied(const uint64_t *occupancy, uint64_t slot)
{
	return occupancy[slot / 64] >> (slot % 64) & 1;
}

static inline void
dm_occupy(uint64_t *occupancy, uint64_t slot)
{
	occupancy[slot / 64] |= (uint64_t) 1 << (slot % 64);
}

/* The first free slot that is not below this one.  There must be one. */
static inline uint64_t
dm_next_gap(const uint64_t *occupancy, uint64_t slot)
{
	uint64_t gaps = ~occupancy[slot / 64] >> (slot % 64);

	while (gaps == 0)
	{
		slot = (slot | 63) + 1;
		gaps = ~occupancy[slot / 64];
	}
	return slot + (uint64_t) __builtin_ctzll(gaps);
}

/* Where the run of sorted words that agree above the bits of low_mask ends. */
static inline uint32_t
dm_bucket_end(const uint64_t *words, uint32_t count, uint32_t begin, uint64_t low_mask)
{
	uint64_t last = words[begin] | low_mask;
	uint32_t end = begin + 1;

	while (end < count && words[end] <= last)
		end++;
	return end;
}

#endif
