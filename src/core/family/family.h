/*
 * The three hash families that are a bijection on words followed by a shift.
 *
 * A family is a formula, and a dm_hash is the multiplier and addend that pick
 * one of its members.  Each family has a file that says how to evaluate it.
 * Choosing a member is the job of core/select.
 */
#ifndef DM_FAMILY_H
#define DM_FAMILY_H

#include "core/base/env.h"

/* One member of a family: from words of word_bits bits to hashes of hash_bits. */
typedef struct dm_hash
{
	uint64_t multiplier; /* odd, below 2^word_bits */
	uint64_t addend;	 /* below 2^(word_bits - hash_bits); 0 but for oma */
	uint32_t word_bits;	 /* the papers' u, from 1 to 64 */
	uint32_t hash_bits;	 /* the papers' s, from 0 to word_bits */
} dm_hash;

/* The bijection modulo 2^64.  Its low u bits are the bijection on u-bit words. */
typedef uint64_t (*dm_permute_fn)(uint64_t multiplier, uint64_t addend, uint64_t word);

/* The numbers are part of the format. */
enum
{
	DM_FAMILY_OCM = 1,
	DM_FAMILY_OMS = 2,
	DM_FAMILY_OMA = 3
};

typedef struct dm_family
{
	const char *name;
	uint8_t id;		 /* a DM_FAMILY_* number */
	uint32_t factor; /* the papers' v: at most v * C(n,2) / 2^s collisions */
	bool has_addend;
	/* The fastest form of the bijection, given these DM_CPU_* bits. */
	dm_permute_fn (*permute)(uint32_t cpu);
} dm_family;

extern const dm_family dm_family_ocm;
extern const dm_family dm_family_oms;
extern const dm_family dm_family_oma;

/* All of them, the default first, and then NULL. */
extern const dm_family *const dm_families[];

/* NULL if there is none. */
extern const dm_family *dm_family_by_id(uint8_t id);

/* The word after the bijection, whose top hash_bits are the hash. */
static inline uint64_t
dm_hash_permuted(dm_permute_fn permute, const dm_hash *hash, uint64_t word)
{
	DM_ASSERT(hash->word_bits >= 1 && hash->word_bits <= 64 && hash->hash_bits <= hash->word_bits);
	return permute(hash->multiplier, hash->addend, word) & (UINT64_MAX >> (64 - hash->word_bits));
}

static inline uint64_t
dm_hash_apply(dm_permute_fn permute, const dm_hash *hash, uint64_t word)
{
	if (hash->hash_bits == 0)
		return 0;
	return dm_hash_permuted(permute, hash, word) >> (hash->word_bits - hash->hash_bits);
}

#endif
