/*
 * The arithmetic of arithmetic.h on four words at a time.
 */
#ifndef DM_ARITHMETIC_AVX2_H
#define DM_ARITHMETIC_AVX2_H

#include "core/base/cpu.h"
#include "core/compact/arithmetic.h"

#ifdef DM_X86

#include <immintrin.h>

DM_TARGET_AVX2 DM_INLINE __m256i
dm_four_times(uint64_t number)
{
	return _mm256_set1_epi64x((int64_t) number);
}

/* The low 64 bits of each product, for which AVX2 has no instruction. */
DM_TARGET_AVX2 DM_INLINE __m256i
dm_multiply_four(__m256i left, __m256i right)
{
	__m256i middle = _mm256_add_epi64(_mm256_mul_epu32(_mm256_srli_epi64(left, 32), right),
									  _mm256_mul_epu32(left, _mm256_srli_epi64(right, 32)));

	return _mm256_add_epi64(_mm256_mul_epu32(left, right), _mm256_slli_epi64(middle, 32));
}

/* Mixing takes a full product, which is cheaper a word at a time. */
DM_TARGET_AVX2 DM_INLINE __m256i
dm_load_mixed_four(const uint64_t *words, uint64_t mixer)
{
	if (mixer == DM_NO_MIXER)
		return _mm256_loadu_si256((const __m256i *) words);
	return _mm256_setr_epi64x((int64_t) dm_mix(words[0], mixer), (int64_t) dm_mix(words[1], mixer),
							  (int64_t) dm_mix(words[2], mixer), (int64_t) dm_mix(words[3], mixer));
}

DM_TARGET_AVX2 DM_INLINE __m256i
dm_route_four(__m256i mixed, uint32_t partitions)
{
	return _mm256_mul_epu32(mixed, dm_four_times(partitions));
}

DM_TARGET_AVX2 DM_INLINE __m256i
dm_bucket_of_four(uint64_t scale, __m256i routes)
{
	__m256i x = _mm256_srli_epi32(routes, 16);
	__m256i scaled = _mm256_mul_epu32(x, dm_four_times(scale));

	return _mm256_srli_epi64(_mm256_add_epi64(_mm256_mul_epu32(_mm256_mul_epu32(x, x), scaled),
											  _mm256_mul_epu32(dm_four_times(DM_CUBIC_OFFSET), scaled)),
							 DM_BUCKET_SHIFT);
}

DM_TARGET_AVX2 DM_INLINE __m256i
dm_partition_slot_four(__m256i mixed, __m256i strides, __m256i entries)
{
	__m256i sizes = _mm256_srli_epi64(strides, DM_SALT_BITS) & dm_four_times(UINT16_MAX);
	__m256i bits = dm_multiply_four(mixed, strides);
	__m256i seeds = entries & dm_four_times(DM_SEEDS - 1);
	__m256i rotated =
		_mm256_sllv_epi64(bits, seeds) | _mm256_srlv_epi64(bits, _mm256_sub_epi64(dm_four_times(64), seeds));
	/* An entry has no high half, which saves one of dm_multiply_four's products. */
	__m256i turns =
		_mm256_add_epi64(_mm256_mul_epu32(entries, strides),
						 _mm256_slli_epi64(_mm256_mul_epu32(entries, _mm256_srli_epi64(strides, 32)), 32));
	__m256i places = _mm256_add_epi64(rotated, turns);
	__m256i carries = _mm256_srli_epi64(_mm256_mul_epu32(places, sizes), 32);

	return _mm256_srli_epi64(
		_mm256_add_epi64(_mm256_mul_epu32(_mm256_srli_epi64(places, 32), sizes), carries), 32);
}

#endif

#endif
