/*
 * An outer row in a batch, with what the inner side had for it.
 */
#ifndef DETMPHF_JOIN_ROW_H
#define DETMPHF_JOIN_ROW_H

#include "storage/block.h"
#include "storage/off.h"

typedef enum MatchStatus
{
	MATCH_NONE = 0,
	MATCH_READY = 1, /* a visible inner row that passed its table's conditions; the cells have its columns */
	MATCH_IMPOSSIBLE = 2, /* the outer row has a null key */

	/* These last only while the index is being probed. */
	MATCH_CANDIDATE, /* an entry with the right key, whose row may be invisible */
	MATCH_UNTESTED	 /* a visible one, whose table's conditions have not run */
} MatchStatus;

/* Where a row's matches must still be looked for. */
typedef enum Unsearched
{
	UNSEARCHED_NONE,
	UNSEARCHED_PENDING, /* only while the index is being probed */
	UNSEARCHED_INDEX,
	UNSEARCHED_RECORDS /* of the loaded inner side, from the one in first_record on */
} Unsearched;

/* Where a row lies in the batch's memory, in units of MAXIMUM_ALIGNOF. */
typedef uint32 RowPlace;

/*
 * The flags of null columns are followed by aligned cells: one for each column
 * that the node carries, and then the keys.  Each further match that the index
 * has for a row is a copy of it with other inner columns.
 */
typedef struct Row
{
	uint64 word;
	RowPlace more; /* the next of those copies, or 0 */
	union
	{
		BlockNumber block; /* of a candidate; before the probe, the number of the word's sealed page */
		uint32 first_record;
	};
	OffsetNumber offset;
	uint8 status;	  /* a MatchStatus */
	uint8 unsearched; /* an Unsearched */
	bool nulls[FLEXIBLE_ARRAY_MEMBER];
} Row;

/* A column that travels in the rows.  Positions count from 0. */
typedef struct Column
{
	int32 in_scan;
	int32 in_child;
	int16 length;
	bool by_value;
} Column;

/* What the rows of one join hold.  A column's place in the list is that of its cell. */
typedef struct Shape
{
	Column *columns; /* the outer ones first */
	int32 outer_count;
	int32 column_count;

	int32 key_count;
	uint32 long_keys; /* a bit for each key that is bytes and not a word */
	bool word_is_key; /* one short key, which its word determines, so it needs no cell */

	uint32 cells_at;
	uint32 keys_at;
	uint32 row_size;
} Shape;

static inline Datum *
row_cells(const Shape *shape, const Row *row)
{
	return (Datum *) ((char *) row + shape->cells_at);
}

/* In the form that keys.h describes. */
static inline uint64 *
row_keys(const Shape *shape, const Row *row)
{
	return (uint64 *) ((char *) row + shape->keys_at);
}

/* Does the row have one match or none, with nothing left to find out? */
static inline bool
row_is_settled(const Row *row)
{
	return (row->more | row->unsearched) == 0;
}

/* Forgets the row's matches, which will be found one by one when its turn comes. */
static inline void
row_defer(Row *row)
{
	row->status = MATCH_NONE;
	row->more = 0;
	row->unsearched = UNSEARCHED_INDEX;
}

#endif
