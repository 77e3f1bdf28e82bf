/*
 * An outer row in a batch, with what the index had for it, and the memory that rows live in.
 */
#ifndef DETMPHF_JOIN_ROW_H
#define DETMPHF_JOIN_ROW_H

#include "storage/block.h"
#include "storage/off.h"

typedef enum MatchStatus
{
	MATCH_NONE,
	MATCH_READY,	/* a visible inner row, whose columns are in the cells */
	MATCH_CANDIDATE /* an entry with the right key, about which the table has to be asked */
} MatchStatus;

/* Which pages must still be searched for a row when its turn comes. */
typedef enum Unsearched
{
	UNSEARCHED_NONE,
	UNSEARCHED_PENDING,
	UNSEARCHED_ALL
} Unsearched;

#define CACHE_LINE 64

/* Where a row lies in the batch's memory, in units of MAXIMUM_ALIGNOF. */
typedef uint32 RowPlace;

/*
 * The flags of null columns are followed by aligned cells: one for each column
 * that the node carries, and then the keys.  Each further match of a row is a
 * copy of it with other inner columns.
 */
typedef struct Row
{
	uint64 word;
	RowPlace more;	   /* the next of those copies, or 0 */
	BlockNumber block; /* of the match in the table; before the probe, of the word's sealed page */
	OffsetNumber offset;
	uint8 status;	  /* a MatchStatus */
	uint8 unsearched; /* an Unsearched */
	bool nulls[FLEXIBLE_ARRAY_MEMBER];
} Row;

/* Free memory, which is given out from its end. */
typedef struct Space
{
	char *begin;
	char *end;
} Space;

/* NULL if there is no room. */
static inline char *
space_take(Space *space, Size size)
{
	size = MAXALIGN(size);
	if (unlikely(size > (Size) (space->end - space->begin)))
		return NULL;
	space->end -= size;
	return space->end;
}

#endif
