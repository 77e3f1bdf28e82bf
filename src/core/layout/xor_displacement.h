/*
 * Finding a table of displacements, as in Hagerup, Miltersen and Pagh,
 * "Deterministic Dictionaries".
 */
#ifndef DM_XOR_DISPLACEMENT_H
#define DM_XOR_DISPLACEMENT_H

#include "core/base/packed.h"

/* The tries of selection=verified.  selection=exact makes none. */
#define DM_DISPLACER_TRIES 64

/* A word is a bucket above rest_bits of rest.  Its slot is table[bucket] ^ rest. */
typedef struct dm_displacement_widths
{
	uint32_t rest_bits;
	uint32_t range_bits; /* buckets of two or more go below 2^range_bits; not less than rest_bits */
	uint32_t entry_bits;
} dm_displacement_widths;

/*
 * Sorts the distinct words and fills the zeroed, packed table.
 *
 * Buckets of two or more go first, largest first.  One of b words, with p
 * words placed before it, clashes with at most b * p / 2^range_bits of them,
 * rounded down.  So none clashes if the buckets hold no more than
 * 2^range_bits / 4 pairs in all.  Single words then take the lowest free slots.
 *
 * Each bucket makes that many cheap tries before the search that cannot fail.
 */
extern void dm_displace(dm_env *env, dm_displacement_widths widths, uint32_t tries, uint64_t *words,
						uint32_t count, uint8_t *table);

static inline const uint8_t *
dm_displacement_address(dm_displacement_widths widths, const uint8_t *table, uint64_t word)
{
	return dm_packed_address(table, widths.entry_bits, word >> widths.rest_bits);
}

static inline uint64_t
dm_displaced(dm_displacement_widths widths, const uint8_t *table, uint64_t word)
{
	return dm_packed_get(table, widths.entry_bits, word >> widths.rest_bits) ^
		   dm_low_bits(word, widths.rest_bits);
}

#endif
