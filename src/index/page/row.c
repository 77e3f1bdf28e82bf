/*
 * Packing and unpacking payloads.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tupmacs.h"

#include "index/page/row.h"
#include "index/page/row_fields.h"

static inline void
store_by_value(uint8 *at, Datum value, int16 size)
{
	if (size == 8)
		dm_store64(at, (uint64) DatumGetInt64(value));
	else if (size == 4)
		dm_store32(at, DatumGetUInt32(value));
	else if (size == 2)
		dm_store16(at, DatumGetUInt16(value));
	else
		*at = DatumGetUInt8(value);
}

Size
row_pack(TupleDesc columns, const Datum *values, const bool *nulls, uint8 *payload)
{
	Size used = row_bitmap_size(columns->natts);

	for (Size i = 0; i < used; i++)
		payload[i] = 0;
	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		if (nulls[i])
		{
			payload[i / 8] |= (uint8) (1U << (i % 8));
			continue;
		}
		if (column->attbyval)
		{
			if (used + column->attlen <= MAX_PAYLOAD_BYTES)
				store_by_value(payload + used, values[i], column->attlen);
			used += column->attlen;
			continue;
		}

		const char *data = DatumGetPointer(values[i]);
		Size size = column->attlen > 0 ? (Size) column->attlen : VARSIZE_ANY_EXHDR(data);
		uint8 prefix[DM_VARINT_MAX_BYTES];
		Size prefix_size = 0;

		if (column->attlen < 0)
		{
			data = VARDATA_ANY(data);
			/* The last column takes whatever is left. */
			if (i < columns->natts - 1)
				prefix_size = dm_store_varint(prefix, (uint32) size) - prefix;
		}
		if (used + prefix_size + size <= MAX_PAYLOAD_BYTES)
		{
			memcpy(payload + used, prefix, prefix_size);
			memcpy(payload + used + prefix_size, data, size);
		}
		used += prefix_size + size;
	}
	return used;
}

/* Takes the payload's bitmap, and returns the tuple's flag for it. */
static uint16
unpack_nulls(TupleDesc columns, dm_bytes bitmap, IndexTuple tuple, bool *nulls)
{
	uint8 *present = (uint8 *) tuple + sizeof(IndexTupleData);
	uint16 flags = 0;

	for (int i = 0; i < columns->natts; i++)
	{
		nulls[i] = i > 0 && (bitmap.data[i / 8] >> (i % 8) & 1);
		if (nulls[i])
			flags = INDEX_NULL_MASK;
	}
	for (Size i = 0; flags != 0 && i < bitmap.size; i++)
		present[i] = (uint8) (~bitmap.data[i] | (i == 0));
	return flags;
}

Damage
row_unpack(TupleDesc columns, dm_bytes payload, IndexTuple tuple, Datum *values, bool *nulls)
{
	dm_bytes bytes;

	if (!dm_take_bytes(&payload, row_bitmap_size(columns->natts), &bytes))
		return ROW_MISFIT;

	uint16 flags = unpack_nulls(columns, bytes, tuple, nulls);
	char *start = (char *) tuple;
	Size used = IndexInfoFindDataOffset(flags);

	for (int i = 0; i < columns->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);
		uint32 size = column->attlen > 0 ? (uint32) column->attlen : (uint32) payload.size;

		if (nulls[i])
			continue;
		if (column->attlen < 0 && i < columns->natts - 1 && !dm_take_varint(&payload, &size))
			return ROW_MISFIT;
		if (!dm_take_bytes(&payload, size, &bytes))
			return ROW_MISFIT;

		/* Readers tell padding from a short varlena header by its being zero. */
		for (Size aligned = att_align_nominal(used, column->attalign); used < aligned; used++)
			start[used] = 0;
		if (column->attbyval)
		{
			values[i] = field_by_value(bytes.data, column->attlen);
			store_att_byval(start + used, values[i], column->attlen);
		}
		else
		{
			values[i] = PointerGetDatum(start + used);
			if (column->attlen < 0)
			{
				SET_VARSIZE(start + used, VARHDRSZ + size);
				used += VARHDRSZ;
				flags |= INDEX_VAR_MASK;
			}
			memcpy(start + used, bytes.data, size);
		}
		used += size;
	}
	tuple->t_info = (uint16) (flags | Min(used, INDEX_SIZE_MASK));
	return payload.size == 0 ? NULL : ROW_MISFIT;
}
