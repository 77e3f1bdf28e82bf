/*
 * The arithmetic of the compact layout, shared by its builder and its lookups:
 *
 *   word -> mixed word -> route -> partition and bucket -> entry -> slot
 *
 * All of it is part of the format.
 */
#ifndef DM_ARITHMETIC_H
#define DM_ARITHMETIC_H

#include "core/keys/mixer.h"

#define DM_PARTITION_MAX_KEYS 16384
#define DM_PARTITION_MAX_BUCKETS 2047

/* A bucket's entry: a seed in the low bits, a displacement above it. */
#define DM_ENTRY_BYTES 2
#define DM_SEED_BITS 6
#define DM_SEEDS (1U << DM_SEED_BITS)
#define DM_DISPLACEMENTS 1024

#define DM_SALT_BITS 8
#define DM_STRIDE_LOW_BITS 24

#define DM_CUBIC_OFFSET UINT64_C(0x24924924) /* 2^32 / 7 */
#define DM_BUCKET_SHIFT 51

/*
 * buckets * (7 x^3 + x) / 8, for a fraction x in units of 2^-16.  It makes early
 * buckets large, to be placed while most slots are free, and leaves late ones a
 * key or two.  The scale is seven times the number of buckets.
 */
static inline uint32_t
dm_bucket_of(uint64_t scale, uint64_t route)
{
	uint64_t x = (uint32_t) route >> 16;

	return (uint32_t) (((x * x + DM_CUBIC_OFFSET) * (x * scale)) >> DM_BUCKET_SHIFT);
}

static inline uint64_t
dm_bucket_scale(uint32_t buckets)
{
	return (uint64_t) buckets * 7;
}

/*
 * Picture the 64-bit numbers as a circle, cut into one arc for each slot of the
 * partition.  The stride is the length of an arc divided by DM_SEEDS.  An entry
 * is displacement * DM_SEEDS + seed, so adding entry * stride moves a key on by
 * that many slots, and overflow takes it round the circle at no cost.
 *
 * The low 24 bits of the stride are too small to matter in that.  They hold the
 * size of the partition, and below it an odd salt.
 */
static inline uint64_t
dm_stride(uint32_t size, uint8_t salt)
{
	uint64_t share = (UINT64_C(1) << (64 - DM_SEED_BITS)) / (size > 0 ? size : 1);

	return share >> DM_STRIDE_LOW_BITS << DM_STRIDE_LOW_BITS | size << DM_SALT_BITS | salt;
}

static inline uint32_t
dm_stride_size(uint64_t stride)
{
	return (uint16_t) (stride >> DM_SALT_BITS);
}

/* The seed rotates the key's bits.  Below size, if that is not 0, for any word and entry. */
static inline uint64_t
dm_partition_slot(uint64_t mixed, uint64_t stride, uint64_t size, uint64_t entry)
{
	uint64_t bits = mixed * stride;
	uint64_t rotated = bits << (entry % DM_SEEDS) | bits >> ((0 - entry) % DM_SEEDS);

	return dm_uint128_product(rotated + entry * stride, size).high;
}

#endif
