/*
 * The two signatures of long keys: XXH3, and a polynomial over a prime field.
 */
#include "core/keys/signature.h"

#include "core/base/cpu.h"

/* The most bytes that always make a number below the prime. */
#define COEFFICIENT_BYTES 7

uint64_t
dm_xxh3(const void *data, size_t size, uint64_t seed)
{
	return XXH3_64bits_withSeed(data, size, seed);
}

static inline uint64_t
reduce(uint64_t number)
{
	number = (number & DM_POLYNOMIAL_PRIME) + (number >> 61);
	return number >= DM_POLYNOMIAL_PRIME ? number - DM_POLYNOMIAL_PRIME : number;
}

/* For factors below 2^61.  In this field 2^61 is 1, and so 2^64 is 8. */
static inline uint64_t
multiply(uint64_t a, uint64_t b)
{
	uint64_t high = (a >> 32) * (b >> 32);
	uint64_t middle = (a >> 32) * (uint32_t) b + (b >> 32) * (uint32_t) a;
	uint64_t low = (uint64_t) (uint32_t) a * (uint32_t) b;

	return reduce((high << 3) + (middle >> 29) + ((middle << 35) >> 3) + reduce(low));
}

/*
 * The length is the leading coefficient, so that distinct keys are distinct
 * polynomials even if they differ only by zero bytes.
 */
uint64_t
dm_polynomial(dm_bytes key, uint64_t point)
{
	uint64_t sum = key.size;

	point = reduce(point);
	for (size_t at = 0; at < key.size; at += COEFFICIENT_BYTES)
	{
		uint8_t coefficient[8] = {0};

		if (key.size - at >= COEFFICIENT_BYTES)
			memcpy(coefficient, key.data + at, COEFFICIENT_BYTES);
		else
			memcpy(coefficient, key.data + at, key.size - at);
		sum = reduce(multiply(sum, point) + dm_load64(coefficient));
	}
	return sum;
}

uint64_t
dm_sign(dm_signature signature, dm_bytes key)
{
	DM_ASSERT(signature.method != DM_SIGNATURE_NONE);
	if (signature.method == DM_SIGNATURE_XXH3)
		return dm_xxh3(key.data, key.size, signature.parameter);
	return dm_polynomial(key, signature.parameter);
}

DM_INLINE void
sign_each(dm_signature signature, const dm_bytes *keys, size_t count, uint64_t *words)
{
	if (dm_short_key_limit(signature) == 0)
	{
		for (size_t i = 0; i < count; i++)
			words[i] = dm_sign(signature, keys[i]);
		return;
	}
	for (size_t i = 0; i < count; i++)
	{
		dm_bytes key = keys[i];

		words[i] =
			dm_likely(key.size <= DM_SHORT_KEY_BYTES) ? dm_sign_short(key) : dm_xxh3(key.data, key.size, 0);
	}
}

#ifdef DM_X86
/* XXH3's full products take fewer instructions with BMI2. */
DM_TARGET_AVX2 static void
sign_each_bmi2(dm_signature signature, const dm_bytes *keys, size_t count, uint64_t *words)
{
	sign_each(signature, keys, count, words);
}
#endif

void
dm_sign_many(dm_signature signature, uint32_t cpu, const dm_bytes *keys, size_t count, uint64_t *words)
{
#ifdef DM_X86
	if (cpu & DM_CPU_AVX2)
	{
		sign_each_bmi2(signature, keys, count, words);
		return;
	}
#endif
	(void) cpu;
	sign_each(signature, keys, count, words);
}

const char *
dm_signature_name(dm_signature_method method)
{
	static const char *const names[] = {"none", "xxh3", "polynomial"};

	return names[method];
}
