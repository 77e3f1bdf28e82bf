/*
 * Packing and unpacking payloads.
 *
 * A compressed row is a plain one behind a header, which says which of its fields
 * are compressed.  Any bytes that a plain row could be were in use first, so the
 * header starts as a row that ends too early: nulls, and then an empty key.  The
 * key of a lone column takes whatever is there, so such a row is padded until it
 * is too long instead.  A reader that knows only plain rows refuses both.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tupmacs.h"

#include "index/page/row.h"
#include "index/page/row_fields.h"

/* After the bitmap of the header come a zero, and then these. */
#define HEADER_AT_COMPRESSED 1
#define HEADER_AT_SIZE 5
#define HEADER_BYTES 7

StaticAssertDecl(INDEX_MAX_KEYS <= 32, "the compressed columns of a row are the bits of a uint32");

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

/* Returns the size that the payload needs.  If that exceeds the room, the payload is incomplete. */
DM_INLINE Size
pack_fields(TupleDesc columns, const Datum *values, const bool *nulls, uint8 *payload, Size room)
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
			if (used + column->attlen <= room)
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
		if (used + prefix_size + size <= room)
		{
			memcpy(payload + used, prefix, prefix_size);
			memcpy(payload + used + prefix_size, data, size);
		}
		used += prefix_size + size;
	}
	return used;
}

Size
row_pack(TupleDesc columns, const Datum *values, const bool *nulls, uint8 *payload)
{
	return pack_fields(columns, values, nulls, payload, MAX_ROW_BYTES);
}

bool
row_pack_compressed(TupleDesc columns, const Datum *values, const bool *nulls, uint8 *payload, Size *size)
{
	uint8 *header = payload + row_bitmap_size(columns->natts);
	Size start = header + HEADER_BYTES - payload;
	uint32 compressed = 0;

	*size = start + pack_fields(columns, values, nulls, payload + start, MAX_ROW_BYTES - start);
	if (*size > MAX_ROW_BYTES)
		return false;
	for (int i = 0; i < columns->natts; i++)
		if (!nulls[i] && TupleDescAttr(columns, i)->attlen < 0 &&
			VARATT_IS_COMPRESSED(DatumGetPointer(values[i])))
			compressed |= 1U << i;
	memset(payload, UINT8_MAX, header - payload);
	header[0] = 0;
	dm_store32(header + HEADER_AT_COMPRESSED, compressed);
	dm_store16(header + HEADER_AT_SIZE, (uint16) (*size - start));
	if (columns->natts == 1)
	{
		memset(payload + *size, 0, MAX_PAYLOAD_BYTES - *size);
		*size = MAX_PAYLOAD_BYTES;
	}
	return true;
}

Damage
row_split_compressed(const int16 *lengths, int32 columns, dm_bytes payload, dm_bytes *fields,
					 uint32 *compressed)
{
	dm_bytes bitmap;
	dm_bytes header;
	dm_bytes row;

	if (!row_is_compressed(columns, payload) || !dm_take_bytes(&payload, row_bitmap_size(columns), &bitmap) ||
		!dm_take_bytes(&payload, HEADER_BYTES, &header) ||
		!dm_take_bytes(&payload, dm_load16(header.data + HEADER_AT_SIZE), &row) ||
		(payload.size > 0 && columns > 1) || row_split(lengths, columns, row, fields) != NULL)
		return ROW_MISFIT;
	*compressed = dm_load32(header.data + HEADER_AT_COMPRESSED);

	/* Compressed data starts with a word for its method and its plain size. */
	for (int32 i = 0; i < columns; i++)
		if ((*compressed >> i & 1) && (lengths[i] > 0 || fields[i].size <= sizeof(uint32)))
			return ROW_MISFIT;
	return NULL;
}

/* Writes the tuple's bitmap if it needs one, and returns its flag for that. */
static uint16
unpack_nulls(int32 columns, const dm_bytes *fields, IndexTuple tuple, bool *nulls)
{
	uint8 *present = (uint8 *) tuple + sizeof(IndexTupleData);
	uint16 flags = 0;

	for (int32 i = 0; i < columns; i++)
	{
		nulls[i] = fields[i].data == NULL;
		if (nulls[i])
			flags = INDEX_NULL_MASK;
	}
	if (flags == 0)
		return 0;
	memset(present, 0, BITMAPLEN(columns));
	for (int32 i = 0; i < columns; i++)
		present[i / 8] |= (uint8) (!nulls[i] << (i % 8));
	return flags;
}

Damage
row_unpack(TupleDesc columns, dm_bytes payload, IndexTuple tuple, Datum *values, bool *nulls)
{
	int32 count = columns->natts;
	int16 lengths[INDEX_MAX_KEYS] = {0};
	dm_bytes fields[INDEX_MAX_KEYS];
	uint32 compressed;

	for (int32 i = 0; i < count; i++)
		lengths[i] = TupleDescAttr(columns, i)->attlen;
	if (unlikely(row_split_any(lengths, count, payload, fields, &compressed) != NULL))
		return ROW_MISFIT;

	uint16 flags = unpack_nulls(count, fields, tuple, nulls);
	char *start = (char *) tuple;
	Size used = IndexInfoFindDataOffset(flags);

	for (int32 i = 0; i < count; i++)
	{
		Form_pg_attribute column = TupleDescAttr(columns, i);

		if (nulls[i])
			continue;

		/* Readers tell padding from a short varlena header by its being zero. */
		for (Size aligned = att_align_nominal(used, column->attalign); used < aligned; used++)
			start[used] = 0;
		if (column->attbyval)
		{
			values[i] = field_by_value(fields[i].data, lengths[i]);
			store_att_byval(start + used, values[i], lengths[i]);
		}
		else if (unlikely(compressed >> i & 1))
			values[i] = field_compressed(fields[i], start + used);
		else
			values[i] = field_by_reference(fields[i], lengths[i], start + used);
		if (lengths[i] < 0)
			flags |= INDEX_VAR_MASK;
		used += field_datum_size(fields[i], lengths[i]);
	}
	tuple->t_info = (uint16) (flags | Min(used, INDEX_SIZE_MASK));
	return NULL;
}
