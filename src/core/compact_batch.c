/*
 * Lookups of many words at once in the compact layout.
 *
 * A block of words is routed while the entries of the block before it are on
 * their way from memory.
 */
#include "core/compact.h"

#include "core/partition_avx512.h"

#define BLOCK 32

typedef struct routed_block
{
	uint64_t mixed[BLOCK];
	uint32_t partition[BLOCK];
	uint32_t bucket[BLOCK]; /* counted over all partitions */
} routed_block;

typedef void (*route_fn)(const dm_compact *compact, const uint64_t *words, routed_block *block);
typedef void (*finish_fn)(const dm_compact *compact, const routed_block *block, uint64_t *slots);

DM_INLINE const uint8_t *
entry_address(const dm_compact *compact, uint32_t bucket)
{
	return compact->entries + (size_t) DM_ENTRY_BYTES * bucket;
}

/* Returns how many words it did: all that fill whole blocks. */
DM_INLINE size_t
run_blocks(const dm_compact *compact, const uint64_t *words, size_t count, uint64_t *slots, route_fn route,
		   finish_fn finish)
{
	routed_block blocks[2];
	size_t whole = count / BLOCK;

	for (size_t at = 0; at <= whole; at++)
	{
		if (at < whole)
		{
			route(compact, words + at * BLOCK, &blocks[at % 2]);
#pragma GCC unroll 8
			for (size_t i = 0; i < BLOCK; i++)
				__builtin_prefetch(entry_address(compact, blocks[at % 2].bucket[i]));
		}
		if (at > 0)
			finish(compact, &blocks[(at - 1) % 2], slots + (at - 1) * BLOCK);
	}
	return whole * BLOCK;
}

DM_INLINE void
route_portable(const dm_compact *compact, const uint64_t *words, routed_block *block)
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
finish_portable(const dm_compact *compact, const routed_block *block, uint64_t *slots)
{
	for (size_t i = 0; i < BLOCK; i++)
		slots[i] = dm_compact_finish(compact, block->mixed[i], block->partition[i], block->bucket[i]);
}

#ifdef DM_X86

DM_TARGET_AVX512 DM_INLINE void
route_avx512(const dm_compact *compact, const uint64_t *words, routed_block *block)
{
#pragma GCC unroll 4
	for (size_t i = 0; i < BLOCK; i += 8)
	{
		__m512i mixed = dm_mix_eight(_mm512_loadu_si512(words + i), compact->mixer);
		__m512i routes = dm_route_eight(mixed, compact->partitions);
		__m512i partitions = _mm512_srli_epi64(routes, 32);
		__m512i buckets = _mm512_add_epi64(_mm512_mul_epu32(partitions, dm_eight_times(compact->buckets)),
										   dm_bucket_of_eight(&compact->map, routes));

		_mm512_storeu_si512(block->mixed + i, mixed);
		_mm256_storeu_si256((__m256i *) (block->partition + i), _mm512_cvtepi64_epi32(partitions));
		_mm256_storeu_si256((__m256i *) (block->bucket + i), _mm512_cvtepi64_epi32(buckets));
	}
}

DM_TARGET_AVX512 DM_INLINE void
finish_avx512(const dm_compact *compact, const routed_block *block, uint64_t *slots)
{
	uint64_t partitions[BLOCK];
	uint16_t entries[BLOCK];

#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
	{
		partitions[i] =
			dm_load64(compact->partition_table + (size_t) DM_PARTITION_BYTES * block->partition[i]);
		entries[i] = dm_load16(entry_address(compact, block->bucket[i]));
	}
#pragma GCC unroll 4
	for (size_t i = 0; i < BLOCK; i += 8)
	{
		__m512i partition = _mm512_loadu_si512(partitions + i);
		__m512i entry = _mm512_cvtepu16_epi64(_mm_loadu_si128((const __m128i *) (entries + i)));
		__m512i size = _mm512_and_si512(_mm512_srli_epi64(partition, 32), dm_eight_times(UINT16_MAX));
		__m512i factor = _mm512_add_epi64(_mm512_srli_epi64(partition, 48),
										  _mm512_and_si512(entry, dm_eight_times(DM_SEEDS - 1)));
		__m512i slot = _mm512_add_epi64(dm_position_eight(_mm512_loadu_si512(block->mixed + i), factor, size),
										_mm512_srli_epi64(entry, DM_SEED_BITS));

		/* In 32 bits from here.  The last step clears the high halves. */
		slot = _mm512_min_epu32(slot, _mm512_sub_epi32(slot, size));
		slot = _mm512_min_epu32(_mm512_add_epi32(slot, partition), dm_eight_times(compact->last_slot));
		_mm512_storeu_si512(slots + i, slot);
	}
}

DM_TARGET_AVX512 static size_t
run_blocks_avx512(dm_compact compact, const uint64_t *words, size_t count, uint64_t *slots)
{
	return run_blocks(&compact, words, count, slots, route_avx512, finish_avx512);
}

#endif

void
dm_compact_slot_many(const dm_function *function, const uint64_t *words, size_t count, uint64_t *slots)
{
	const dm_compact compact = *(const dm_compact *) function->state;
	size_t done;

#ifdef DM_X86
	if (compact.cpu & DM_CPU_AVX512)
		done = run_blocks_avx512(compact, words, count, slots);
	else
#endif
		done = run_blocks(&compact, words, count, slots, route_portable, finish_portable);
	for (; done < count; done++)
		slots[done] = dm_compact_slot(&compact, words[done]);
}
