/*
 * Exact selection: what its driver shares with the families.  docs/internals/selection.md
 * explains the method and its terms.
 *
 * exact.c fixes the multiplier a bit at a time, by the votes of the pairs of keys
 * that can still collide.  A refiner keeps track of those pairs for one family:
 * the files ocm_* serve ocm, and multiply_* serve oms and oma.  oma_addend.c then
 * finds oma's addend.
 */
#ifndef DM_EXACT_H
#define DM_EXACT_H

#include "core/family/family.h"
#include "core/select/exact/store.h"
#include "core/select/exact/sum.h"

/* The most words that an inner loop takes between polls. */
#define DM_SEARCH_SLICE ((size_t) 1 << 16)

/* The sorted words have this many more behind them, so that a short run can be read as a longer one. */
#define DM_SEARCH_PADDING 8

/* Keys that agree below a level's bit: first those with 0 in it, then those with 1. */
typedef struct dm_group
{
	uint32_t begin;
	uint32_t evens;
	uint32_t odds;
} dm_group;

/*
 * The pairs of keys whose lowest difference is in one bit, and which can still
 * collide.  Where they are many, they are implied by runs of words, a word for
 * each key.  Where they are few, they are listed.
 */
typedef struct dm_level
{
	uint32_t index;	 /* that bit: the papers' i */
	dm_uint128 vote; /* the cost if the open bit of the multiplier is 0, less the cost if it is 1 */
	uint64_t *words;
	void *runs;
	size_t run_count;
	dm_pairs pairs;
} dm_level;

typedef struct dm_search
{
	dm_env *env;
	const uint64_t *words; /* sorted by their reversed bits */
	uint32_t dropped_bits; /* those of a product below the hash: u - s */

	uint32_t open_bit;			 /* the one being voted on: j */
	uint64_t multiplier;		 /* the bits below it */
	uint64_t earlier_multiplier; /* before the last of those was fixed */

	dm_pool word_pool; /* for dm_level.words */
	dm_pool run_pool;  /* for dm_level.runs */
	dm_pool pair_pool; /* for dm_level.pairs */
	uint64_t unpolled_steps;
} dm_search;

/* A family's part in the search.  Its functions add to the level's vote on the open bit. */
typedef struct dm_refiner
{
	uint32_t weight_bits; /* a vote counts 2^weight_bits times one of the level below */
	size_t run_bytes;
	size_t run_min_keys;
	/* Takes a group into a new level. */
	void (*add_group)(dm_search *search, dm_level *level, dm_group group);
	/* After a new level's last group, or NULL. */
	void (*finish_groups)(dm_search *search, dm_level *level);
	/* Drops the pairs that the bit just fixed has parted. */
	void (*refine)(dm_search *search, dm_level *level);
} dm_refiner;

extern const dm_refiner dm_refiner_ocm;
extern const dm_refiner dm_refiner_oms;
extern const dm_refiner dm_refiner_oma;

/* Both need two words or more, and 0 < hash_bits < word_bits. */
extern uint64_t dm_select_multiplier(dm_env *env, const dm_refiner *refiner, const uint64_t *words,
									 size_t count, uint32_t word_bits, uint32_t hash_bits);
extern uint64_t dm_select_addend(dm_env *env, const dm_hash *hash, const uint64_t *words, size_t count);

/* How many of the steps left to take before the next poll. */
static inline size_t
dm_search_slice(dm_search *search, size_t steps)
{
	if (steps > DM_SEARCH_SLICE)
		steps = DM_SEARCH_SLICE;
	search->unpolled_steps += steps;
	if (dm_unlikely(search->unpolled_steps >= DM_SEARCH_SLICE))
	{
		search->unpolled_steps = 0;
		dm_poll(search->env);
	}
	return steps;
}

static inline uint64_t
dm_reverse_bits(uint64_t word)
{
	word = ((word >> 1) & UINT64_C(0x5555555555555555)) | ((word & UINT64_C(0x5555555555555555)) << 1);
	word = ((word >> 2) & UINT64_C(0x3333333333333333)) | ((word & UINT64_C(0x3333333333333333)) << 2);
	word = ((word >> 4) & UINT64_C(0x0F0F0F0F0F0F0F0F)) | ((word & UINT64_C(0x0F0F0F0F0F0F0F0F)) << 4);
	return __builtin_bswap64(word);
}

#endif
