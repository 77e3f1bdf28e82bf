/*
 * Comparing an index entry with a row's keys, and copying its columns into the row.
 * None of this reads a catalog, so it may run under a buffer lock.
 */
#ifndef DETMPHF_JOIN_ENTRY_H
#define DETMPHF_JOIN_ENTRY_H

#include "index/page/row_fields.h"
#include "join/run/state.h"

/* Enough for all columns of any entry as datums. */
#define ENTRY_SCRATCH_BYTES MAXALIGN(MAX_PAYLOAD_BYTES + INDEX_MAX_KEYS * (MAXIMUM_ALIGNOF + VARHDRSZ))

DM_INLINE void
entry_split(const JoinNode *join, BlockNumber block, dm_bytes payload, dm_bytes *fields)
{
	check_damage(join->index, block,
				 likely(payload.size <= MAX_PAYLOAD_BYTES)
					 ? row_split(join->lengths, join->meta.columns, payload, fields)
					 : ROW_MISFIT);
}

/* For a field that is not null.  The bytes last until the next call. */
DM_INLINE dm_key
entry_key(const JoinNode *join, int32 column, dm_bytes field)
{
	const Key *key = &join->keys[column];
	int16 length = join->lengths[column];

	if (key->is_verbatim)
		return (dm_key){0, field};
	return column_key(key->stored, key->by_value ? field_by_value(field.data, length)
												 : field_by_reference(field, length, join->key_scratch));
}

DM_INLINE bool
entry_has_key(const JoinNode *join, const Row *row, const dm_bytes *fields)
{
	if (join->word_is_key)
		return word_add_column(0, entry_key(join, 0, fields[0]).word) == row->word;

	const uint64 *wanted = row_keys(join, row);

	for (int32 i = 0; i < join->key_count; i++)
	{
		if (fields[i].data == NULL)
			return false;

		dm_key key = entry_key(join, i, fields[i]);
		const uint8 *bytes = (const uint8 *) (uintptr_t) wanted[i];

		if (join->keys[i].is_long
				? !dm_bytes_equal(key.bytes, (dm_bytes){bytes + sizeof(uint32), dm_load32(bytes)})
				: key.word != wanted[i])
			return false;
	}
	return true;
}

/* Can the entry be one for the row's key?  With stored keys, the answer is exact and the fields are set. */
DM_INLINE bool
entry_matches(const JoinNode *join, const Row *row, BlockNumber block, dm_bytes payload, dm_bytes *fields)
{
	if (!join->meta.store_keys)
		return payload.size == 1 && payload.data[0] == word_check_byte(row->word);
	entry_split(join, block, payload, fields);
	return entry_has_key(join, row, fields);
}

/* For a covered join.  False if there was no room. */
DM_INLINE bool
entry_copy_columns(const JoinNode *join, const dm_bytes *fields, Row *row, Space *space)
{
	Datum *cells = row_cells(join, row);

	for (int32 i = join->outer_count; i < join->column_count; i++)
	{
		const Column *column = &join->columns[i];
		dm_bytes field = fields[column->in_index];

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
		cells[i] = field_by_reference(field, column->length, to);
	}
	return true;
}

#endif
