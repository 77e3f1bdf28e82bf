/*
 * The vote of a circle under oms or oma, found by sliding a window round it.
 */
#ifndef DM_MULTIPLY_SWEEP_H
#define DM_MULTIPLY_SWEEP_H

#include "core/base/cpu.h"
#include "core/select/exact/exact.h"

/* What a level's turn holds fixed. */
typedef struct dm_geometry
{
	uint32_t open_bit;
	uint64_t position_mask; /* the bits below it */
	uint64_t window;		/* W / 2^i, which is even and at most the whole circle */
	bool weighted;			/* oma */
} dm_geometry;

/*
 * A window on its way round a circle.  A key enters at its product, and leaves
 * at its product plus the window.  Coming round flips the open bit, so the
 * keys that start inside do so with the opposite sign.
 *
 * The product of the two sums of signs is the vote of the pairs inside.  For
 * oms, add up what it gains as keys enter.  For oma, integrate it round the
 * circle, since a pair is inside for a stretch of the window less its gap.
 */
typedef struct dm_sweep
{
	const uint64_t *enter; /* the next product to do so */
	const uint64_t *leave;
	int64_t even_signs;
	int64_t odd_signs;
	uint64_t inside;
	uint64_t neighbours; /* the sum of inside, as each key entered */
	int64_t gains;		 /* oms */
	dm_uint128 integral; /* oma */
} dm_sweep;

/*
 * Adds the circle's vote to the level's.  Returns how many pairs of either
 * parity share a window, give or take a few for each key.
 */
extern uint64_t dm_sweep_circle(dm_search *search, dm_level *level, dm_geometry geometry,
								const uint64_t *products, size_t count);

#ifdef DM_X86
/* These move on as far as is easy, and no further than either end. */
extern void dm_sweep_avx2(dm_search *search, dm_sweep *state, dm_geometry geometry, const uint64_t *enter_end,
						  const uint64_t *leave_end);
extern void dm_sweep_avx512(dm_search *search, dm_sweep *state, dm_geometry geometry,
							const uint64_t *enter_end, const uint64_t *leave_end);
#endif

DM_INLINE int64_t
dm_open_sign(dm_geometry geometry, uint64_t product)
{
	return 1 - 2 * (int64_t) ((product >> geometry.open_bit) & 1);
}

#endif
