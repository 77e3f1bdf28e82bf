/*
 * The memory of a batch of outer rows.
 *
 * A lookup waits for memory, and in the index also pins a page, and both cost more
 * than the rest of it.  For a batch of rows, the waits overlap and the pins are shared.
 */
#ifndef DETMPHF_JOIN_BATCH_H
#define DETMPHF_JOIN_BATCH_H

#include "join/rows/row.h"
#include "join/rows/space.h"

/* Rows are prefetched this far ahead in the batch's order, which is longer by so many. */
#define BATCH_LOOKAHEAD 24

typedef struct Batch
{
	MemoryContext context;
	void *allocation;
	Size size;

	RowPlace *order; /* for sorting the rows */
	char *memory;	 /* rows from the front, up to space.begin, and all that they point to from the back */
	Space space;
	uint32 limit;
	uint32 count;

	/* An outer value that does not fit goes here, and ends the batch. */
	MemoryContext overflow;
	Size overflow_bytes;

	/* What a row is expected to point to, judging by the batch before. */
	Size outer_bytes;
	Size inner_bytes;
	bool ran_out; /* of room for matches */
} Batch;

extern void batch_init(Batch *batch, MemoryContext context);

/* Empties the batch, and sets its limit: the wanted rows, or as many as fit in the memory, but at least one.
 */
extern void batch_start(Batch *batch, const Shape *shape, uint64 wanted_rows, Size memory);

/* Gives its memory back. */
extern void batch_release(Batch *batch);

/* A row's share of some bytes, with an eighth to spare. */
static inline Size
batch_bytes_per_row(const Batch *batch, Size bytes)
{
	return (bytes + bytes / 8 + batch->count - 1) / batch->count;
}

extern char *batch_take_overflow(Batch *batch, Size size);

/* Never fails. */
static inline char *
batch_take(Batch *batch, Size size)
{
	char *taken = space_take(&batch->space, size);

	return likely(taken != NULL) ? taken : batch_take_overflow(batch, size);
}

static inline Row *
row_at(const Batch *batch, RowPlace place)
{
	return (Row *) (batch->memory + (Size) place * MAXIMUM_ALIGNOF);
}

static inline RowPlace
row_place(const Batch *batch, const void *row)
{
	return (RowPlace) ((Size) ((const char *) row - batch->memory) / MAXIMUM_ALIGNOF);
}

static inline Row *
row_next_match(const Batch *batch, const Row *row)
{
	return row->more == 0 ? NULL : row_at(batch, row->more);
}

/* Declares a variable that goes through the outer rows in their order. */
/* NOLINTBEGIN(bugprone-macro-parentheses): the first argument is a name to declare */
#define foreach_row(row, batch, shape) \
	for (Row *row = (Row *) (batch)->memory, *row##_end = (Row *) (batch)->space.begin; row < row##_end; \
		 row = (Row *) ((char *) row + (shape)->row_size))
/* NOLINTEND(bugprone-macro-parentheses) */

#endif
