/*
 * Inner rows that a join keeps in its own memory.  Records are only ever added,
 * and are dropped all at once, with their memory context.
 */
#ifndef DETMPHF_JOIN_RECORDS_H
#define DETMPHF_JOIN_RECORDS_H

#include "join/rows/keys.h"
#include "join/rows/space.h"

/* Records are numbered from 1, in the order in which they were added. */
typedef uint32 RecordNumber;

#define NO_RECORD 0

/* As in a Row, the flags are followed by cells and keys, but there are only the inner columns. */
typedef struct Record
{
	uint64 word;
	RecordNumber next; /* in a list of records with one word */
	bool nulls[FLEXIBLE_ARRAY_MEMBER];
} Record;

typedef struct Records
{
	const Shape *shape;
	MemoryContext context;
	int32 column_count;
	uint32 cells_at;
	uint32 keys_at;
	uint32 size; /* of one */

	char **chunks; /* each has 2^chunk_bits records */
	uint32 chunk_bits;
	uint32 chunk_room;
	uint32 count;

	Space space; /* for what records point to */
	Size block_bytes;

	Size bytes; /* that have been allocated */
	Size limit;
	uint32 extra_bytes; /* for each record, which count against the limit too */
} Records;

/* The context's blocks should be small, so that larger allocations are not rounded up. */
extern void records_init(Records *records, const Shape *shape, MemoryContext context, Size limit,
						 uint32 extra_bytes);

/*
 * Copies the keys and the inner columns into a new record, whose next is
 * NO_RECORD.  Gives NO_RECORD at the limit.  May palloc in the current context.
 */
extern RecordNumber records_add(Records *records, uint64 word, const dm_key *keys, const Datum *values,
								const bool *nulls);

static inline Record *
record_at(const Records *records, RecordNumber number)
{
	return (Record *) (records->chunks[number >> records->chunk_bits] +
					   (Size) (number & ((1U << records->chunk_bits) - 1)) * records->size);
}

static inline uint64 *
record_keys(const Records *records, const Record *record)
{
	return (uint64 *) ((char *) record + records->keys_at);
}

/* Makes the record the row's match.  The row then points into the records' memory. */
static inline void
record_give(const Records *records, const Record *record, Row *row)
{
	const Shape *shape = records->shape;
	const Datum *from = (const Datum *) ((const char *) record + records->cells_at);
	Datum *to = row_cells(shape, row) + shape->outer_count;
	bool *nulls = row->nulls + shape->outer_count;

	for (int32 i = 0, count = records->column_count; i < count; i++)
	{
		to[i] = from[i];
		nulls[i] = record->nulls[i];
	}
	row->status = MATCH_READY;
}

/* Gives the row the first record of a list that has its keys, and moves past it.  False if there is none. */
static inline bool
records_give_next(const Records *records, RecordNumber *list, Row *row)
{
	while (*list != NO_RECORD)
	{
		const Record *record = record_at(records, *list);

		Assert(record->word == row->word);
		*list = record->next;
		if (kept_keys_equal(records->shape, record_keys(records, record), row_keys(records->shape, row)))
		{
			record_give(records, record, row);
			return true;
		}
	}
	return false;
}

#endif
