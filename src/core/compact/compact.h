/*
 * The compact layout: its section, and the lookup of one word, which is inline
 * because it is the extension's hottest path.
 *
 * A word picks a partition of some thousands of keys, and a bucket within it.
 * The bucket's 16-bit entry says where in the partition its keys go, by the
 * formulas of arithmetic.h.  build.c deals the words out to partitions, and
 * placer.c finds the entries of one.  batch.c looks up many words at once.
 */
#ifndef DM_COMPACT_H
#define DM_COMPACT_H

#include "core/compact/arithmetic.h"
#include "core/layout/layout.h"

/* The section is this header, a row for each partition, and then the entries. */
enum
{
	DM_COMPACT_AT_PARTITIONS = 0, /* u32 */
	DM_COMPACT_AT_BUCKETS = 4,	  /* u16: in each partition */
	DM_COMPACT_AT_MIXER = 6,	  /* u16 */
	DM_COMPACT_HEADER_BYTES = 8
};

/* A partition's row. */
enum
{
	DM_PARTITION_AT_STRIDE = 0,				 /* u64 */
	DM_PARTITION_AT_SIZE = DM_SALT_BITS / 8, /* u16, inside the stride */
	DM_PARTITION_AT_OFFSET = 8,				 /* u32: its first slot */
	DM_PARTITION_BYTES = 12
};

typedef struct dm_compact
{
	uint64_t mixer;
	uint64_t bucket_scale;
	uint64_t last_slot;
	const uint8_t *partition_table;
	const uint8_t *entries;
	uint32_t partitions;
	uint32_t buckets;
	uint32_t mixer_number;
	uint32_t cpu;
} dm_compact;

static inline uint64_t
dm_compact_section_bytes(uint32_t partitions, uint32_t buckets)
{
	return DM_COMPACT_HEADER_BYTES +
		   (uint64_t) partitions * (DM_PARTITION_BYTES + (uint64_t) DM_ENTRY_BYTES * buckets);
}

/* The bucket's number over all partitions. */
DM_INLINE size_t
dm_compact_bucket(const dm_compact *compact, uint64_t route)
{
	return (size_t) (route >> 32) * compact->buckets + dm_bucket_of(compact->bucket_scale, route);
}

/* Only a word outside the set, or damage, gives a slot past the last. */
DM_INLINE uint64_t
dm_compact_clamp(const dm_compact *compact, uint64_t slot)
{
	if (dm_likely(slot <= compact->last_slot))
		return slot;

	/* This keeps the test a branch, for which the result need not wait. */
	__asm__("");
	return compact->last_slot;
}

/* Both addresses come from the word alone, so neither load waits for the other. */
DM_INLINE uint64_t
dm_compact_slot(const dm_compact *compact, uint64_t word)
{
	uint64_t mixed = dm_mix(word, compact->mixer);
	uint64_t route = dm_route(mixed, compact->partitions);
	const uint8_t *row = compact->partition_table + DM_PARTITION_BYTES * (size_t) (route >> 32);
	uint64_t entry = dm_load16(compact->entries + DM_ENTRY_BYTES * dm_compact_bucket(compact, route));

	/* Loading the size again is faster than taking the stride apart. */
	uint64_t slot = dm_partition_slot(mixed, dm_load64(row + DM_PARTITION_AT_STRIDE),
									  dm_load16(row + DM_PARTITION_AT_SIZE), entry);

	return dm_compact_clamp(compact, dm_load32(row + DM_PARTITION_AT_OFFSET) + slot);
}

extern const dm_layout dm_layout_compact;

/* Opens a section for one key or more, or fails as damaged. */
extern dm_compact dm_compact_read(dm_env *env, uint32_t keys, dm_bytes section);

/* The parts of dm_layout_compact that have files of their own. */
extern bool dm_compact_try_unsorted(dm_env *env, dm_unsorted input, dm_buffer *out);
extern const dm_layout *dm_compact_build(dm_env *env, const dm_options *options, const uint64_t *words,
										 uint32_t count, dm_buffer *out);
extern void dm_compact_slot_many(const dm_slot_map *map, const uint64_t *words, size_t count,
								 uint64_t *slots);

#endif
