/*
 * The inner loops of exact selection for ocm, four words at a time.  The levels
 * together outgrow the cache, so the long loops ask for their memory early.
 */
#include "core/select/exact/ocm_parity.h"

#include "core/base/prefetch.h"

#ifdef DM_X86

#include <immintrin.h>

#define LANES 4
#define WRITE_AHEAD_WORDS 64
#define ALL_LANES 0xFU
#define VECTOR_INLINE DM_INLINE DM_TARGET_AVX2

/* Two masks, with their halves arranged for find_odd_lanes. */
typedef struct crossed_masks
{
	__m256i straight;
	__m256i swapped;
} crossed_masks;

/* The words of odd parity. */
typedef struct odd_lanes
{
	uint32_t fixed; /* a bit for each lane */
	uint32_t both;	/* two bits for each: the open parity, and the fixed one above it */
} odd_lanes;

#define OPEN_BITS 0x55U

VECTOR_INLINE uint32_t
lane_count(uint32_t lanes)
{
	return (uint32_t) __builtin_popcount(lanes);
}

/* All ones in the first lanes, as a mask. */
VECTOR_INLINE __m256i
first_lanes(size_t count)
{
	static const int64_t window[2 * LANES] = {-1, -1, -1, -1, 0, 0, 0, 0};

	return _mm256_loadu_si256((const __m256i *) (window + LANES - count));
}

/* The other lanes are zero, so their parity is even. */
VECTOR_INLINE __m256i
load_first(const uint64_t *words, size_t count)
{
	return _mm256_maskload_epi64((const void *) words, first_lanes(count));
}

VECTOR_INLINE __m256i
load_all(const uint64_t *words)
{
	return _mm256_loadu_si256((const __m256i *) words);
}

/* A row of the table below, which numbers the halves of words. */
#define ORDER(a, b, c, d) \
	{ \
		2 * (a), 2 * (a) + 1, 2 * (b), 2 * (b) + 1, 2 * (c), 2 * (c) + 1, 2 * (d), 2 * (d) + 1 \
	}

/* Moves these lanes to the back, and the others to the front in their order. */
VECTOR_INLINE __m256i
partition(__m256i words, uint32_t lanes)
{
	static const _Alignas(__m256i) uint32_t orders[ALL_LANES + 1][2 * LANES] = {
		ORDER(0, 1, 2, 3), ORDER(1, 2, 3, 0), ORDER(0, 2, 3, 1), ORDER(2, 3, 0, 1),
		ORDER(0, 1, 3, 2), ORDER(1, 3, 0, 2), ORDER(0, 3, 1, 2), ORDER(3, 0, 1, 2),
		ORDER(0, 1, 2, 3), ORDER(1, 2, 0, 3), ORDER(0, 2, 1, 3), ORDER(2, 0, 1, 3),
		ORDER(0, 1, 2, 3), ORDER(1, 0, 2, 3), ORDER(0, 1, 2, 3), ORDER(0, 1, 2, 3),
	};

	return _mm256_permutevar8x32_epi32(words, _mm256_load_si256((const __m256i *) orders[lanes]));
}

VECTOR_INLINE crossed_masks
cross_masks(dm_parity_masks masks)
{
	__m256i fixed = _mm256_set1_epi64x((int64_t) masks.fixed);
	__m256i open = _mm256_set1_epi64x((int64_t) masks.open);

	return (crossed_masks){_mm256_blend_epi32(fixed, open, OPEN_BITS),
						   _mm256_shuffle_epi32(_mm256_blend_epi32(open, fixed, OPEN_BITS), 0xB1)};
}

/*
 * Folds each word to 32 bits twice over: under the open mask into its low half,
 * and under the fixed mask into its high half.  Each byte of those is folded to
 * four bits, a table gives their parities, and a multiplication adds those up in
 * the sign.
 */
VECTOR_INLINE odd_lanes
find_odd_lanes(__m256i words, crossed_masks masks)
{
	const __m256i nibble_parities =
		_mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 1, 1, 0));
	__m256i bits = (words & masks.straight) ^ (_mm256_shuffle_epi32(words, 0xB1) & masks.swapped);
	__m256i nibbles = (bits ^ _mm256_srli_epi32(bits, 4)) & _mm256_set1_epi8(0x0F);
	__m256i sums =
		_mm256_mullo_epi32(_mm256_shuffle_epi8(nibble_parities, nibbles), _mm256_set1_epi8(INT8_MIN));

	return (odd_lanes){(uint32_t) _mm256_movemask_pd(_mm256_castsi256_pd(sums)),
					   (uint32_t) _mm256_movemask_ps(_mm256_castsi256_ps(sums))};
}

static DM_TARGET_AVX2 uint32_t
count_words(const uint64_t *words, size_t count, uint64_t mask)
{
	const crossed_masks masks = cross_masks((dm_parity_masks){mask, mask});
	uint32_t ones = 0;

	for (; count > LANES; count -= LANES, words += LANES)
		ones += lane_count(find_odd_lanes(load_all(words), masks).fixed);
	return ones + lane_count(find_odd_lanes(load_first(words, count), masks).fixed);
}

typedef struct split_state
{
	uint64_t *low;
	uint64_t *high;
	uint32_t all_odd; /* parities of either kind */
	uint32_t high_ones;
} split_state;

/* The lanes from width on are zero. */
VECTOR_INLINE void
split_vector(__m256i words, size_t width, crossed_masks masks, split_state *state)
{
	odd_lanes odd = find_odd_lanes(words, masks);
	__m256i parted = partition(words, odd.fixed);
	size_t high_count = lane_count(odd.fixed);

	_mm256_storeu_si256((__m256i *) state->low, parted);
	_mm256_storeu_si256((__m256i *) (state->high - LANES), parted);
	state->low += width - high_count;
	state->high -= high_count;
	state->all_odd += lane_count(odd.both);
	state->high_ones += lane_count(odd.both & odd.both >> 1 & OPEN_BITS);
}

/*
 * The first side is filled upward and the second downward, so one vector serves
 * both, and what it writes in excess falls into the gap between them.  That takes
 * no masked store, which is slow on some CPUs.  The short vector goes first, and
 * so the last fills the gap exactly.
 */
static DM_TARGET_AVX2 void
split_words(const uint64_t *words, size_t count, dm_parity_masks masks, dm_parity_split *split)
{
	const crossed_masks crossed = cross_masks(masks);
	split_state state = {split->next[0], split->end, 0, 0};
	size_t width = (count - 1) % LANES + 1;

	DM_ASSERT(state.high - state.low >= LANES && ((size_t) (state.high - state.low) - count) % LANES == 0);
	split_vector(load_all(words) & first_lanes(width), width, crossed, &state);
#pragma GCC unroll 2
	for (size_t at = width; at < count; at += LANES)
	{
		dm_prefetch_near(words + at, DM_READ_AHEAD_WORDS);
		dm_prefetch_near(state.low, DM_READ_AHEAD_WORDS);
		dm_prefetch_near(state.high, -WRITE_AHEAD_WORDS);
		split_vector(load_all(words + at), LANES, crossed, &state);
	}
	split->ones[0] += state.all_odd - (uint32_t) (split->end - state.high) - state.high_ones;
	split->ones[1] += state.high_ones;
	split->next[0] = state.low;
	split->end = state.high;
}

/* Two vectors a step, since few classes that are listed have more than eight columns. */
static DM_TARGET_AVX2 void
cross_words(const uint64_t *rows, size_t row_count, const uint64_t *columns, size_t column_count,
			uint64_t *differences)
{
	const size_t step = (size_t) 2 * LANES;

	for (size_t at = 0; at < column_count; at += step)
	{
		size_t width = column_count - at < step ? column_count - at : step;
		size_t left_width = width < LANES ? width : LANES;
		__m256i left = load_first(columns + at, left_width);
		__m256i right = load_first(columns + at + left_width, width - left_width);

		for (size_t row = 0; row < row_count; row++, differences += width)
		{
			__m256i word = _mm256_set1_epi64x((int64_t) rows[row]);

			_mm256_storeu_si256((__m256i *) differences, left ^ word);
			_mm256_storeu_si256((__m256i *) (differences + LANES), right ^ word);
		}
	}
}

/* The lanes from width on are zero.  Returns the number kept. */
VECTOR_INLINE size_t
filter_vector(__m256i differences, size_t width, crossed_masks masks, uint64_t *kept, int64_t *ones)
{
	odd_lanes odd = find_odd_lanes(differences, masks);

	_mm256_storeu_si256((__m256i *) kept, partition(differences, odd.fixed));
	*ones += lane_count(odd.both & ~(odd.both >> 1) & OPEN_BITS);
	return width - lane_count(odd.fixed);
}

static DM_TARGET_AVX2 size_t
filter_words(void *context, const uint64_t *differences, size_t count, uint64_t *kept)
{
	dm_parity_filter *filter = context;
	const crossed_masks masks = cross_masks(filter->masks);
	size_t size = 0;
	int64_t ones = 0;

#pragma GCC unroll 2
	for (; count > LANES; count -= LANES, differences += LANES)
	{
		dm_prefetch_near(differences, DM_READ_AHEAD_WORDS);
		size += filter_vector(load_all(differences), LANES, masks, kept + size, &ones);
	}
	size += filter_vector(load_first(differences, count), count, masks, kept + size, &ones);
	filter->vote += (int64_t) size - 2 * ones;
	return size;
}

const dm_parity_loops dm_parity_loops_avx2 = {count_words, split_words, cross_words, filter_words};

#endif
