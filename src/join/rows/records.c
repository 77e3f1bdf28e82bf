/*
 * Adds records, in small pieces of memory, so that growing never copies them
 * and never takes much more than the limit leaves.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"

#include "join/rows/records.h"

#define MAX_PIECE_BYTES ((Size) 32 * 1024)
#define MIN_PIECES 32
#define FIRST_CHUNK_ROOM 16

/* What the allocator adds to a piece. */
#define PIECE_OVERHEAD_BYTES 64

void
records_init(Records *records, const Shape *shape, MemoryContext context, Size limit, uint32 extra_bytes)
{
	int32 columns = shape->column_count - shape->outer_count;
	uint32 cells_at = MAXALIGN(offsetof(Record, nulls) + columns);
	uint32 keys_at = cells_at + MAXALIGN(columns * sizeof(Datum));
	uint32 size = keys_at + (shape->word_is_key ? 0 : shape->key_count * sizeof(uint64));
	Size piece = Min(limit / MIN_PIECES, MAX_PIECE_BYTES);

	*records = (Records){
		.shape = shape,
		.context = context,
		.column_count = columns,
		.cells_at = cells_at,
		.keys_at = keys_at,
		.size = size,
		.chunks = MemoryContextAlloc(context, FIRST_CHUNK_ROOM * sizeof(char *)),
		.chunk_bits = pg_leftmost_one_pos32((uint32) Max(piece / size, 2)),
		.chunk_room = FIRST_CHUNK_ROOM,
		.block_bytes = MAXALIGN(piece),
		.limit = limit,
		.extra_bytes = extra_bytes,
	};
}

/* NULL at the limit. */
static char *
allocate(Records *records, Size size)
{
	Size bytes = records->bytes + size + PIECE_OVERHEAD_BYTES;

	if (bytes + (Size) records->count * records->extra_bytes > records->limit)
		return NULL;
	records->bytes = bytes;
	return MemoryContextAlloc(records->context, size);
}

static pg_noinline bool
add_chunk(Records *records, uint32 chunk)
{
	if (chunk == records->chunk_room)
	{
		records->chunk_room *= 2;
		records->chunks = repalloc(records->chunks, records->chunk_room * sizeof(char *));
	}
	records->chunks[chunk] = allocate(records, (Size) records->size << records->chunk_bits);
	return records->chunks[chunk] != NULL;
}

/* A large value gets a piece of its own, so that little of a block is left unused. */
static pg_noinline char *
take_from_new_piece(Records *records, Size size)
{
	if (size > records->block_bytes / 8)
		return allocate(records, size);

	char *block = allocate(records, records->block_bytes);

	if (block == NULL)
		return NULL;
	records->space = (Space){block, block + records->block_bytes};
	return space_take(&records->space, size);
}

static inline char *
take(Records *records, Size size)
{
	char *taken = space_take(&records->space, size);

	return likely(taken != NULL) ? taken : take_from_new_piece(records, size);
}

RecordNumber
records_add(Records *records, uint64 word, const dm_key *keys, const Datum *values, const bool *nulls)
{
	const Shape *shape = records->shape;
	RecordNumber number = records->count + 1;
	bool starts_chunk = number == 1 || (number & ((1U << records->chunk_bits) - 1)) == 0;

	if (unlikely(starts_chunk) &&
		(number > PG_INT32_MAX || !add_chunk(records, number >> records->chunk_bits)))
		return NO_RECORD;

	Record *record = record_at(records, number);
	Datum *cells = (Datum *) ((char *) record + records->cells_at);

	record->word = word;
	record->next = NO_RECORD;
	for (int32 i = 0; i < records->column_count; i++)
	{
		const Column *column = &shape->columns[shape->outer_count + i];

		record->nulls[i] = nulls[i];
		cells[i] = values[i];
		if (column->by_value || nulls[i])
			continue;

		Size size = datum_copy_size(&cells[i], column->length);
		char *to = take(records, size);

		if (to == NULL)
			return NO_RECORD;
		cells[i] = datum_copy_to(to, cells[i], size);
	}
	if (!shape->word_is_key)
	{
		char *bytes = NULL;

		if (shape->long_keys != 0 && (bytes = take(records, keys_kept_size(shape, keys))) == NULL)
			return NO_RECORD;
		keys_keep(shape, keys, record_keys(records, record), bytes);
	}
	return records->count = number;
}
