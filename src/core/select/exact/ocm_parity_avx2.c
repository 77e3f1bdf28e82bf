/*
 * The inner loops of exact selection for ocm, four words at a time.
 */
#include "core/select/exact/ocm_parity.h"

#ifdef DM_X86

#include <immintrin.h>

#define LANES 4
#define ALL_LANES 0xFU
#define VECTOR_INLINE DM_INLINE DM_TARGET_AVX2

/* Sets of lanes, a bit for each. */
typedef struct odd_lanes
{
	uint32_t fixed;
	uint32_t open;
} odd_lanes;

VECTOR_INLINE uint32_t
lane_count(uint32_t lanes)
{
	return (uint32_t) __builtin_popcount(lanes);
}

/* All ones in the first lanes, for a masked load or store. */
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

/* Moves these lanes to the front.  The table numbers the halves of words. */
VECTOR_INLINE __m256i
compress(__m256i words, uint32_t lanes)
{
	static const _Alignas(__m256i) uint32_t orders[ALL_LANES + 1][2 * LANES] = {{0},
																				{0, 1},
																				{2, 3},
																				{0, 1, 2, 3},
																				{4, 5},
																				{0, 1, 4, 5},
																				{2, 3, 4, 5},
																				{0, 1, 2, 3, 4, 5},
																				{6, 7},
																				{0, 1, 6, 7},
																				{2, 3, 6, 7},
																				{0, 1, 2, 3, 6, 7},
																				{4, 5, 6, 7},
																				{0, 1, 4, 5, 6, 7},
																				{2, 3, 4, 5, 6, 7},
																				{0, 1, 2, 3, 4, 5, 6, 7}};

	return _mm256_permutevar8x32_epi32(words, _mm256_load_si256((const __m256i *) orders[lanes]));
}

/*
 * Folds the words under both masks to 32 bits, so that one vector holds all
 * eight, and each byte of those to four bits.  A table gives their parities,
 * and a multiplication adds those up in the sign.
 */
VECTOR_INLINE odd_lanes
find_odd_lanes(__m256i words, dm_parity_masks masks)
{
	const __m256i nibble_parities =
		_mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 1, 1, 0));
	__m256 fixed = _mm256_castsi256_ps(words & _mm256_set1_epi64x((int64_t) masks.fixed));
	__m256 open = _mm256_castsi256_ps(words & _mm256_set1_epi64x((int64_t) masks.open));
	__m256i bits = _mm256_permute4x64_epi64(_mm256_castps_si256(_mm256_shuffle_ps(fixed, open, 0x88)) ^
												_mm256_castps_si256(_mm256_shuffle_ps(fixed, open, 0xDD)),
											0xD8);
	__m256i nibbles = (bits ^ _mm256_srli_epi32(bits, 4)) & _mm256_set1_epi8(0x0F);
	__m256i sums =
		_mm256_mullo_epi32(_mm256_shuffle_epi8(nibble_parities, nibbles), _mm256_set1_epi8(INT8_MIN));
	uint32_t signs = (uint32_t) _mm256_movemask_ps(_mm256_castsi256_ps(sums));

	return (odd_lanes){signs & ALL_LANES, signs >> LANES};
}

static DM_TARGET_AVX2 uint32_t
count_words(const uint64_t *words, size_t count, uint64_t mask)
{
	const dm_parity_masks masks = {mask, mask};
	uint32_t ones = 0;

	for (; count > LANES; count -= LANES, words += LANES)
		ones += lane_count(find_odd_lanes(load_all(words), masks).fixed);
	return ones + lane_count(find_odd_lanes(load_first(words, count), masks).fixed);
}

VECTOR_INLINE void
send_lanes(__m256i words, uint32_t lanes, uint32_t ones, dm_parity_split *split, size_t side, bool has_room)
{
	uint32_t count = lane_count(lanes);

	if (has_room)
		_mm256_storeu_si256((__m256i *) split->next[side], compress(words, lanes));
	else
		_mm256_maskstore_epi64((void *) split->next[side], first_lanes(count), compress(words, lanes));
	split->next[side] += count;
	split->ones[side] += lane_count(lanes & ones);
}

VECTOR_INLINE void
split_vector(__m256i words, uint32_t present, dm_parity_masks masks, dm_parity_split *split, bool has_room)
{
	odd_lanes odd = find_odd_lanes(words, masks);

	send_lanes(words, present ^ odd.fixed, odd.open, split, 0, has_room);
	send_lanes(words, odd.fixed, odd.open, split, 1, has_room);
}

/* Masked stores are slow on some CPUs, so they are used only where a whole one would run over. */
static DM_TARGET_AVX2 void
split_words(const uint64_t *words, size_t count, dm_parity_masks masks, dm_parity_split *split)
{
	dm_parity_split state = *split;

	for (; count > LANES && state.end[0] - state.next[0] >= LANES && state.end[1] - state.next[1] >= LANES;
		 count -= LANES, words += LANES)
		split_vector(load_all(words), ALL_LANES, masks, &state, true);
	for (; count > LANES; count -= LANES, words += LANES)
		split_vector(load_all(words), ALL_LANES, masks, &state, false);
	split_vector(load_first(words, count), _bzhi_u32(ALL_LANES, (uint32_t) count), masks, &state, false);
	*split = state;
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

/* Returns the number kept. */
VECTOR_INLINE size_t
filter_vector(__m256i differences, uint32_t present, dm_parity_masks masks, uint64_t *kept, int64_t *ones)
{
	odd_lanes odd = find_odd_lanes(differences, masks);
	uint32_t keep = present ^ odd.fixed;

	_mm256_storeu_si256((__m256i *) kept, compress(differences, keep));
	*ones += lane_count(keep & odd.open);
	return lane_count(keep);
}

static DM_TARGET_AVX2 size_t
filter_words(void *context, const uint64_t *differences, size_t count, uint64_t *kept)
{
	dm_parity_filter *filter = context;
	const dm_parity_masks masks = filter->masks;
	size_t size = 0;
	int64_t ones = 0;

	for (; count > LANES; count -= LANES, differences += LANES)
		size += filter_vector(load_all(differences), ALL_LANES, masks, kept + size, &ones);
	size += filter_vector(load_first(differences, count), _bzhi_u32(ALL_LANES, (uint32_t) count), masks,
						  kept + size, &ones);
	filter->vote += (int64_t) size - 2 * ones;
	return size;
}

const dm_parity_loops dm_parity_loops_avx2 = {count_words, split_words, cross_words, filter_words};

#endif
