/*
 * The inner loops of exact selection for ocm, in one version for each kind of
 * CPU.  A bit of a carryless product is the parity of the word under a mask,
 * so they never multiply.
 */
#ifndef DM_OCM_PARITY_H
#define DM_OCM_PARITY_H

#include "core/base/cpu.h"
#include "core/select/exact/store.h"

/* The masks that give two neighbouring bits of the product. */
typedef struct dm_parity_masks
{
	uint64_t fixed; /* the bit that has just been settled */
	uint64_t open;	/* the next, as it would be with 0 in the multiplier */
} dm_parity_masks;

/*
 * Where words go, by their fixed bit, and how many there have 1 in the open bit.
 * The two sides have exactly the room that they need, and the second follows the
 * first.  It may be filled from either end.
 */
typedef struct dm_parity_split
{
	uint64_t *next[2];
	uint64_t *end; /* of the room that the second side has left */
	uint32_t ones[2];
} dm_parity_split;

typedef struct dm_parity_filter
{
	dm_parity_masks masks;
	int64_t vote; /* 1 for each difference kept with 0 in the open bit, -1 for each other */
} dm_parity_filter;

typedef struct dm_parity_loops
{
	/* The number of words of odd parity under the mask. */
	uint32_t (*count)(const uint64_t *words, size_t count, uint64_t mask);
	/* Of four words or more in all.  Each call but the first has a multiple of four. */
	void (*split)(const uint64_t *words, size_t count, dm_parity_masks masks, dm_parity_split *split);
	/* Writes every row XOR every column, and up to DM_PAIRS_SLACK words more. */
	void (*cross)(const uint64_t *rows, size_t row_count, const uint64_t *columns, size_t column_count,
				  uint64_t *differences);
	/* Keeps those with 0 in the fixed bit.  The context is a dm_parity_filter. */
	dm_pairs_filter_fn filter;
} dm_parity_loops;

/* The fastest, given these DM_CPU_* bits. */
extern const dm_parity_loops *dm_parity_loops_for(uint32_t cpu);

#ifdef DM_X86
extern const dm_parity_loops dm_parity_loops_avx2;
extern const dm_parity_loops dm_parity_loops_avx512;
#endif

#endif
