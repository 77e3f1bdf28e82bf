/*
 * What a join knows of its inner table's rows without reading them: a copy of
 * the visibility map, and the verdicts on rows that it has fetched before.
 */
#ifndef DETMPHF_JOIN_VISIBILITY_H
#define DETMPHF_JOIN_VISIBILITY_H

#include "access/htup_details.h"
#include "utils/relcache.h"

typedef enum Verdict
{
	VERDICT_UNKNOWN,
	VERDICT_VISIBLE,
	VERDICT_INVISIBLE
} Verdict;

#define VERDICT_BITS 2
#define VERDICTS_PER_BYTE (BITS_PER_BYTE / VERDICT_BITS)

typedef struct BlockVerdicts
{
	BlockNumber block;
	uint8 rows[MaxHeapTuplesPerPage / VERDICTS_PER_BYTE + 1];
} BlockVerdicts;

/* All zeros is a state that knows nothing and remembers nothing. */
typedef struct Visibility
{
	uint8 *all_visible;
	BlockNumber blocks; /* that the copy covers */

	/* A block has one place, which it takes from any other block. */
	BlockVerdicts *verdicts;
	uint32 verdict_mask;
} Visibility;

/* Takes at most this much of the current memory context.  Further rows are those with pending entries. */
extern void visibility_init(Visibility *visibility, Relation table, BlockNumber blocks, double further_rows,
							Size memory);

/* True only of an entry on a sealed page that was read after visibility_init. */
static inline bool
visibility_vouches(const Visibility *visibility, uint64 block)
{
	return block < visibility->blocks &&
		   (visibility->all_visible[block / BITS_PER_BYTE] >> (block % BITS_PER_BYTE) & 1);
}

static inline Verdict
visibility_recall(const Visibility *visibility, BlockNumber block, OffsetNumber offset)
{
	if (visibility->verdicts == NULL || offset > MaxHeapTuplesPerPage)
		return VERDICT_UNKNOWN;

	const BlockVerdicts *known = &visibility->verdicts[block & visibility->verdict_mask];
	uint32 bits = known->rows[offset / VERDICTS_PER_BYTE] >> (offset % VERDICTS_PER_BYTE * VERDICT_BITS);

	return known->block == block ? (Verdict) (bits % (1U << VERDICT_BITS)) : VERDICT_UNKNOWN;
}

extern void visibility_remember(Visibility *visibility, BlockNumber block, OffsetNumber offset,
								Verdict verdict);

#endif
