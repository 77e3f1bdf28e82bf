/*
 * The inner loops of exact selection for ocm, eight words at a time.
 *
 * Words are compressed in a register and then stored, because compressing
 * straight to memory is very slow on some CPUs.
 */
#include "core/select/exact/ocm_parity.h"

#ifdef DM_X86

#include <immintrin.h>

#define LANES 8
#define VECTOR_INLINE DM_INLINE DM_TARGET_AVX512

VECTOR_INLINE uint32_t
lane_count(uint32_t lanes)
{
	return (uint32_t) __builtin_popcount(lanes);
}

/* The count must be below 256. */
VECTOR_INLINE __mmask8
first_lanes(size_t count)
{
	return (__mmask8) _bzhi_u32(0xFF, (uint32_t) count);
}

/* Folds each byte to four bits, looks up their parity, and adds a word's eight. */
VECTOR_INLINE __mmask8
odd_lanes(__m512i words, uint64_t mask)
{
	const __m512i nibble_parities = _mm512_set4_epi32(0x00010100, 0x01000001, 0x01000001, 0x00010100);
	__m512i bits = words & _mm512_set1_epi64((int64_t) mask);
	__m512i nibbles = (bits ^ _mm512_srli_epi64(bits, 4)) & _mm512_set1_epi8(0x0F);
	__m512i sums = _mm512_sad_epu8(_mm512_shuffle_epi8(nibble_parities, nibbles), _mm512_setzero_si512());

	return _mm512_test_epi64_mask(sums, _mm512_set1_epi64(1));
}

/* Lanes past the end load as zero, so their parity is even. */
static DM_TARGET_AVX512 uint32_t
count_words(const uint64_t *words, size_t count, uint64_t mask)
{
	uint32_t ones = 0;

	for (; count > LANES; count -= LANES, words += LANES)
		ones += lane_count(odd_lanes(_mm512_loadu_si512(words), mask));
	return ones + lane_count(odd_lanes(_mm512_maskz_loadu_epi64(first_lanes(count), words), mask));
}

VECTOR_INLINE void
send_lanes(__m512i words, __mmask8 lanes, __mmask8 ones, dm_parity_split *split, size_t side)
{
	uint32_t count = lane_count(lanes);

	_mm512_mask_storeu_epi64(split->next[side], first_lanes(count),
							 _mm512_mask_compress_epi64(words, lanes, words));
	split->next[side] += count;
	split->ones[side] += lane_count(lanes & ones);
}

VECTOR_INLINE void
split_vector(__m512i words, __mmask8 present, dm_parity_masks masks, dm_parity_split *split)
{
	__mmask8 high = odd_lanes(words, masks.fixed);
	__mmask8 ones = odd_lanes(words, masks.open);

	send_lanes(words, present ^ high, ones, split, 0);
	send_lanes(words, high, ones, split, 1);
}

static DM_TARGET_AVX512 void
split_words(const uint64_t *words, size_t count, dm_parity_masks masks, dm_parity_split *split)
{
	dm_parity_split state = *split;

	for (; count > LANES; count -= LANES, words += LANES)
		split_vector(_mm512_loadu_si512(words), 0xFF, masks, &state);
	split_vector(_mm512_maskz_loadu_epi64(first_lanes(count), words), first_lanes(count), masks, &state);
	*split = state;
}

static DM_TARGET_AVX512 void
cross_words(const uint64_t *rows, size_t row_count, const uint64_t *columns, size_t column_count,
			uint64_t *differences)
{
	for (size_t at = 0; at < column_count; at += LANES)
	{
		size_t width = column_count - at < LANES ? column_count - at : LANES;
		__m512i vector = _mm512_maskz_loadu_epi64(first_lanes(width), columns + at);

		for (size_t row = 0; row < row_count; row++, differences += width)
			_mm512_storeu_si512(differences, vector ^ _mm512_set1_epi64((int64_t) rows[row]));
	}
}

/* Returns the number kept. */
VECTOR_INLINE size_t
filter_vector(__m512i differences, __mmask8 present, dm_parity_masks masks, uint64_t *kept, int64_t *ones)
{
	__mmask8 keep = present ^ odd_lanes(differences, masks.fixed);

	_mm512_storeu_si512(kept, _mm512_mask_compress_epi64(differences, keep, differences));
	*ones += lane_count(keep & odd_lanes(differences, masks.open));
	return lane_count(keep);
}

static DM_TARGET_AVX512 size_t
filter_words(void *context, const uint64_t *differences, size_t count, uint64_t *kept)
{
	dm_parity_filter *filter = context;
	const dm_parity_masks masks = filter->masks;
	size_t size = 0;
	int64_t ones = 0;

	for (; count > LANES; count -= LANES, differences += LANES)
		size += filter_vector(_mm512_loadu_si512(differences), 0xFF, masks, kept + size, &ones);
	size += filter_vector(_mm512_maskz_loadu_epi64(first_lanes(count), differences), first_lanes(count),
						  masks, kept + size, &ones);
	filter->vote += (int64_t) size - 2 * ones;
	return size;
}

const dm_parity_loops dm_parity_loops_avx512 = {count_words, split_words, cross_words, filter_words};

#endif
