/*
 * Mixers make regular words look random, and a route sends a mixed word to one of
 * many equal parts.  Both are part of the format of compact and of tight.
 */
#ifndef DM_MIXER_H
#define DM_MIXER_H

#include "core/base/env.h"
#include "core/base/uint128.h"

#define DM_MIXERS 5
#define DM_NO_MIXER 0
#define DM_SECOND_MULTIPLIER UINT64_C(0xD6E8FEB86659FD93)

/* Mixer 0 leaves words as they are, which is all that random ones and signatures need. */
static inline uint64_t
dm_mixer(uint32_t number)
{
	DM_ASSERT(number < DM_MIXERS);
	static const uint64_t mixers[DM_MIXERS] = {DM_NO_MIXER, UINT64_C(0x9E3779B97F4A7C15),
											   UINT64_C(0xBF58476D1CE4E5B9), UINT64_C(0x94D049BB133111EB),
											   UINT64_C(0xC2B2AE3D27D4EB4F)};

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
	if (dm_likely(mixer == DM_NO_MIXER))
		return word;

	dm_uint128 product = dm_uint128_product(word, mixer);
	uint64_t spread = (product.low ^ product.high) * DM_SECOND_MULTIPLIER;

	return spread >> 32 | spread << 32;
}

/* Some words fold alike under many mixers.  A salt that they could not foresee parts them. */
static inline uint64_t
dm_mix_salted(uint64_t word, uint64_t mixer, uint64_t salt)
{
	return dm_likely(mixer == DM_NO_MIXER) ? word : dm_mix(word ^ salt, mixer);
}

/* The word's part, of so many, in the high half.  The low half is how far through that part it lies. */
static inline uint64_t
dm_route(uint64_t mixed, uint32_t parts)
{
	return (uint64_t) (uint32_t) mixed * parts;
}

#endif
