/*
 * Lookups of many words at once in the compact layout.
 *
 * Blocks of words pass through four steps, each at least a turn after the one
 * before, so that none waits for memory or for the stores of another: routing,
 * asking memory for the entries, copying them, and computing the slots.
 */
#include "core/compact/compact.h"

#include "core/compact/arithmetic_avx2.h"
#include "core/compact/arithmetic_avx512.h"

/* One cache line.  With more, the CPU stops reading ahead in the caller's words. */
#define BLOCK 8
#define PREFETCH_TURN 1
#define FETCH_TURN 6
#define FINISH_TURN 7
#define RING 8

typedef struct word_block
{
	uint64_t mixed[BLOCK];
	uint64_t stride[BLOCK];
	uint32_t offset[BLOCK];
	uint32_t partition[BLOCK];
	uint32_t bucket[BLOCK]; /* counted over all partitions */
	uint16_t entry[BLOCK];
} word_block;

typedef void (*route_fn)(const dm_compact *compact, const uint64_t *words, word_block *block);
typedef void (*finish_fn)(const dm_compact *compact, const word_block *block, uint64_t *slots);

DM_INLINE const uint8_t *
entry_address(const dm_compact *compact, uint32_t bucket)
{
	return compact->entries + (size_t) DM_ENTRY_BYTES * bucket;
}

DM_INLINE void
prefetch(const dm_compact *compact, const word_block *block)
{
#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
		__builtin_prefetch(entry_address(compact, block->bucket[i]));
}

DM_INLINE void
fetch(const dm_compact *compact, word_block *block)
{
#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
	{
		const uint8_t *row = compact->partition_table + (size_t) DM_PARTITION_BYTES * block->partition[i];

		block->stride[i] = dm_load64(row + DM_PARTITION_AT_STRIDE);
		block->offset[i] = dm_load32(row + DM_PARTITION_AT_OFFSET);
		block->entry[i] = dm_load16(entry_address(compact, block->bucket[i]));
	}
}

/* Returns how many words it did: all that fill whole blocks. */
DM_INLINE size_t
run_blocks(const dm_compact *compact, const uint64_t *words, size_t count, uint64_t *slots, route_fn route,
		   finish_fn finish)
{
	word_block ring[RING];
	size_t whole = count / BLOCK;

	/* Before a step's first turn, its block's number wraps round and is too large. */
	for (size_t turn = 0; turn < whole + FINISH_TURN; turn++)
	{
		if (turn < whole)
			route(compact, words + turn * BLOCK, &ring[turn % RING]);
		if (turn - PREFETCH_TURN < whole)
			prefetch(compact, &ring[(turn - PREFETCH_TURN) % RING]);
		if (turn - FETCH_TURN < whole)
			fetch(compact, &ring[(turn - FETCH_TURN) % RING]);
		if (turn - FINISH_TURN < whole)
			finish(compact, &ring[(turn - FINISH_TURN) % RING], slots + (turn - FINISH_TURN) * BLOCK);
	}
	return whole * BLOCK;
}

DM_INLINE void
route_portable(const dm_compact *compact, const uint64_t *words, word_block *block)
{
	for (size_t i = 0; i < BLOCK; i++)
	{
		uint64_t mixed = dm_mix(words[i], compact->mixer);
		uint64_t route = dm_route(mixed, compact->partitions);

		block->mixed[i] = mixed;
		block->partition[i] = (uint32_t) (route >> 32);
		block->bucket[i] = (uint32_t) dm_compact_bucket(compact, route);
	}
}

DM_INLINE void
finish_portable(const dm_compact *compact, const word_block *block, uint64_t *slots)
{
	for (size_t i = 0; i < BLOCK; i++)
	{
		uint64_t stride = block->stride[i];
		uint64_t slot = dm_partition_slot(block->mixed[i], stride, dm_stride_size(stride), block->entry[i]);

		slots[i] = dm_compact_clamp(compact, block->offset[i] + slot);
	}
}

#ifdef DM_X86

DM_TARGET_AVX2 DM_INLINE void
store_low_halves(uint32_t *target, __m256i words)
{
	__m256i packed = _mm256_permutevar8x32_epi32(words, _mm256_setr_epi32(0, 2, 4, 6, 0, 0, 0, 0));

	_mm_storeu_si128((__m128i *) target, _mm256_castsi256_si128(packed));
}

DM_TARGET_AVX2 DM_INLINE void
route_avx2(const dm_compact *compact, const uint64_t *words, word_block *block)
{
#pragma GCC unroll 2
	for (size_t i = 0; i < BLOCK; i += 4)
	{
		__m256i mixed = dm_load_mixed_four(words + i, compact->mixer);
		__m256i routes = dm_route_four(mixed, compact->partitions);
		__m256i partitions = _mm256_srli_epi64(routes, 32);
		__m256i first = _mm256_mul_epu32(partitions, dm_four_times(compact->buckets));

		_mm256_storeu_si256((__m256i *) (block->mixed + i), mixed);
		store_low_halves(block->partition + i, partitions);
		store_low_halves(block->bucket + i,
						 _mm256_add_epi64(first, dm_bucket_of_four(compact->bucket_scale, routes)));
	}
}

DM_TARGET_AVX2 DM_INLINE void
finish_avx2(const dm_compact *compact, const word_block *block, uint64_t *slots)
{
	const __m256i last = dm_four_times(compact->last_slot);

#pragma GCC unroll 2
	for (size_t i = 0; i < BLOCK; i += 4)
	{
		__m256i entry = _mm256_cvtepu16_epi64(_mm_loadl_epi64((const __m128i *) (block->entry + i)));
		__m256i offset = _mm256_cvtepu32_epi64(_mm_loadu_si128((const __m128i *) (block->offset + i)));
		__m256i mixed = _mm256_loadu_si256((const __m256i *) (block->mixed + i));
		__m256i stride = _mm256_loadu_si256((const __m256i *) (block->stride + i));
		__m256i slot = _mm256_add_epi64(offset, dm_partition_slot_four(mixed, stride, entry));

		_mm256_storeu_si256((__m256i *) (slots + i),
							_mm256_blendv_epi8(slot, last, _mm256_cmpgt_epi64(slot, last)));
	}
}

DM_TARGET_AVX2 static size_t
run_blocks_avx2(dm_compact compact, const uint64_t *words, size_t count, uint64_t *slots)
{
	return run_blocks(&compact, words, count, slots, route_avx2, finish_avx2);
}

DM_TARGET_AVX512 DM_INLINE void
route_avx512(const dm_compact *compact, const uint64_t *words, word_block *block)
{
	__m512i mixed = dm_mix_eight(_mm512_loadu_si512(words), compact->mixer);
	__m512i routes = dm_route_eight(mixed, compact->partitions);
	__m512i partitions = _mm512_srli_epi64(routes, 32);
	__m512i buckets = _mm512_add_epi64(_mm512_mul_epu32(partitions, dm_eight_times(compact->buckets)),
									   dm_bucket_of_eight(compact->bucket_scale, routes));

	_mm512_storeu_si512(block->mixed, mixed);
	_mm256_storeu_si256((__m256i *) block->partition, _mm512_cvtepi64_epi32(partitions));
	_mm256_storeu_si256((__m256i *) block->bucket, _mm512_cvtepi64_epi32(buckets));
}

DM_TARGET_AVX512 DM_INLINE void
finish_avx512(const dm_compact *compact, const word_block *block, uint64_t *slots)
{
	__m512i entry = _mm512_cvtepu16_epi64(_mm_loadu_si128((const __m128i *) block->entry));
	__m512i offset = _mm512_cvtepu32_epi64(_mm256_loadu_si256((const __m256i *) block->offset));
	__m512i slot =
		_mm512_add_epi64(offset, dm_partition_slot_eight(_mm512_loadu_si512(block->mixed),
														 _mm512_loadu_si512(block->stride), entry));

	_mm512_storeu_si512(slots, _mm512_min_epu64(slot, dm_eight_times(compact->last_slot)));
}

DM_TARGET_AVX512 static size_t
run_blocks_avx512(dm_compact compact, const uint64_t *words, size_t count, uint64_t *slots)
{
	return run_blocks(&compact, words, count, slots, route_avx512, finish_avx512);
}

#endif

void
dm_compact_slot_many(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots)
{
	const dm_compact compact = *(const dm_compact *) map->state;
	size_t done;

#ifdef DM_X86
	if (compact.cpu & DM_CPU_AVX512)
		done = run_blocks_avx512(compact, words, count, slots);
	else if (compact.cpu & DM_CPU_AVX2)
		done = run_blocks_avx2(compact, words, count, slots);
	else
#endif
		done = run_blocks(&compact, words, count, slots, route_portable, finish_portable);
	for (; done < count; done++)
		slots[done] = dm_compact_slot(&compact, words[done]);
}
