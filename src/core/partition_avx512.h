/*
 * The arithmetic of partition.h on eight words at a time.
 */
#ifndef DM_PARTITION_AVX512_H
#define DM_PARTITION_AVX512_H

#include "core/cpu.h"
#include "core/partition.h"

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
	__m512i low_factor = dm_eight_times(mixer);
	__m512i high_factor = dm_eight_times(mixer >> 32);
	__m512i high_words = _mm512_srli_epi64(words, 32);
	__m512i first = _mm512_add_epi64(_mm512_mul_epu32(high_words, low_factor),
									 _mm512_srli_epi64(_mm512_mul_epu32(words, low_factor), 32));
	__m512i second = _mm512_add_epi64(_mm512_mul_epu32(words, high_factor),
									  _mm512_and_si512(first, dm_eight_times(UINT32_MAX)));
	__m512i carries = _mm512_add_epi64(_mm512_srli_epi64(first, 32), _mm512_srli_epi64(second, 32));
	__m512i high = _mm512_add_epi64(_mm512_mul_epu32(high_words, high_factor), carries);

	return _mm512_xor_si512(high, _mm512_mullo_epi64(words, low_factor));
}

DM_TARGET_AVX512 DM_INLINE __m512i
dm_route_eight(__m512i mixed, uint32_t partitions)
{
	__m512i product = _mm512_mullo_epi64(mixed, dm_eight_times(DM_ROUTE_MULTIPLIER));

	return _mm512_mul_epu32(_mm512_srli_epi64(product, 32), dm_eight_times(partitions));
}

DM_TARGET_AVX512 DM_INLINE __m512i
dm_bucket_of_eight(const dm_bucket_map *map, __m512i routes)
{
	__m512i x = _mm512_and_si512(_mm512_srli_epi64(routes, 16), dm_eight_times(UINT16_MAX));
	__m512i sum = _mm512_mul_epu32(x, dm_eight_times(map->cubic));

	sum = _mm512_add_epi64(_mm512_mul_epu32(sum, x), dm_eight_times(map->linear));
	return _mm512_srli_epi64(_mm512_mullo_epi64(sum, x), DM_BUCKET_SHIFT);
}

DM_TARGET_AVX512 DM_INLINE __m512i
dm_position_eight(__m512i mixed, __m512i factors, __m512i sizes)
{
	return _mm512_srli_epi64(
		_mm512_mul_epu32(_mm512_srli_epi64(_mm512_mullo_epi64(mixed, factors), 32), sizes), 32);
}

#endif

#endif
