/*
 * Sliding a window round a circle, four events at a time.  AVX2 compares words
 * with their signs, so an event must leave the top bit clear.
 */
#include "core/select/exact/multiply_sweep_events.h"

#ifdef DM_X86

#include <immintrin.h>

#define LANES 4
#define VECTOR_INLINE DM_INLINE DM_TARGET_AVX2

/* Where the sign of which is set, the lane of chosen. */
VECTOR_INLINE __m256i
choose(__m256i which, __m256i chosen, __m256i otherwise)
{
	return _mm256_castpd_si256(_mm256_blendv_pd(_mm256_castsi256_pd(otherwise), _mm256_castsi256_pd(chosen),
												_mm256_castsi256_pd(which)));
}

VECTOR_INLINE __m256i
flag_as_sign(__m256i events, uint32_t flag)
{
	return _mm256_slli_epi64(events, 63 - __builtin_ctz(flag));
}

VECTOR_INLINE __m256i
order_pairs(__m256i events, __m256i partners, __m256i later_lanes)
{
	__m256i swap = _mm256_cmpgt_epi64(events, partners) ^ later_lanes;

	return choose(swap, partners, events);
}

/*
 * Takes the next four events, in order.  Set against each other in opposite
 * orders, the two queues give the earliest as a bitonic sequence.
 */
VECTOR_INLINE __m256i
take_events(dm_sweep *state, dm_geometry geometry)
{
	__m256i entries = _mm256_permute4x64_epi64(_mm256_loadu_si256((const __m256i *) state->enter), 0x1B);
	__m256i exits = _mm256_add_epi64(_mm256_loadu_si256((const __m256i *) state->leave),
									 _mm256_set1_epi64x((int64_t) geometry.window));
	__m256i mask = _mm256_set1_epi64x((int64_t) geometry.position_mask);
	__m256i entering = _mm256_cmpgt_epi64(exits & mask, entries & mask);
	uint64_t entered =
		(uint64_t) __builtin_popcount((uint32_t) _mm256_movemask_pd(_mm256_castsi256_pd(entering)));
	__m256i places = choose(entering, entries, exits);
	__m256i open_bits =
		_mm256_srlv_epi64(places, _mm256_set1_epi64x(geometry.open_bit)) & _mm256_set1_epi64x(EVENT_OPEN_BIT);
	__m256i events = _mm256_slli_epi64(places & mask, EVENT_FLAG_BITS) | open_bits |
					 (entering & _mm256_set1_epi64x(EVENT_ENTERS));

	step_past_events(state, entered, LANES - entered);
	events = order_pairs(events, _mm256_permute4x64_epi64(events, 0x4E), _mm256_setr_epi64x(0, 0, -1, -1));
	return order_pairs(events, _mm256_shuffle_epi32(events, 0x4E), _mm256_setr_epi64x(0, -1, 0, -1));
}

/*
 * What each event adds to the product of the two sums of signs.  Every lane of
 * signs holds both, the evens' in its low half and the odds' in its high half.
 */
VECTOR_INLINE __m256i
pass_events(__m256i events, __m256i *signs)
{
	__m256i odd = flag_as_sign(events, EVENT_ODD);
	__m256i rising = flag_as_sign(events, EVENT_OPEN_BIT) ^ flag_as_sign(events, EVENT_ENTERS);
	__m256i steps = choose(rising, _mm256_set1_epi64x(1), _mm256_set1_epi64x(UINT32_MAX));
	__m256i sums = choose(odd, _mm256_slli_epi64(steps, 32), steps);

	sums = _mm256_add_epi32(sums, _mm256_slli_si256(sums, 8));
	sums = _mm256_add_epi32(sums, _mm256_permute4x64_epi64(sums, 0x55) & _mm256_setr_epi64x(0, 0, -1, -1));

	__m256i whole = _mm256_permute4x64_epi64(sums, 0xFF);

	sums = _mm256_add_epi32(sums, *signs);
	*signs = _mm256_add_epi32(*signs, whole);
	return _mm256_mul_epi32(steps, choose(odd, sums, _mm256_srli_epi64(sums, 32)));
}

VECTOR_INLINE __m256i
add_limb(__m256i total, __m256i changes, __m256i distances, int32_t limb)
{
	__m256i part = _mm256_srli_epi64(distances, limb * LIMB_BITS) & _mm256_set1_epi64x((1 << LIMB_BITS) - 1);

	return _mm256_add_epi64(total, _mm256_mul_epi32(changes, part));
}

VECTOR_INLINE int64_t
sum_of_lanes(__m256i totals)
{
	return totals[0] + totals[1] + totals[2] + totals[3];
}

VECTOR_INLINE void
sweep_round(dm_sweep *saved, dm_geometry geometry, bool weighted, const uint64_t *enter_end,
			const uint64_t *leave_end)
{
	const __m256i zero = _mm256_setzero_si256();
	dm_sweep state = *saved;
	__m256i signs = _mm256_blend_epi32(_mm256_set1_epi32((int32_t) state.even_signs),
									   _mm256_set1_epi32((int32_t) state.odd_signs), 0xAA);
	__m256i totals[LIMBS] = {zero, zero, zero};

	for (uint32_t i = 0; i < ROUND_EVENTS && has_vectors(&state, enter_end, leave_end, LANES); i += LANES)
	{
		__m256i events = take_events(&state, geometry);
		__m256i changes = pass_events(events, &signs);

		if (weighted)
		{
			__m256i distances = _mm256_srli_epi64(events, EVENT_FLAG_BITS) ^
								_mm256_set1_epi64x((int64_t) geometry.position_mask);

			totals[0] = add_limb(totals[0], changes, distances, 0);
			totals[1] = add_limb(totals[1], changes, distances, 1);
			totals[2] = add_limb(totals[2], changes, distances, 2);
		}
		else
			totals[0] =
				_mm256_add_epi64(totals[0], choose(flag_as_sign(events, EVENT_ENTERS), changes, zero));
	}
	if (weighted)
		for (uint32_t limb = 0; limb < LIMBS; limb++)
			add_limb_total(&state, sum_of_lanes(totals[limb]), limb);
	else
		state.gains += sum_of_lanes(totals[0]);
	state.even_signs = _mm256_extract_epi32(signs, 0);
	state.odd_signs = _mm256_extract_epi32(signs, 1);
	*saved = state;
}

DM_TARGET_AVX2 void
dm_sweep_avx2(dm_search *search, dm_sweep *state, dm_geometry geometry, const uint64_t *enter_end,
			  const uint64_t *leave_end)
{
	if (geometry.open_bit + EVENT_FLAG_BITS > 63)
		return;
	run_rounds(search, state, geometry, enter_end, leave_end, LANES, sweep_round);
}

#endif
