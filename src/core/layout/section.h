/*
 * What the layouts that select a hash from a family have in common.
 *
 * Their sections start alike: a byte for the family, a byte for the selection,
 * and the multiplier and addend of the first hash that a word goes through.
 */
#ifndef DM_SECTION_H
#define DM_SECTION_H

#include "core/family/family.h"
#include "core/layout/layout.h"

#define DM_HASH_BYTES 16
#define DM_PREFIX_BYTES (2 + DM_HASH_BYTES)

/* A batched lookup prefetches for this many words before it reads for any. */
#define DM_PREFETCH_WORDS 32

typedef struct dm_prefix
{
	const dm_family *family;
	dm_permute_fn permute;
	bool exact;
	dm_hash hash;
} dm_prefix;

/* Selects the first hash, and returns the words after its bijection. */
extern uint64_t *dm_prefix_select(dm_env *env, dm_prefix *prefix, const dm_options *options,
								  const uint64_t *words, uint32_t count, uint32_t hash_bits);
extern void dm_prefix_store(uint8_t *at, const dm_prefix *prefix);
extern dm_prefix dm_prefix_load(dm_env *env, const uint8_t *at, uint32_t hash_bits);
extern void dm_prefix_describe(const dm_prefix *prefix, dm_description *description);

extern void dm_hash_store(uint8_t *at, const dm_hash *hash);

/* Fails as damaged unless the bytes are a member of the family. */
extern dm_hash dm_hash_load(dm_env *env, const uint8_t *at, const dm_family *family, uint32_t word_bits,
							uint32_t hash_bits);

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
dm_clamp_slot(const dm_slot_map *function, uint64_t slot)
{
	if (slot >= function->slots)
		slot -= function->slots;
	return slot < function->slots ? slot : 0;
}

#endif
