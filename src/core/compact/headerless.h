/*
 * A minimal perfect hash function over a few thousand words at most, with no
 * header of its own: one partition of the compact layout, for an index page.
 */
#ifndef DM_HEADERLESS_H
#define DM_HEADERLESS_H

#include "core/compact/placer.h"

#define DM_HEADERLESS_MAX_KEYS 4096
#define DM_HEADERLESS_MIXER 1

/* The size of the table for count words.  Few words need more buckets each, or the first is too large. */
static inline uint32_t
dm_headerless_bytes(uint32_t count)
{
	if (count >= 300)
		return DM_ENTRY_BYTES * (count / 5 + 3);
	return DM_ENTRY_BYTES * (count < 120 ? count / 2 + 3 : 63);
}

/*
 * Fills the table and the salt for 1 to DM_HEADERLESS_MAX_KEYS distinct words, in
 * any order.  Work is bounded, so this returns false for words that were
 * chosen to defeat it.  The placer is from dm_placer_create, and reusable.
 */
extern bool dm_headerless_build(dm_placer *placer, const uint64_t *words, uint32_t count, uint8_t *table,
								uint8_t *salt);

/* What follows from the salt and the count, for a caller that looks up many words in one table. */
typedef struct dm_headerless
{
	uint64_t stride;
	uint64_t bucket_scale;
	uint32_t count;
} dm_headerless;

static inline dm_headerless
dm_headerless_open(uint8_t salt, uint32_t count)
{
	return (dm_headerless){dm_stride(count, salt),
						   dm_bucket_scale(dm_headerless_bytes(count) / DM_ENTRY_BYTES), count};
}

/* Below the count, for any word and any bytes in the table. */
static inline uint32_t
dm_headerless_evaluate(const dm_headerless *opened, const uint8_t *table, uint64_t word)
{
	uint64_t mixed = dm_mix(word, dm_mixer(DM_HEADERLESS_MIXER));
	uint32_t bucket = dm_bucket_of(opened->bucket_scale, dm_route(mixed, 1));
	uint64_t entry = dm_load16(table + (size_t) DM_ENTRY_BYTES * bucket);

	return (uint32_t) dm_partition_slot(mixed, opened->stride, opened->count, entry);
}

/* Both steps, for one word. */
static inline uint32_t
dm_headerless_slot(const uint8_t *table, uint8_t salt, uint32_t count, uint64_t word)
{
	dm_headerless opened = dm_headerless_open(salt, count);

	return dm_headerless_evaluate(&opened, table, word);
}

#endif
