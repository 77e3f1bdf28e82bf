/*
 * Signatures: the words that stand for keys wider than 64 bits.
 */
#ifndef DM_SIGNATURE_H
#define DM_SIGNATURE_H

#include "core/keys/key.h"

/* A build tries XXH3 under this many seeds, from 0 up, before the polynomial. */
#define DM_XXH3_SEEDS 3

/* The field of the polynomial signature has this prime number of elements. */
#define DM_POLYNOMIAL_PRIME ((UINT64_C(1) << 61) - 1)

/* The numbers are part of the format. */
typedef enum dm_signature_method
{
	DM_SIGNATURE_NONE = 0, /* each key is its own word */
	DM_SIGNATURE_XXH3 = 1,
	DM_SIGNATURE_POLYNOMIAL = 2
} dm_signature_method;

typedef struct dm_signature
{
	dm_signature_method method;
	uint64_t parameter; /* XXH3's seed, or the polynomial's point */
} dm_signature;

extern uint64_t dm_xxh3(const void *data, size_t size, uint64_t seed);
extern uint64_t dm_polynomial(dm_bytes key, uint64_t point);

extern const char *dm_signature_name(dm_signature_method method);

static inline uint64_t
dm_word_of(dm_signature signature, dm_key key)
{
	if (signature.method == DM_SIGNATURE_NONE)
		return key.word;
	if (signature.method == DM_SIGNATURE_XXH3)
		return dm_xxh3(key.bytes.data, key.bytes.size, signature.parameter);
	return dm_polynomial(key.bytes, signature.parameter);
}

#endif
