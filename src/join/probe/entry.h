/*
 * Comparing an index entry with a row's keys, and making it the row's match.  None of
 * this reads a catalog, so it may run under a buffer lock.  It may palloc.
 */
#ifndef DETMPHF_JOIN_ENTRY_H
#define DETMPHF_JOIN_ENTRY_H

#include "index/page/row_fields.h"
#include "join/probe/table.h"
#include "join/rows/batch.h"

/* Enough for entry_keep. */
#define ENTRY_KEPT_BYTES(payload_size, columns) \
	MAXALIGN((payload_size) + (columns) * (MAXIMUM_ALIGNOF + VARHDRSZ))

/* A row whose key has more entries in one place is deferred: they pay for a pin, and the memo can spare them.
 */
#define MAX_BATCHED_ENTRIES 8

/* An entry's columns, where they lie. */
typedef struct Fields
{
	dm_bytes bytes[INDEX_MAX_KEYS];
	uint32 compressed; /* a bit for each */
} Fields;

DM_INLINE void
entry_split(const InnerTable *table, BlockNumber block, dm_bytes payload, Fields *fields)
{
	check_damage(
		table->index, block,
		row_split_any(table->lengths, table->meta.columns, payload, fields->bytes, &fields->compressed));
}

/* For a column that is not null and is passed by reference.  It takes field_datum_size bytes. */
DM_INLINE Datum
entry_reference(const InnerTable *table, const Fields *fields, int32 column, char *to)
{
	return unlikely(fields->compressed >> column & 1)
			   ? field_compressed(fields->bytes[column], to)
			   : field_by_reference(fields->bytes[column], table->lengths[column], to);
}

/* For a column that is not null. */
DM_INLINE Datum
entry_datum(const InnerTable *table, const Fields *fields, int32 column, bool by_value)
{
	dm_bytes field = fields->bytes[column];
	int16 length = table->lengths[column];

	return by_value ? field_by_value(field.data, length)
					: entry_reference(table, fields, column, palloc(field_datum_size(field, length)));
}

DM_INLINE dm_key
entry_key(const InnerTable *table, const Fields *fields, int32 column)
{
	const StoredKey *key = &table->keys[column];

	if (key->is_verbatim && likely(fields->compressed == 0))
		return (dm_key){0, fields->bytes[column]};
	return column_key(key->type, entry_datum(table, fields, column, key->by_value));
}

/* Can the entry be one for the row's key?  With stored keys, the answer is exact and the fields are set. */
DM_INLINE bool
entry_matches(const InnerTable *table, const Shape *shape, const Row *row, BlockNumber block,
			  dm_bytes payload, Fields *fields)
{
	if (!table->meta.store_keys)
		return payload.size == 1 && payload.data[0] == word_check_byte(row->word);
	entry_split(table, block, payload, fields);
	if (shape->word_is_key)
		return word_add_column(0, entry_key(table, fields, 0).word) == row->word;
	for (int32 i = 0; i < shape->key_count; i++)
		if (fields->bytes[i].data == NULL ||
			!kept_key_equals(shape, row_keys(shape, row), i, entry_key(table, fields, i)))
			return false;
	return true;
}

/* For an entry that does not match.  True only if its word is not the row's either. */
static inline bool
entry_has_other_word(const InnerTable *table, const Shape *shape, const Row *row, const Fields *fields)
{
	uint64 word = 0;

	if (!table->meta.store_keys || shape->word_is_key)
		return true;
	for (int32 i = 0; i < shape->key_count; i++)
	{
		if (fields->bytes[i].data == NULL)
			return false;
		word = word_add_column(word, column_word(table->keys[i].type, entry_key(table, fields, i)));
	}
	return word != row->word;
}

DM_INLINE bool
entry_copy_columns(const InnerTable *table, const Shape *shape, const Fields *fields, Row *row, Space *space)
{
	Datum *cells = row_cells(shape, row);

	for (int32 i = shape->outer_count; i < shape->column_count; i++)
	{
		const Column *column = &shape->columns[i];
		int32 in_index = table->sources[i - shape->outer_count].in_index;
		dm_bytes field = fields->bytes[in_index];

		row->nulls[i] = field.data == NULL;
		if (field.data == NULL)
			continue;
		if (column->by_value)
		{
			cells[i] = field_by_value(field.data, column->length);
			continue;
		}

		char *to = space_take(space, field_datum_size(field, column->length));

		if (to == NULL)
			return false;
		cells[i] = entry_reference(table, fields, in_index, to);
	}
	return true;
}

/*
 * Puts in the row what it needs of a matching entry.  An entry that will be
 * decoded is copied whole, and the first inner cell points to it.  False if there was no room.
 */
DM_INLINE bool
entry_keep(const InnerTable *table, const Shape *shape, dm_bytes payload, const Fields *fields, Row *row,
		   Space *space)
{
	if (table->reach != REACH_DECODE)
		return table->reach == REACH_FETCH || entry_copy_columns(table, shape, fields, row, space);

	uint8 *to = (uint8 *) space_take(space, sizeof(uint32) + payload.size);

	if (to == NULL)
		return false;
	dm_store32(to, (uint32) payload.size);
	memcpy(to + sizeof(uint32), payload.data, payload.size);
	row_cells(shape, row)[shape->outer_count] = PointerGetDatum(to);
	return true;
}

static inline dm_bytes
entry_kept_payload(const Shape *shape, const Row *row)
{
	const uint8 *kept = (const uint8 *) DatumGetPointer(row_cells(shape, row)[shape->outer_count]);

	return (dm_bytes){kept + sizeof(uint32), dm_load32(kept)};
}

/*
 * Makes a matching entry the match of a row in a batch, and moves the one that
 * it had into a copy.  If there is no room, it defers the row and returns false.
 */
DM_INLINE bool
entry_take(const InnerTable *table, const Shape *shape, Batch *batch, const Entry *entry,
		   const Fields *fields, bool visible, Row *row)
{
	bool has_room = true;

	if (unlikely(row->status != MATCH_NONE))
	{
		char *copy = space_take(&batch->space, shape->row_size);

		has_room = copy != NULL;
		if (has_room)
			row->more = row_place(batch, memcpy(copy, row, shape->row_size));
	}
	if (unlikely(!has_room || !entry_keep(table, shape, entry->payload, fields, row, &batch->space)))
	{
		batch->ran_out = true;
		row_defer(row);
		return false;
	}
	row->block = entry->block;
	row->offset = entry->offset;
	row->status = visible ? table_vouched_status(table) : MATCH_CANDIDATE;
	return true;
}

#endif
