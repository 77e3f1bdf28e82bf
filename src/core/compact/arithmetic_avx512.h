/*
 * The arithmetic of arithmetic.h on eight words at a time.
 */
#ifndef DM_ARITHMETIC_AVX512_H
#define DM_ARITHMETIC_AVX512_H

#include "core/base/cpu.h"
#include "core/compact/arithmetic.h"

#ifdef DM_X86

#include <immintrin.h>

DM_TARGET_AVX512 DM_INLINE __m512i
dm_eight_times(uint64_t number)
{
	return _mm512_set1_epi64((int64_t) number);
}

DM_TARGET_AVX512 DM_INLINE __m512i
dm_mix_eight(__m512i words, uint64_t mixer)
{
	if (mixer == DM_NO_MIXER)
		return words;

	__m512i low_factor = dm_eight_times(mixer);
	__m512i high_factor = dm_eight_times(mixer >> 32);
	__m512i high_words = _mm512_srli_epi64(words, 32);
	__m512i first = _mm512_add_epi64(_mm512_mul_epu32(high_words, low_factor),
									 _mm512_srli_epi64(_mm512_mul_epu32(words, low_factor), 32));
	__m512i second = _mm512_add_epi64(_mm512_mul_epu32(words, high_factor),
									  _mm512_and_si512(first, dm_eight_times(UINT32_MAX)));
	__m512i carries = _mm512_add_epi64(_mm512_srli_epi64(first, 32), _mm512_srli_epi64(second, 32));
	__m512i high = _mm512_add_epi64(_mm512_mul_epu32(high_words, high_factor), carries);
	__m512i folded = _mm512_xor_si512(high, _mm512_mullo_epi64(words, low_factor));

	return _mm512_ror_epi64(_mm512_mullo_epi64(folded, dm_eight_times(DM_SECOND_MULTIPLIER)), 32);
}

DM_TARGET_AVX512 DM_INLINE __m512i
dm_route_eight(__m512i mixed, uint32_t partitions)
{
	return _mm512_mul_epu32(mixed, dm_eight_times(partitions));
}

DM_TARGET_AVX512 DM_INLINE __m512i
dm_bucket_of_eight(uint64_t scale, __m512i routes)
{
	__m512i x = _mm512_and_si512(_mm512_srli_epi64(routes, 16), dm_eight_times(UINT16_MAX));
	__m512i squares = _mm512_add_epi64(_mm512_mul_epu32(x, x), dm_eight_times(DM_CUBIC_OFFSET));

	return _mm512_srli_epi64(_mm512_mullo_epi64(squares, _mm512_mul_epu32(x, dm_eight_times(scale))),
							 DM_BUCKET_SHIFT);
}

DM_TARGET_AVX512 DM_INLINE __m512i
dm_partition_slot_eight(__m512i mixed, __m512i strides, __m512i entries)
{
	__m512i sizes = _mm512_and_si512(_mm512_srli_epi64(strides, DM_SALT_BITS), dm_eight_times(UINT16_MAX));
	__m512i products = _mm512_add_epi64(_mm512_rolv_epi64(_mm512_mullo_epi64(mixed, strides), entries),
										_mm512_mullo_epi64(entries, strides));
	__m512i carries = _mm512_srli_epi64(_mm512_mul_epu32(products, sizes), 32);

	return _mm512_srli_epi64(
		_mm512_add_epi64(_mm512_mul_epu32(_mm512_srli_epi64(products, 32), sizes), carries), 32);
}

#endif

#endif
