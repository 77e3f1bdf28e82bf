/*
 * Reading the columns of an entry's payload where they lie.  row.h writes them.
 */
#ifndef DETMPHF_INDEX_ROW_FIELDS_H
#define DETMPHF_INDEX_ROW_FIELDS_H

#include "access/htup_details.h"

#include "index/page/page.h"
#include "pg/base/compat.h"

#define ROW_MISFIT "has an entry that does not fit the columns of the index"

/* The first column is never null, so alone it needs no bitmap. */
static inline Size
row_bitmap_size(int32 columns)
{
	return columns > 1 ? BITMAPLEN(columns) : 0;
}

/*
 * Finds the bytes of each column, given its attlen.  Those of a null have no
 * data.  A compressed row is laid out so as to be a misfit here.
 */
DM_INLINE Damage
row_split(const int16 *lengths, int32 columns, dm_bytes payload, dm_bytes *fields)
{
	dm_bytes bitmap;

	if (unlikely(payload.size > MAX_ROW_BYTES || !dm_take_bytes(&payload, row_bitmap_size(columns), &bitmap)))
		return ROW_MISFIT;
	for (int32 i = 0; i < columns; i++)
	{
		uint32 size = lengths[i] > 0 ? (uint32) lengths[i] : (uint32) payload.size;

		if (i > 0 && (bitmap.data[i / 8] >> (i % 8) & 1))
			fields[i] = (dm_bytes){NULL, 0};
		else if (unlikely((lengths[i] < 0 && i < columns - 1 && !dm_take_varint(&payload, &size)) ||
						  !dm_take_bytes(&payload, size, &fields[i])))
			return ROW_MISFIT;
	}
	return likely(payload.size == 0) ? NULL : ROW_MISFIT;
}

/* The same for a compressed row.  Sets bit i of *compressed if column i is. */
extern Damage row_split_compressed(const int16 *lengths, int32 columns, dm_bytes payload, dm_bytes *fields,
								   uint32 *compressed);

/* For a row of either kind. */
DM_INLINE Damage
row_split_any(const int16 *lengths, int32 columns, dm_bytes payload, dm_bytes *fields, uint32 *compressed)
{
	*compressed = 0;
	if (likely(row_split(lengths, columns, payload, fields) == NULL))
		return NULL;
	return row_split_compressed(lengths, columns, payload, fields, compressed);
}

static inline Datum
field_by_value(const uint8 *at, int16 length)
{
	if (length == 8)
		return Int64GetDatum((int64) dm_load64(at));
	if (length == 4)
		return Int32GetDatum((int32) dm_load32(at));
	if (length == 2)
		return Int16GetDatum((int16) dm_load16(at));
	return CharGetDatum((char) *at);
}

static inline Size
field_datum_size(dm_bytes field, int16 length)
{
	return field.size + (length < 0 ? VARHDRSZ : 0);
}

/* Writes field_datum_size bytes, to a place that is aligned for the type. */
static inline Datum
field_by_reference(dm_bytes field, int16 length, char *to)
{
	if (length < 0)
		SET_VARSIZE(to, VARHDRSZ + field.size);
	memcpy(length < 0 ? to + VARHDRSZ : to, field.data, field.size);
	return PointerGetDatum(to);
}

/* The same for a compressed field.  Whoever uses the datum decompresses it. */
static inline Datum
field_compressed(dm_bytes field, char *to)
{
	Datum value = field_by_reference(field, -1, to);

	SET_VARSIZE_COMPRESSED(to, VARHDRSZ + field.size);
	return value;
}

#endif
