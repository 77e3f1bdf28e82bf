/*
 * The start of a section whose layout selects its hash from a family: the family,
 * the kind of selection, and the first hash that a word goes through.
 */
#ifndef DM_PREFIX_H
#define DM_PREFIX_H

#include "core/family/family.h"
#include "core/layout/section.h"

enum
{
	DM_HASH_AT_MULTIPLIER = 0, /* u64 */
	DM_HASH_AT_ADDEND = 8,	   /* u64 */
	DM_HASH_BYTES = 16
};

enum
{
	DM_PREFIX_AT_FAMILY = 0, /* u8 */
	DM_PREFIX_AT_EXACT = 1,	 /* u8 */
	DM_PREFIX_AT_HASH = 2,
	DM_PREFIX_BYTES = DM_PREFIX_AT_HASH + DM_HASH_BYTES
};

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

#endif
