/*
 * Finds the entries of one partition of the compact layout.
 */
#ifndef DM_PLACER_H
#define DM_PLACER_H

#include "core/partition.h"

/* Working memory, reusable for any number of partitions. */
typedef struct dm_placer dm_placer;

/* Release it with dm_free. */
extern dm_placer *dm_placer_create(dm_env *env);

/*
 * Fills the table and the salt for up to DM_PARTITION_MAX_KEYS mixed words that
 * route to one of so many partitions.  Their order cannot reach the result.
 * Returns false, after work linear in size, if a word repeats or no salt fits.
 */
extern bool dm_place(dm_placer *placer, const uint64_t *mixed, uint32_t size, uint32_t partitions,
					 uint32_t buckets, uint8_t *table, uint16_t *salt);

#endif
