/*
 * A row's columns as the payload of an entry, and back.
 *
 * The payload keeps the original datums, such as -0 and 1.00, for index-only
 * scans.  It has no padding, so equal rows give equal bytes.
 */
#ifndef DETMPHF_INDEX_ROW_H
#define DETMPHF_INDEX_ROW_H

#include "access/itup.h"
#include "access/tupdesc.h"

#include "index/page/page.h"

/*
 * Takes datums that are neither external nor compressed, and returns the size
 * of the payload.  If that is above MAX_ROW_BYTES, the payload is unfinished.
 */
extern Size row_pack(TupleDesc columns, const Datum *values, const bool *nulls, uint8 *payload);

/*
 * The same where some datums are compressed.  False, with the size that it
 * would need, if the row is too long.
 */
extern bool row_pack_compressed(TupleDesc columns, const Datum *values, const bool *nulls, uint8 *payload,
								Size *size);

static inline bool
row_is_compressed(int32 columns, dm_bytes payload)
{
	return columns == 1 ? payload.size == MAX_PAYLOAD_BYTES
						: payload.size > 0 && payload.data[0] == UINT8_MAX;
}

/* Enough for the tuple that a payload of this size unpacks to. */
static inline Size
row_tuple_room(TupleDesc columns, Size payload_size)
{
	return IndexInfoFindDataOffset(INDEX_NULL_MASK) + payload_size +
		   (Size) columns->natts * (MAXIMUM_ALIGNOF + VARHDRSZ);
}

/*
 * Forms an index tuple in the given room.  Values passed by reference point
 * into it, and may be compressed.
 */
extern Damage row_unpack(TupleDesc columns, dm_bytes payload, IndexTuple tuple, Datum *values, bool *nulls);

#endif
