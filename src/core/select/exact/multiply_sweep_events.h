/*
 * What the vector versions of the sliding window share.
 *
 * An event is a key entering or leaving.  Here it is one word, which sorts by
 * its position on the circle and has two flags below that.
 */
#ifndef DM_MULTIPLY_SWEEP_EVENTS_H
#define DM_MULTIPLY_SWEEP_EVENTS_H

#include "core/select/exact/multiply_sweep.h"

#define EVENT_OPEN_BIT 1 /* of the product */
#define EVENT_ENTERS 2
#define EVENT_FLAG_BITS 2
#define EVENT_ODD 4 /* the lowest bit of the position */

/*
 * For oma, a change of 31 bits multiplies a distance in limbs of 21, so that
 * a round of 2^10 events cannot overflow.
 */
#define LIMB_BITS 21
#define LIMBS 3
#define ROUND_EVENTS 1024

DM_INLINE bool
has_vectors(const dm_sweep *state, const uint64_t *enter_end, const uint64_t *leave_end, ptrdiff_t lanes)
{
	return enter_end - state->enter >= lanes && leave_end - state->leave >= lanes;
}

/* Counts neighbours as if the events were evenly mixed. */
DM_INLINE void
step_past_events(dm_sweep *state, uint64_t entered, uint64_t left)
{
	state->neighbours += entered * (2 * state->inside + entered - left) / 2;
	state->inside += entered - left;
	state->enter += entered;
	state->leave += left;
}

DM_INLINE void
add_limb_total(dm_sweep *state, int64_t total, uint32_t limb)
{
	dm_sum_add(&state->integral, dm_sum_product(total, INT64_C(1) << (limb * LIMB_BITS)));
}

/* Passes up to ROUND_EVENTS events. */
typedef void (*round_fn)(dm_sweep *state, dm_geometry geometry, bool weighted, const uint64_t *enter_end,
						 const uint64_t *leave_end);

/* Each call of the round is compiled for its own family. */
DM_INLINE void
run_rounds(dm_search *search, dm_sweep *state, dm_geometry geometry, const uint64_t *enter_end,
		   const uint64_t *leave_end, ptrdiff_t lanes, round_fn run_round)
{
	while (has_vectors(state, enter_end, leave_end, lanes))
	{
		dm_search_slice(search, (size_t) (ROUND_EVENTS / lanes));
		if (geometry.weighted)
			run_round(state, geometry, true, enter_end, leave_end);
		else
			run_round(state, geometry, false, enter_end, leave_end);
	}
}

#endif
