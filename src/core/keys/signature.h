/*
 * Signatures: the words that stand for keys wider than 64 bits.
 */
#ifndef DM_SIGNATURE_H
#define DM_SIGNATURE_H

#ifndef XXH_INLINE_ALL
#define XXH_INLINE_ALL
#endif
#include <xxhash.h>

#if XXH_VERSION_NUMBER < 800
#error "xxHash 0.8 or later is needed: the output of XXH3 was not fixed before"
#endif

#include "core/base/env.h"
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

/* The signature of a long key, by any method but DM_SIGNATURE_NONE. */
extern uint64_t dm_sign(dm_signature signature, dm_bytes key) __attribute__((pure));
extern void dm_sign_many(dm_signature signature, uint32_t cpu, const dm_bytes *keys, size_t count,
						 uint64_t *words);

/* Most keys are this short.  XXH3 has no loop for them, so it is worth inlining. */
#define DM_SHORT_KEY_BYTES 32

/* XXH3 under seed 0.  Known bounds on the size and a known seed leave a few dozen instructions. */
DM_INLINE uint64_t
dm_sign_short(dm_bytes key)
{
	DM_ASSERT(key.size <= DM_SHORT_KEY_BYTES);
#if XXH_VERSION_NUMBER <= 803
	/*
	 * These are the private parts of the public function, in the releases that we
	 * know.  The compiler inlines only some of it, and a lookup of a word then
	 * takes about a quarter longer.
	 */
	if (dm_likely(key.size <= 16))
		return XXH3_len_0to16_64b(key.data, key.size, XXH3_kSecret, 0);
	if (key.size > DM_SHORT_KEY_BYTES)
		__builtin_unreachable();
	return XXH3_len_17to128_64b(key.data, key.size, XXH3_kSecret, sizeof(XXH3_kSecret), 0);
#else
	return XXH3_64bits(key.data, key.size);
#endif
}

/* Keys with fewer bytes than this can take dm_sign_short.  One test on it stands for three. */
static inline size_t
dm_short_key_limit(dm_signature signature)
{
	return signature.method == DM_SIGNATURE_XXH3 && signature.parameter == 0 ? DM_SHORT_KEY_BYTES + 1 : 0;
}

static inline uint64_t
dm_word_of(dm_signature signature, dm_key key)
{
	return signature.method == DM_SIGNATURE_NONE ? key.word : dm_sign(signature, key.bytes);
}

#endif
