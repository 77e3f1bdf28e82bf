/*
 * Reading columns of a heap row where it lies.  The server extracts every column
 * up to the last that is wanted, and this only steps over the others.
 */
#ifndef DETMPHF_JOIN_SCAN_COLUMNS_H
#define DETMPHF_JOIN_SCAN_COLUMNS_H

#include "access/htup_details.h"

#include "core/base/env.h"
#include "pg/base/compat.h"

/* How one column is stored.  Positions count from 0. */
typedef struct StoredColumn
{
	int16 length;
	uint8 alignment_mask;
	bool by_value;
	uint32 fixed_at; /* in a row without nulls, if it is among the fixed ones */
} StoredColumn;

typedef struct RowFormat
{
	TupleDesc description;
	StoredColumn *columns; /* with one to spare */
	int32 fixed_count;	   /* the columns before the first of varying length */
} RowFormat;

/* A place in a row, which only moves on. */
typedef struct RowReader
{
	const char *data;
	const bits8 *present; /* or NULL, if no column is null */
	int32 stored_count;
	int32 position;
	uint32 at; /* the end of the column before that one */
} RowReader;

extern void row_format_init(RowFormat *format, TupleDesc description);

DM_INLINE RowReader
row_reader(HeapTupleHeader row)
{
	return (RowReader){.data = (const char *) row + row->t_hoff,
					   .present = row->t_infomask & HEAP_HASNULL ? row->t_bits : NULL,
					   .stored_count = HeapTupleHeaderGetNatts(row)};
}

/* A value of varying length that has a short header is not aligned, and padding is always zero. */
DM_INLINE uint32
column_start(const StoredColumn *column, const char *data, uint32 at)
{
	if (column->length == -1 && VARATT_NOT_PAD_BYTE(data + at))
		return at;
	return (at + column->alignment_mask) & ~(uint32) column->alignment_mask;
}

DM_INLINE uint32
column_end(const StoredColumn *column, const char *data, uint32 start)
{
	return (uint32) att_addlength_pointer(start, column->length, data + start);
}

/* Reads a column at the reader's position or after it. */
DM_INLINE Datum
row_read(const RowFormat *format, RowReader *reader, int32 position, bool *is_null)
{
	const StoredColumn *column = &format->columns[position];

	Assert(position >= reader->position);

	/* It was added after the row was written. */
	if (unlikely(position >= reader->stored_count))
		return getmissingattr(format->description, position + 1, is_null);
	if (likely(reader->present == NULL))
	{
		if (position < format->fixed_count)
		{
			*is_null = false;
			return fetch_att(reader->data + column->fixed_at, column->by_value, column->length);
		}
		if (reader->position < format->fixed_count)
		{
			reader->position = format->fixed_count;
			reader->at = format->columns[format->fixed_count].fixed_at;
		}
	}
	for (; reader->position < position; reader->position++)
	{
		const StoredColumn *skipped = &format->columns[reader->position];

		if (reader->present == NULL || !att_isnull(reader->position, reader->present))
			reader->at = column_end(skipped, reader->data, column_start(skipped, reader->data, reader->at));
	}
	*is_null = reader->present != NULL && att_isnull(position, reader->present);
	if (*is_null)
		return (Datum) 0;
	return fetch_att(reader->data + column_start(column, reader->data, reader->at), column->by_value,
					 column->length);
}

#endif
