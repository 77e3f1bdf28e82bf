/*
 * Taking outer rows a batch at a time.
 */
#ifndef DETMPHF_JOIN_BATCH_H
#define DETMPHF_JOIN_BATCH_H

#include "join/run/state.h"

/* Batches start small again. */
extern void batch_restart(JoinNode *join);

/* Reads and probes the next batch, and sets next_row and end_row.  False when the outer side has ended. */
extern bool batch_next(JoinNode *join);

/* Copies a datum that is passed by reference into the batch; false if there is no room. */
static inline bool
batch_copy_datum(Batch *batch, Datum *datum, int16 length)
{
	const char *from = DatumGetPointer(*datum);
	Size size = length == -1 ? VARSIZE_ANY(from) : length > 0 ? (Size) length : strlen(from) + 1;
	char *to = space_take(&batch->space, size);

	if (unlikely(to == NULL))
		return false;
	memcpy(to, from, size);
	*datum = PointerGetDatum(to);
	return true;
}

#endif
