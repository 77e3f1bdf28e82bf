/*
 * Sliding a window round a circle, eight events at a time.
 */
#include "core/select/exact/multiply_sweep_events.h"

#ifdef DM_X86

#include <immintrin.h>

#define LANES 8
#define VECTOR_INLINE DM_INLINE DM_TARGET_AVX512

VECTOR_INLINE __mmask8
lanes_with(__m512i events, int64_t flag)
{
	return _mm512_test_epi64_mask(events, _mm512_set1_epi64(flag));
}

VECTOR_INLINE __m512i
events_at(__m512i places, dm_geometry geometry, int64_t flags)
{
	__m512i positions = places & _mm512_set1_epi64((int64_t) geometry.position_mask);
	__m512i open_bits =
		_mm512_srlv_epi64(places, _mm512_set1_epi64(geometry.open_bit)) & _mm512_set1_epi64(EVENT_OPEN_BIT);

	return _mm512_slli_epi64(positions, EVENT_FLAG_BITS) | open_bits | _mm512_set1_epi64(flags);
}

VECTOR_INLINE __m512i
order_pairs(__m512i events, __m512i partners, __mmask8 later_lanes)
{
	return _mm512_mask_max_epu64(_mm512_min_epu64(events, partners), later_lanes, events, partners);
}

/*
 * Takes the next eight events, in order.  Set against each other in opposite
 * orders, the two queues give the earliest as a bitonic sequence.
 */
VECTOR_INLINE __m512i
take_events(dm_sweep *state, dm_geometry geometry)
{
	__m512i entries =
		_mm512_permutexvar_epi64(_mm512_set_epi64(0, 1, 2, 3, 4, 5, 6, 7), _mm512_loadu_si512(state->enter));
	__m512i exits =
		_mm512_add_epi64(_mm512_loadu_si512(state->leave), _mm512_set1_epi64((int64_t) geometry.window));
	__m512i mask = _mm512_set1_epi64((int64_t) geometry.position_mask);
	__mmask8 leaving = _mm512_cmple_epu64_mask(exits & mask, entries & mask);
	__m512i events = _mm512_mask_blend_epi64(leaving, events_at(entries, geometry, EVENT_ENTERS),
											 events_at(exits, geometry, 0));
	uint64_t left = (uint64_t) __builtin_popcount(leaving);

	step_past_events(state, LANES - left, left);
	events = order_pairs(events, _mm512_shuffle_i64x2(events, events, 0x4E), 0xF0);
	events = order_pairs(events, _mm512_permutex_epi64(events, 0x4E), 0xCC);
	return order_pairs(events, _mm512_shuffle_epi32(events, _MM_PERM_BADC), 0xAA);
}

/*
 * What each event adds to the product of the two sums of signs.  Every lane of
 * signs holds both, the evens' in its low half and the odds' in its high half.
 */
VECTOR_INLINE __m512i
pass_events(__m512i events, __m512i *signs)
{
	const __m512i zero = _mm512_setzero_si512();
	__mmask8 odd = lanes_with(events, EVENT_ODD);
	__mmask8 rising = lanes_with(events ^ _mm512_srli_epi64(events, 1), EVENT_OPEN_BIT);
	__m512i steps = _mm512_mask_blend_epi64(rising, _mm512_set1_epi64(UINT32_MAX), _mm512_set1_epi64(1));
	__m512i sums = _mm512_mask_slli_epi64(steps, odd, steps, 32);

	sums = _mm512_add_epi32(sums, _mm512_alignr_epi64(sums, zero, LANES - 1));
	sums = _mm512_add_epi32(sums, _mm512_alignr_epi64(sums, zero, LANES - 2));
	sums = _mm512_add_epi32(sums, _mm512_alignr_epi64(sums, zero, LANES - 4));
	sums = _mm512_add_epi32(sums, *signs);
	*signs = _mm512_permutexvar_epi64(_mm512_set1_epi64(LANES - 1), sums);
	return _mm512_mul_epi32(steps, _mm512_mask_blend_epi64(odd, _mm512_srli_epi64(sums, 32), sums));
}

VECTOR_INLINE __m512i
add_limb(__m512i total, __m512i changes, __m512i distances, uint32_t limb)
{
	__m512i part = _mm512_srli_epi64(distances, limb * LIMB_BITS) & _mm512_set1_epi64((1 << LIMB_BITS) - 1);

	return _mm512_add_epi64(total, _mm512_mul_epi32(changes, part));
}

VECTOR_INLINE void
sweep_round(dm_sweep *saved, dm_geometry geometry, bool weighted, const uint64_t *enter_end,
			const uint64_t *leave_end)
{
	dm_sweep state = *saved;
	__m512i signs = _mm512_mask_set1_epi32(_mm512_set1_epi32((int32_t) state.even_signs), 0xAAAA,
										   (int32_t) state.odd_signs);
	__m512i totals[LIMBS] = {_mm512_setzero_si512(), _mm512_setzero_si512(), _mm512_setzero_si512()};

	for (uint32_t i = 0; i < ROUND_EVENTS && has_vectors(&state, enter_end, leave_end, LANES); i += LANES)
	{
		__m512i events = take_events(&state, geometry);
		__m512i changes = pass_events(events, &signs);

		if (weighted)
		{
			__m512i distances = _mm512_srli_epi64(events, EVENT_FLAG_BITS) ^
								_mm512_set1_epi64((int64_t) geometry.position_mask);

			totals[0] = add_limb(totals[0], changes, distances, 0);
			totals[1] = add_limb(totals[1], changes, distances, 1);
			totals[2] = add_limb(totals[2], changes, distances, 2);
		}
		else
			totals[0] =
				_mm512_mask_add_epi64(totals[0], lanes_with(events, EVENT_ENTERS), totals[0], changes);
	}
	if (weighted)
		for (uint32_t limb = 0; limb < LIMBS; limb++)
			add_limb_total(&state, _mm512_reduce_add_epi64(totals[limb]), limb);
	else
		state.gains += _mm512_reduce_add_epi64(totals[0]);
	state.even_signs = _mm_extract_epi32(_mm512_castsi512_si128(signs), 0);
	state.odd_signs = _mm_extract_epi32(_mm512_castsi512_si128(signs), 1);
	*saved = state;
}

DM_TARGET_AVX512 void
dm_sweep_avx512(dm_search *search, dm_sweep *state, dm_geometry geometry, const uint64_t *enter_end,
				const uint64_t *leave_end)
{
	if (geometry.open_bit + EVENT_FLAG_BITS > 64)
		return;
	run_rounds(search, state, geometry, enter_end, leave_end, LANES, sweep_round);
}

#endif
