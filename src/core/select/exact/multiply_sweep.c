/*
 * Sliding a window round a circle, one key at a time.
 */
#include "core/select/exact/multiply_sweep.h"

/* leaving is 0 or -1, and masks take the place of branches that could not be predicted. */
DM_INLINE void
pass_event(dm_sweep *state, dm_geometry geometry, uint64_t place, int64_t leaving)
{
	int64_t odd = -(int64_t) (place & 1);
	int64_t step = (-(int64_t) ((place >> geometry.open_bit) & 1) ^ leaving) | 1;
	int64_t change = step * (state->odd_signs ^ ((state->odd_signs ^ state->even_signs) & odd));

	state->odd_signs += step & odd;
	state->even_signs += step & ~odd;
	state->neighbours += state->inside & (uint64_t) ~leaving;
	state->inside += (uint64_t) (leaving | 1);
	if (geometry.weighted)
		dm_sum_add(&state->integral, dm_sum_product(change, (int64_t) (~place & geometry.position_mask)));
	else
		state->gains += change & ~leaving;
}

/* Moves on until the keys before leave_end have left. */
DM_INLINE void
sweep_until_left(dm_search *search, dm_sweep *state, dm_geometry geometry, const uint64_t *enter_end,
				 const uint64_t *leave_end)
{
#ifdef DM_X86
	if (search->env->cpu & DM_CPU_AVX2)
	{
		/* Through a copy, so that the state itself can stay in registers. */
		dm_sweep moved = *state;

		if (search->env->cpu & DM_CPU_AVX512)
			dm_sweep_avx512(search, &moved, geometry, enter_end, leave_end);
		else
			dm_sweep_avx2(search, &moved, geometry, enter_end, leave_end);
		*state = moved;
	}
#endif
	while (state->enter < enter_end && state->leave < leave_end)
	{
		const uint64_t *enter_stop =
			state->enter + dm_search_slice(search, (size_t) (enter_end - state->enter));
		const uint64_t *leave_stop =
			state->leave + dm_search_slice(search, (size_t) (leave_end - state->leave));

		do
		{
			uint64_t entry = *state->enter;
			uint64_t exit = *state->leave + geometry.window;
			uint64_t leaves = (exit & geometry.position_mask) <= (entry & geometry.position_mask);

			state->enter += 1 - leaves;
			state->leave += leaves;
			pass_event(state, geometry, entry ^ ((entry ^ exit) & (0 - leaves)), -(int64_t) leaves);
		} while (state->enter < enter_stop && state->leave < leave_stop);
	}
	for (; state->leave < leave_end; state->leave++)
	{
		pass_event(state, geometry, *state->leave + geometry.window, -1);
		dm_poll_at(search->env, (uint64_t) (leave_end - state->leave));
	}
}

DM_INLINE uint64_t
sweep_circle(dm_search *search, dm_level *level, dm_geometry geometry, const uint64_t *products, size_t count)
{
	const uint64_t *end = products + count;
	const uint64_t *wrapping = end;
	dm_sweep state = {0};

	for (; wrapping > products && (~wrapping[-1] & geometry.position_mask) < geometry.window; wrapping--)
	{
		int64_t odd = -(int64_t) (wrapping[-1] & 1);

		state.odd_signs -= dm_open_sign(geometry, wrapping[-1]) & odd;
		state.even_signs -= dm_open_sign(geometry, wrapping[-1]) & ~odd;
		dm_poll_at(search->env, state.inside++);
	}

	/*
	 * The integral is the starting value times the length of the circle, plus
	 * each change times the distance left.  The changes add up to zero, so it
	 * does no harm that every distance is taken one short.
	 */
	if (geometry.weighted)
	{
		int64_t start = state.even_signs * state.odd_signs;

		state.integral = dm_sum_product(start, (int64_t) geometry.position_mask);
		dm_sum_add(&state.integral, dm_sum_of(start));
	}

	state.enter = products;
	state.leave = wrapping;
	sweep_until_left(search, &state, geometry, end, end);
	state.leave = products;
	sweep_until_left(search, &state, geometry, end, wrapping);
	for (; state.enter < end; state.enter++)
	{
		pass_event(&state, geometry, *state.enter, 0);
		dm_poll_at(search->env, (uint64_t) (end - state.enter));
	}
	dm_sum_add(&level->vote, geometry.weighted ? state.integral : dm_sum_of(state.gains));
	return state.neighbours;
}

uint64_t
dm_sweep_circle(dm_search *search, dm_level *level, dm_geometry geometry, const uint64_t *products,
				size_t count)
{
	/* Each call is compiled for its own family. */
	if (geometry.weighted)
		return sweep_circle(search, level,
							(dm_geometry){geometry.open_bit, geometry.position_mask, geometry.window, true},
							products, count);
	return sweep_circle(search, level,
						(dm_geometry){geometry.open_bit, geometry.position_mask, geometry.window, false},
						products, count);
}
