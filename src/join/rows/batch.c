/*
 * Sizes a batch, and finds memory for it.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "join/rows/batch.h"

/* Larger batches gain nothing, and this keeps the allocation within palloc's limit. */
#define MAX_BATCH_BYTES ((Size) 512 * 1024 * 1024)

#define FIXED_BYTES (CACHE_LINE + MAXIMUM_ALIGNOF + BATCH_LOOKAHEAD * sizeof(RowPlace))

void
batch_init(Batch *batch, MemoryContext context)
{
	*batch = (Batch){.context = context};
}

static void
release_overflow(Batch *batch)
{
	if (batch->overflow_bytes > 0)
		MemoryContextReset(batch->overflow);
	batch->overflow_bytes = 0;
}

void
batch_release(Batch *batch)
{
	if (batch->allocation != NULL)
		pfree(batch->allocation);
	release_overflow(batch);
	batch->allocation = NULL;
	batch->size = 0;
	batch->count = 0;
}

void
batch_start(Batch *batch, const Shape *shape, uint64 wanted_rows, Size memory)
{
	Size row_bytes = shape->row_size + batch->outer_bytes + batch->inner_bytes + sizeof(RowPlace);
	Size allowed = Max(Min(memory, MAX_BATCH_BYTES), FIXED_BYTES) - FIXED_BYTES;
	uint64 rows = Min(wanted_rows, allowed / row_bytes + 1);
	Size size = Max(Min(rows * row_bytes * 9 / 8, allowed), shape->row_size + sizeof(RowPlace)) + FIXED_BYTES;

	Assert(wanted_rows > 0);
	release_overflow(batch);

	/* Fresh memory has to be faulted in, so a small gain is not worth it. */
	if (size > batch->size + batch->size / 8 || batch->size > Max(memory, size))
	{
		batch_release(batch);
		batch->allocation = MemoryContextAlloc(batch->context, size);
		batch->size = size;
	}
	batch->limit = (uint32) Max(Min(rows, (batch->size - FIXED_BYTES) / row_bytes), 1);
	batch->order = batch->allocation;
	batch->memory = (char *) TYPEALIGN(CACHE_LINE, batch->order + batch->limit + BATCH_LOOKAHEAD);
	batch->space = (Space){batch->memory, (char *) MAXALIGN_DOWN((char *) batch->allocation + batch->size)};
	batch->count = 0;
	batch->ran_out = false;
	Assert(space_left(&batch->space) >= shape->row_size);
}

char *
batch_take_overflow(Batch *batch, Size size)
{
	if (batch->overflow == NULL)
		batch->overflow =
			AllocSetContextCreate(batch->context, "detmphf join overflow", ALLOCSET_SMALL_SIZES);
	batch->overflow_bytes += size;
	return MemoryContextAlloc(batch->overflow, size);
}
