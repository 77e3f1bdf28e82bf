/*
 * What the readers of sections share: checks on opening, and limits on a lookup.
 */
#ifndef DM_SECTION_H
#define DM_SECTION_H

#include "core/layout/layout.h"

/* A batched lookup prefetches for this many words before it reads for any. */
#define DM_PREFETCH_WORDS 32

/* These fail as damaged unless the section has at least, or exactly, this size. */
extern void dm_section_at_least(dm_env *env, dm_bytes section, uint64_t size);
extern void dm_section_exactly(dm_env *env, dm_bytes section, uint64_t size);

/* Reads a byte that must be 0 or 1. */
extern bool dm_section_flag(dm_env *env, const uint8_t *at, const char *name);

/* The end of the batch that starts at begin. */
static inline size_t
dm_batch_end(size_t begin, size_t count)
{
	return count - begin < DM_PREFETCH_WORDS ? count : begin + DM_PREFETCH_WORDS;
}

/* Only a word outside the set, or damage, gives a slot that needs this. */
static inline uint64_t
dm_clamp_slot(const dm_slot_map *map, uint64_t slot)
{
	if (slot >= map->slots)
		slot -= map->slots;
	return slot < map->slots ? slot : 0;
}

#endif
