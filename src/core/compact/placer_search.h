/*
 * The bit-parallel search for a displacement, once for each instruction set.
 * Only placer.c includes this.
 *
 * The free slots are a bitmap written out twice, so that a window on it wraps
 * round.  The window that starts at a key's position has bit d set if
 * displacement d suits that key, and the AND of a bucket's windows has it set
 * if d suits them all.
 *
 * A window is read as 64-bit lanes from the byte that holds its first bit, and
 * each lane is shifted on its own.  That clears up to seven bits at the top of
 * a lane, so a few displacements are passed over, for half the loads and a
 * third of the arithmetic.  Every variant passes over the same ones, and
 * returns the least displacement that is left, or -1.
 */
#ifndef DM_PLACER_SEARCH_H
#define DM_PLACER_SEARCH_H

#include "core/base/cpu.h"
#include "core/compact/arithmetic.h"

#ifdef DM_X86
#include <immintrin.h>
#endif

/* The keys of one bucket, in a partition of this size and stride. */
typedef struct bucket_keys
{
	const uint64_t *mixed;
	uint32_t count;
	uint32_t size;
	uint64_t stride;
} bucket_keys;

typedef int32_t (*search_fn)(const uint8_t *free_bits, bucket_keys bucket, uint32_t seed);

/* An entry that is only a seed gives the key's position before it is displaced. */
DM_INLINE size_t
slot_of_key(bucket_keys bucket, uint32_t key, uint32_t entry)
{
	return (size_t) dm_partition_slot(bucket.mixed[key], bucket.stride, bucket.size, entry);
}

/* The first set bit of lanes in which the mask marks those that are not zero. */
DM_INLINE int32_t
first_bit(const uint64_t *lanes, uint64_t nonzero)
{
	int32_t lane = __builtin_ctzll(nonzero);

	return lane * 64 + __builtin_ctzll(lanes[lane]);
}

DM_INLINE int32_t
search_portable(const uint8_t *free_bits, bucket_keys bucket, uint32_t seed)
{
	for (uint32_t from = 0; from < DM_DISPLACEMENTS; from += 512)
	{
		uint64_t lanes[8];
		uint64_t nonzero = 0;

		memset(lanes, 0xFF, sizeof(lanes));
		for (uint32_t i = 0; i < bucket.count; i++)
		{
			size_t position = slot_of_key(bucket, i, seed);
			const uint8_t *window = free_bits + (from + position) / 8;

#pragma GCC unroll 8
			for (size_t lane = 0; lane < 8; lane++)
				lanes[lane] &= dm_load64(window + 8 * lane) >> (position % 8);
		}
#pragma GCC unroll 8
		for (size_t lane = 0; lane < 8; lane++)
			nonzero |= (uint64_t) (lanes[lane] != 0) << lane;
		if (nonzero != 0)
			return (int32_t) from + first_bit(lanes, nonzero);
	}
	return -1;
}

#ifdef DM_X86

DM_TARGET_AVX2 DM_INLINE int32_t
search_avx2(const uint8_t *free_bits, bucket_keys bucket, uint32_t seed)
{
	__m256i fits[4];
	uint64_t lanes[16];
	uint64_t zero = 0;

#pragma GCC unroll 4
	for (size_t v = 0; v < 4; v++)
		fits[v] = _mm256_set1_epi64x(-1);
	for (uint32_t i = 0; i < bucket.count; i++)
	{
		size_t position = slot_of_key(bucket, i, seed);
		const __m256i *window = (const __m256i *) (free_bits + position / 8);
		__m256i shift = _mm256_set1_epi64x((int64_t) (position % 8));

#pragma GCC unroll 4
		for (size_t v = 0; v < 4; v++)
			fits[v] = _mm256_and_si256(fits[v], _mm256_srlv_epi64(_mm256_loadu_si256(window + v), shift));
	}
#pragma GCC unroll 4
	for (size_t v = 0; v < 4; v++)
	{
		__m256i empty = _mm256_cmpeq_epi64(fits[v], _mm256_setzero_si256());

		zero |= (uint64_t) _mm256_movemask_pd(_mm256_castsi256_pd(empty)) << (4 * v);
		_mm256_storeu_si256((__m256i *) lanes + v, fits[v]);
	}
	return zero != 0xFFFF ? first_bit(lanes, ~zero) : -1;
}

DM_TARGET_AVX512 DM_INLINE int32_t
search_avx512(const uint8_t *free_bits, bucket_keys bucket, uint32_t seed)
{
	__m512i low = _mm512_set1_epi64(-1);
	__m512i high = low;
	uint64_t lanes[16];

	for (uint32_t i = 0; i < bucket.count; i++)
	{
		size_t position = slot_of_key(bucket, i, seed);
		const uint8_t *window = free_bits + position / 8;
		__m512i shift = _mm512_set1_epi64((int64_t) (position % 8));

		low = _mm512_and_si512(low, _mm512_srlv_epi64(_mm512_loadu_si512(window), shift));
		high = _mm512_and_si512(high, _mm512_srlv_epi64(_mm512_loadu_si512(window + 64), shift));
	}

	uint64_t nonzero = _mm512_kunpackb(_mm512_test_epi64_mask(high, high), _mm512_test_epi64_mask(low, low));

	if (nonzero == 0)
		return -1;
	_mm512_storeu_si512(lanes, low);
	_mm512_storeu_si512(lanes + 8, high);
	return first_bit(lanes, nonzero);
}

#endif

#endif
