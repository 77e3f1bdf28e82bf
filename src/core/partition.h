/*
 * The arithmetic of the compact layout, shared by its builder and its lookups:
 *
 *   word -> mixed word -> route -> partition and bucket -> entry -> slot
 *
 * All of it is part of the format.
 */
#ifndef DM_PARTITION_H
#define DM_PARTITION_H

#include "core/env.h"
#include "core/wide.h"

#define DM_PARTITION_MAX_KEYS 16384
#define DM_PARTITION_MAX_BUCKETS 2047

/* A bucket's entry: a seed in the low bits, a displacement above it. */
#define DM_ENTRY_BYTES 2
#define DM_SEED_BITS 4
#define DM_SEEDS (1U << DM_SEED_BITS)
#define DM_DISPLACEMENTS 4096

#define DM_MIXERS 4
#define DM_ROUTE_MULTIPLIER UINT64_C(0xD6E8FEB86659FD93)
#define DM_BUCKET_SHIFT 51

static inline uint64_t
dm_mixer(uint32_t number)
{
	static const uint64_t mixers[DM_MIXERS] = {UINT64_C(0x9E3779B97F4A7C15), UINT64_C(0xBF58476D1CE4E5B9),
											   UINT64_C(0x94D049BB133111EB), UINT64_C(0xC2B2AE3D27D4EB4F)};

	return mixers[number];
}

/*
 * Buckets have to vary in size as they would by chance, or the last of them are
 * too large to place.  Multiplying alone deals regular words out too evenly;
 * folding the product's halves together is what breaks their pattern.  Two words
 * may fold alike, which fails this mixer and no other.
 */
static inline uint64_t
dm_mix(uint64_t word, uint64_t mixer)
{
	dm_wide product = dm_wide_product(word, mixer);

	return product.low ^ product.high;
}

/* The partition in the high half, and below it a fraction that picks the bucket. */
static inline uint64_t
dm_route(uint64_t mixed, uint32_t partitions)
{
	return ((mixed * DM_ROUTE_MULTIPLIER) >> 32) * partitions;
}

/*
 * A cubic that takes a fraction to a bucket.  It makes early buckets large,
 * to be placed while most slots are free, and leaves late ones a key or two.
 */
typedef struct dm_bucket_map
{
	uint64_t cubic;
	uint64_t linear;
} dm_bucket_map;

/* buckets * (7 x^3 + x) / 8, for x in units of 2^-16 */
static inline dm_bucket_map
dm_bucket_map_for(uint32_t buckets)
{
	return (dm_bucket_map){(uint64_t) buckets * 7, (uint64_t) buckets << 32};
}

static inline uint32_t
dm_bucket_of(const dm_bucket_map *map, uint64_t route)
{
	uint64_t x = (uint32_t) route >> 16;

	return (uint32_t) (((map->cubic * x * x + map->linear) * x) >> DM_BUCKET_SHIFT);
}

/* Where a key stands before it is displaced.  The factor is salt plus seed. */
static inline uint32_t
dm_position(uint64_t mixed, uint32_t factor, uint32_t size)
{
	return (uint32_t) ((((mixed * factor) >> 32) * size) >> 32);
}

/* Below size for a key that was placed; for any other, not always. */
static inline uint32_t
dm_partition_slot(uint64_t mixed, uint32_t salt, uint32_t entry, uint32_t size)
{
	uint32_t slot = dm_position(mixed, salt + entry % DM_SEEDS, size) + entry / DM_SEEDS;
	uint32_t wrapped = slot - size;

	return wrapped < slot ? wrapped : slot;
}

#endif
