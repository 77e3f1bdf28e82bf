/*
 * Finds the seeds of the tight layout, from the first bucket to the last.
 */
#ifndef DM_SEEDER_H
#define DM_SEEDER_H

#include "core/compact/placer.h"
#include "core/keys/slabs.h"

/* The seeder takes the words of this many buckets at a time. */
#define DM_SEEDER_BUCKET_BITS 11
#define DM_SEEDER_BUCKETS (1U << DM_SEEDER_BUCKET_BITS)

/* The most words that those may have. */
#define DM_SEEDER_WORDS DM_SLAB_CAPACITY(DM_SEEDER_BUCKETS * 9 / 2)

/* The mixed words of the buckets that no seed suits. */
typedef struct dm_bumped
{
	uint64_t *mixed;
	uint32_t count;
	uint32_t capacity;
} dm_bumped;

typedef struct dm_seeder dm_seeder;

/* For at least DM_TIGHT_MIN_KEYS keys, and zeroed seeds.  Release it with dm_free. */
extern dm_seeder *dm_seeder_create(dm_env *env, uint32_t keys, uint8_t *seeds, dm_bumped *bumped);

/*
 * Takes the mixed words of the next DM_SEEDER_BUCKETS buckets, whose order cannot
 * reach the seeds.  It is stuck if there is no more room for bumped words.
 */
extern dm_placement dm_seeder_add(dm_seeder *seeder, const uint64_t *mixed, uint32_t count);

/* After the last buckets: the free slots in rising order, one for each bumped word.  From dm_alloc. */
extern uint32_t *dm_seeder_holes(const dm_seeder *seeder);

#endif
