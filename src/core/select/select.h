/*
 * Choosing a member of a family that has no more collisions than the mean.
 *
 * select.c tries a fixed list of members, and count.c counts the collisions of
 * each.  If none will do, or if the user asks, the search in exact/ finds one.
 */
#ifndef DM_SELECT_H
#define DM_SELECT_H

#include "core/family/family.h"

#define DM_SELECT_MAX_WORDS ((size_t) INT32_MAX)
#define DM_SELECT_CANDIDATES 16

/*
 * Returns a hash with at most v * C(count,2) / 2^hash_bits collisions on the
 * words, which are distinct and below 2^word_bits.  Their order does not
 * matter.  Unless exact, a short fixed list of parameters is tried first.
 */
extern dm_hash dm_select(dm_env *env, const dm_family *family, bool exact, const uint64_t *words,
						 size_t count, uint32_t word_bits, uint32_t hash_bits);

/* That fixed list, for rank from 0 to DM_SELECT_CANDIDATES - 1. */
extern dm_hash dm_select_candidate(const dm_family *family, uint32_t rank, uint32_t word_bits,
								   uint32_t hash_bits);

/* The number of unordered pairs of words that have the same hash. */
extern uint64_t dm_count_collisions(dm_env *env, const dm_family *family, const dm_hash *hash,
									const uint64_t *words, size_t count);

#endif
