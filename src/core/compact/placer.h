/*
 * Finds the entries of one partition of the compact layout.
 */
#ifndef DM_PLACER_H
#define DM_PLACER_H

#include "core/compact/arithmetic.h"

/* Working memory, reusable for any number of partitions. */
typedef struct dm_placer dm_placer;

/* Release it with dm_free. */
extern dm_placer *dm_placer_create(dm_env *env);

/* One partition, of so many. */
typedef struct dm_partition
{
	const uint64_t *mixed;
	uint32_t size;
	uint32_t partitions;
	uint32_t buckets;
} dm_partition;

typedef enum dm_placement
{
	DM_PLACED,
	DM_STUCK,
	DM_STUCK_ON_REPEAT
} dm_placement;

/*
 * Fills the table and the salt for up to DM_PARTITION_MAX_KEYS mixed words, whose
 * order cannot reach the result.  Gives up after work linear in their number.
 */
extern dm_placement dm_place(dm_placer *placer, dm_partition partition, uint8_t *table, uint8_t *salt);

#endif
