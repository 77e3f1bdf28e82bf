/*
 * Lookups of many words at once in the tight layout.
 *
 * A block of words is first routed, and memory is asked for its seeds.  Its slots
 * are computed some blocks later, when those have arrived.  Bumped words are put
 * aside, and looked up together.
 */
#include "core/tight/tight.h"

#include "core/compact/arithmetic_avx2.h"

#define BLOCK 8
#define AHEAD 32
#define RING (2 * AHEAD)
#define BUMPED_WORDS 64

/* Fewer stay in a near cache, whose delay the CPU hides by itself. */
#define PREFETCH_FROM_SEEDS (1U << 20)

typedef struct bumped_words
{
	size_t count;
	uint64_t words[BUMPED_WORDS + BLOCK];
	uint64_t *slots[BUMPED_WORDS + BLOCK]; /* where each one's result goes */
} bumped_words;

typedef void (*route_fn)(uint32_t bucket_count, const uint64_t *mixed, uint32_t *buckets);

/* The slots may lie on the mixed words. */
typedef void (*finish_fn)(const uint8_t *seeds, const uint64_t *mixed, const uint32_t *buckets,
						  uint64_t *slots, bumped_words *bumped);

DM_INLINE void
put_aside(bumped_words *bumped, uint64_t mixed, uint64_t *slot)
{
	bumped->words[bumped->count] = mixed;
	bumped->slots[bumped->count++] = slot;
}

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

/* Words that need mixing wait in the place of their slots. */
DM_INLINE void
start_block(const dm_tight *tight, const uint64_t *words, uint64_t *slots, uint32_t *buckets, route_fn route)
{
	if (tight->mixer != DM_NO_MIXER)
#pragma GCC unroll 8
		for (size_t i = 0; i < BLOCK; i++)
		{
			slots[i] = dm_mix_salted(words[i], tight->mixer, tight->salt);
			buckets[i] = (uint32_t) dm_tight_bucket(slots[i], tight->buckets);
		}
	else
		route((uint32_t) tight->buckets, words, buckets);

	if (tight->buckets < PREFETCH_FROM_SEEDS)
		return;

	/* Loading a bucket again is cheaper than taking it out of a vector. */
	__asm__("" : "+m"(*(uint32_t(*)[BLOCK]) buckets));
#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
		__builtin_prefetch(tight->seeds + buckets[i]);
}

/* For a count that fills whole blocks. */
DM_INLINE void
run_blocks(const dm_tight *tight, const uint64_t *words, size_t count, uint64_t *slots, route_fn route,
		   finish_fn finish)
{
	/* No store can change a copy, so its fields stay in registers. */
	const dm_tight copy = {
		.mixer = tight->mixer, .salt = tight->salt, .buckets = tight->buckets, .seeds = tight->seeds};
	const uint64_t *mixed = copy.mixer != DM_NO_MIXER ? slots : words;
	uint32_t ring[RING];
	bumped_words bumped;

	bumped.count = 0;
	for (size_t at = 0; at < count && at < AHEAD; at += BLOCK)
		start_block(&copy, words + at, slots + at, ring + at, route);
	for (size_t at = 0; at < count;)
	{
		for (; at < count && bumped.count < BUMPED_WORDS; at += BLOCK)
		{
			size_t later = at + AHEAD;

			if (later < count)
				start_block(&copy, words + later, slots + later, ring + later % RING, route);
			finish(copy.seeds, mixed + at, ring + at % RING, slots + at, &bumped);
		}
		look_up_bumped(tight, &bumped);
	}
}

DM_INLINE void
route_portable(uint32_t bucket_count, const uint64_t *mixed, uint32_t *buckets)
{
#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
		buckets[i] = (uint32_t) dm_tight_bucket(mixed[i], bucket_count);
}

DM_INLINE void
finish_portable(const uint8_t *seeds, const uint64_t *mixed, const uint32_t *buckets, uint64_t *slots,
				bumped_words *bumped)
{
#pragma GCC unroll 8
	for (size_t i = 0; i < BLOCK; i++)
	{
		uint32_t seed = seeds[buckets[i]];

		if (dm_unlikely(seed == DM_BUMPED_SEED))
			put_aside(bumped, mixed[i], slots + i);
		slots[i] = dm_slice_start(buckets[i]) + dm_place_in_slice(mixed[i], seed);
	}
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
route_avx2(uint32_t bucket_count, const uint64_t *mixed, uint32_t *buckets)
{
	__m256i first = dm_route_four(_mm256_loadu_si256((const __m256i *) mixed), bucket_count);
	__m256i second = dm_route_four(_mm256_loadu_si256((const __m256i *) mixed + 1), bucket_count);

	_mm256_storeu_si256((__m256i *) buckets, high_halves(first, second));
}

/* A gather is slower, and so is what gcc makes of a loop. */
DM_TARGET_AVX2 DM_INLINE __m128i
four_seeds(const uint8_t *seeds, const uint32_t *buckets)
{
	__m128i four = _mm_cvtsi32_si128(seeds[buckets[0]]);

	four = _mm_insert_epi8(four, seeds[buckets[1]], 4);
	four = _mm_insert_epi8(four, seeds[buckets[2]], 8);
	return _mm_insert_epi8(four, seeds[buckets[3]], 12);
}

DM_TARGET_AVX2 DM_INLINE void
finish_avx2(const uint8_t *all_seeds, const uint64_t *mixed, const uint32_t *block_buckets, uint64_t *slots,
			bumped_words *bumped)
{
	const __m256i *words = (const __m256i *) mixed;
	lanes offsets = (lanes) high_halves(_mm256_loadu_si256(words), _mm256_loadu_si256(words + 1));
	lanes buckets = (lanes) _mm256_loadu_si256((const __m256i *) block_buckets);
	lanes seeds = (lanes) _mm256_set_m128i(four_seeds(all_seeds, block_buckets + 4),
										   four_seeds(all_seeds, block_buckets));

	/* A shift by 32 gives 0 here. */
	lanes bits = seeds << 30 >> 27;
	lanes rotated = offsets >> bits | (lanes) _mm256_sllv_epi32((__m256i) offsets, (__m256i) (32 - bits));
	lanes places = (rotated + seeds * DM_TIGHT_SEED_STEP) % DM_SLICE_SLOTS;

	/* dm_slice_start, in a form that cannot overflow 32 bits. */
	__m256i found = (__m256i) (buckets * 4 + buckets / 2 + places);
	uint32_t left = (uint32_t) _mm256_movemask_ps((__m256) (seeds == DM_BUMPED_SEED));

	for (; dm_unlikely(left != 0); left &= left - 1)
		put_aside(bumped, mixed[__builtin_ctz(left)], slots + __builtin_ctz(left));
	_mm256_storeu_si256((__m256i *) slots, _mm256_cvtepu32_epi64(_mm256_castsi256_si128(found)));
	_mm256_storeu_si256((__m256i *) slots + 1, _mm256_cvtepu32_epi64(_mm256_extracti128_si256(found, 1)));
}

DM_TARGET_AVX2 static void
run_blocks_avx2(const dm_tight *tight, const uint64_t *words, size_t count, uint64_t *slots)
{
	/* Each case gets a loop without this test. */
	if (tight->mixer == DM_NO_MIXER)
		run_blocks(tight, words, count, slots, route_avx2, finish_avx2);
	else
		run_blocks(tight, words, count, slots, route_portable, finish_avx2);
}

#endif

/* Returns how many words it did: all that fill whole blocks. */
static size_t
look_up_blocks(const dm_tight *tight, const uint64_t *words, size_t count, uint64_t *slots)
{
	count -= count % BLOCK;
#ifdef DM_X86
	if (tight->ranks.cpu & DM_CPU_AVX2)
	{
		run_blocks_avx2(tight, words, count, slots);
		return count;
	}
#endif
	run_blocks(tight, words, count, slots, route_portable, finish_portable);
	return count;
}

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
	else if (tight->holes.count > 0)
		done = look_up_blocks(tight, words, count, slots);
	for (; done < count; done++)
		slots[done] = dm_tight_slot(tight, words[done]);
}
