/*
 * Lookups of many words at once in the tight layout.
 *
 * Blocks of words pass through four steps, each at least a turn after the one
 * before, so that none waits for memory or for the stores of another: routing,
 * asking memory for the seeds, copying them, and computing the slots.  Bumped
 * words are put aside, and looked up together.
 */
#include "core/tight/tight.h"

#include "core/compact/arithmetic_avx2.h"

#define BLOCK 8
#define PREFETCH_TURN 1
#define FETCH_TURN 6
#define FINISH_TURN 7
#define RING 8
#define BUMPED_WORDS 64

typedef struct word_block
{
	uint64_t mixed[BLOCK];
	uint32_t bucket[BLOCK];
	uint32_t seed[BLOCK];
} word_block;

typedef struct bumped_words
{
	size_t count;
	uint64_t words[BUMPED_WORDS + BLOCK];
	uint64_t *slots[BUMPED_WORDS + BLOCK]; /* where each one's result goes */
} bumped_words;

typedef void (*route_fn)(const dm_tight *tight, const uint64_t *words, word_block *block);

/* Returns a bit for each bumped word, whose slot is still to be set. */
typedef uint32_t (*finish_fn)(const word_block *block, uint64_t *slots);

static void
look_up_bumped(const dm_tight *tight, bumped_words *bumped)
{
	uint64_t *words = bumped->words;

	for (size_t i = 0; i < bumped->count; i++)
		words[i] = dm_compact_slot(&tight->ranks, dm_bumped_word(words[i], tight->salt));
	dm_holes_many(&tight->holes, words, bumped->count);
	for (size_t i = 0; i < bumped->count; i++)
		*bumped->slots[i] = words[i];
	bumped->count = 0;
}

/* Returns how many words it did: all that fill whole blocks. */
DM_INLINE size_t
run_blocks(const dm_tight *tight, const uint64_t *words, size_t count, uint64_t *slots, route_fn route,
		   finish_fn finish)
{
	/* No store can change a copy, so its fields stay in registers. */
	const dm_tight copy = {
		.mixer = tight->mixer, .salt = tight->salt, .buckets = tight->buckets, .seeds = tight->seeds};
	word_block ring[RING];
	bumped_words bumped;
	size_t whole = count / BLOCK;

	bumped.count = 0;

	/* Before a step's first turn, its block's number wraps round and is too large. */
	for (size_t turn = 0; turn < whole + FINISH_TURN; turn++)
	{
		const word_block *wanted = &ring[(turn - PREFETCH_TURN) % RING];
		word_block *arrived = &ring[(turn - FETCH_TURN) % RING];
		const word_block *ready = &ring[(turn - FINISH_TURN) % RING];

		if (turn < whole)
			route(&copy, words + turn * BLOCK, &ring[turn % RING]);
		if (turn - PREFETCH_TURN < whole)
#pragma GCC unroll 8
			for (size_t i = 0; i < BLOCK; i++)
				__builtin_prefetch(copy.seeds + wanted->bucket[i]);
		if (turn - FETCH_TURN < whole)
#pragma GCC unroll 8
			for (size_t i = 0; i < BLOCK; i++)
				arrived->seed[i] = copy.seeds[arrived->bucket[i]];
		if (turn < FINISH_TURN)
			continue;

		uint64_t *results = slots + (turn - FINISH_TURN) * BLOCK;
		uint32_t left = finish(ready, results);

		if (dm_likely(left == 0))
			continue;
		for (; left != 0; left &= left - 1, bumped.count++)
		{
			bumped.words[bumped.count] = ready->mixed[__builtin_ctz(left)];
			bumped.slots[bumped.count] = results + __builtin_ctz(left);
		}
		if (bumped.count >= BUMPED_WORDS)
			look_up_bumped(tight, &bumped);
	}
	look_up_bumped(tight, &bumped);
	return whole * BLOCK;
}

DM_INLINE void
route_portable(const dm_tight *tight, const uint64_t *words, word_block *block)
{
#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
	{
		block->mixed[i] = dm_mix_salted(words[i], tight->mixer, tight->salt);
		block->bucket[i] = (uint32_t) dm_tight_bucket(block->mixed[i], tight->buckets);
	}
}

DM_INLINE uint32_t
finish_portable(const word_block *block, uint64_t *slots)
{
	uint32_t bumped = 0;

#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
	{
		slots[i] = dm_slice_start(block->bucket[i]) + dm_place_in_slice(block->mixed[i], block->seed[i]);
		bumped |= (uint32_t) (block->seed[i] == DM_BUMPED_SEED) << i;
	}
	return bumped;
}

#ifdef DM_X86

/* A block fills one AVX2 vector with 32-bit lanes, so CPUs with AVX-512 use these too. */
typedef uint32_t lanes __attribute__((vector_size(32)));

/* The high halves of eight words, in order. */
DM_TARGET_AVX2 DM_INLINE __m256i
high_halves(__m256i first, __m256i second)
{
	return _mm256_permute4x64_epi64((__m256i) _mm256_shuffle_ps((__m256) first, (__m256) second, 0xDD), 0xD8);
}

DM_TARGET_AVX2 DM_INLINE void
route_avx2(const dm_tight *tight, const uint64_t *words, word_block *block)
{
	if (tight->mixer != DM_NO_MIXER)
	{
		route_portable(tight, words, block);
		return;
	}

	__m256i first = _mm256_loadu_si256((const __m256i *) words);
	__m256i second = _mm256_loadu_si256((const __m256i *) words + 1);
	uint32_t buckets = (uint32_t) tight->buckets;

	_mm256_storeu_si256((__m256i *) block->mixed, first);
	_mm256_storeu_si256((__m256i *) block->mixed + 1, second);
	_mm256_storeu_si256((__m256i *) block->bucket,
						high_halves(dm_route_four(first, buckets), dm_route_four(second, buckets)));
}

DM_TARGET_AVX2 DM_INLINE uint32_t
finish_avx2(const word_block *block, uint64_t *slots)
{
	const lanes lane_starts = {0, 0x0404, 0x0808, 0x0C0C, 0, 0x0404, 0x0808, 0x0C0C};
	const __m256i *mixed = (const __m256i *) block->mixed;
	__m256i offsets = high_halves(_mm256_loadu_si256(mixed), _mm256_loadu_si256(mixed + 1));
	lanes buckets = (lanes) _mm256_loadu_si256((const __m256i *) block->bucket);
	lanes seeds = (lanes) _mm256_loadu_si256((const __m256i *) block->seed);

	/* A shuffle does the rotation: the low two bytes of a lane pick its bytes seed and seed + 1, modulo 4. */
	lanes picks = lane_starts | (seeds & 3) | ((seeds + 1) & 3) << 8;
	lanes places =
		((lanes) _mm256_shuffle_epi8(offsets, (__m256i) picks) + seeds * DM_TIGHT_SEED_STEP) % DM_SLICE_SLOTS;

	/* dm_slice_start, in a form that cannot overflow 32 bits. */
	__m256i found = (__m256i) (buckets * 4 + buckets / 2 + places);

	_mm256_storeu_si256((__m256i *) slots, _mm256_cvtepu32_epi64(_mm256_castsi256_si128(found)));
	_mm256_storeu_si256((__m256i *) slots + 1, _mm256_cvtepu32_epi64(_mm256_extracti128_si256(found, 1)));
	return (uint32_t) _mm256_movemask_ps((__m256) (seeds == DM_BUMPED_SEED));
}

DM_TARGET_AVX2 static size_t
run_blocks_avx2(const dm_tight *tight, const uint64_t *words, size_t count, uint64_t *slots)
{
	return run_blocks(tight, words, count, slots, route_avx2, finish_avx2);
}

#endif

void
dm_tight_slot_many(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots)
{
	dm_tight *tight = map->state;
	size_t done = 0;

	if (tight->buckets == 0)
	{
		dm_slot_map ranks = dm_tight_ranks(tight);

		for (; done < count; done++)
			slots[done] = dm_bumped_word(dm_mix_salted(words[done], tight->mixer, tight->salt), tight->salt);
		dm_compact_slot_many(&ranks, slots, count, slots);
	}
#ifdef DM_X86
	else if (tight->holes.count > 0 && (tight->ranks.cpu & DM_CPU_AVX2))
		done = run_blocks_avx2(tight, words, count, slots);
#endif
	else if (tight->holes.count > 0)
		done = run_blocks(tight, words, count, slots, route_portable, finish_portable);
	for (; done < count; done++)
		slots[done] = dm_tight_slot(tight, words[done]);
}
