/*
 * Sizes a batch, and fills it with outer rows.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "executor/executor.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/datum.h"

#include "join/run/batch.h"
#include "join/run/probe.h"
#include "join/run/shortcuts.h"
#include "join/run/table.h"
#include "pg/base/compat.h"

/* More rows than this to a page save no more pins, and push the batch out of the CPU's caches. */
#define ROWS_PER_PAGE 64
#define ROWS_PER_TABLE_BLOCK 16
#define MIN_FULL_BATCH 512

/* A query that may stop early never has more rows read ahead than it has already taken. */
#define CAUTIOUS_GROWTH 2
#define GROWTH 8

/* Kept free for the allocator's own needs, and for the value that overflows the batch. */
#define SPARE_BYTES 8192

void
batch_restart(JoinNode *join)
{
	join->batch.limit = 0;
	join->batch.is_last = false;
	join->next_row = join->end_row = NULL;
	join->current.row = NULL;
}

static uint64
wanted_rows(const JoinNode *join)
{
	uint64 full = Max(MIN_FULL_BATCH, (uint64) join->meta.sealed_pages * ROWS_PER_PAGE);
	uint64 grown = (uint64) join->batch.limit * (join->plan.may_stop_early ? CAUTIOUS_GROWTH : GROWTH);

	if (!join->covered)
		full = Max(full, (uint64) join->shortcuts.table_blocks * ROWS_PER_TABLE_BLOCK);
	return Min(Max(grown, 1), Min(full, join->memory_limit / join->row_size + 1));
}

static void
release_memory(Batch *batch)
{
	if (batch->allocation != NULL)
		pfree(batch->allocation);
	batch->allocation = NULL;
	batch->size = 0;
}

/* Sets the limit of rows, and finds memory for them and for their order. */
static void
make_room(JoinNode *join)
{
	Batch *batch = &join->batch;
	uint64 rows = wanted_rows(join);

	MemoryContextReset(batch->overflow);
	if (shortcuts_are_due(join, (uint32) rows))
	{
		release_memory(batch);
		shortcuts_set_up(join, (uint32) rows);
	}

	Size row_bytes = join->row_size + batch->outer_bytes + batch->inner_bytes + sizeof(RowPlace);
	Size fixed_bytes = CACHE_LINE + MAXIMUM_ALIGNOF + PROBE_LOOKAHEAD * sizeof(RowPlace);

	if (rows * row_bytes + fixed_bytes > batch->size)
	{
		Size others = MemoryContextMemAllocated(join->context, true) - batch->size + SPARE_BYTES;
		Size allowed = Max(join->memory_limit - Min(others, join->memory_limit), join->memory_limit / 4);
		Size size =
			Max(Min(rows * row_bytes * 9 / 8, allowed - fixed_bytes), join->row_size + sizeof(RowPlace)) +
			fixed_bytes;

		/* Fresh memory has to be faulted in, so a small gain is not worth it. */
		if (size > batch->size + batch->size / 8)
		{
			release_memory(batch);
			batch->allocation = MemoryContextAlloc(join->context, size);
			batch->size = size;
		}
		rows = Max(Min(rows, (batch->size - fixed_bytes) / row_bytes), 1);
	}
	batch->limit = (uint32) rows;
	batch->order = batch->allocation;
	batch->memory = (char *) TYPEALIGN(CACHE_LINE, batch->order + rows + PROBE_LOOKAHEAD);
	batch->space = (Space){batch->memory, (char *) MAXALIGN_DOWN((char *) batch->allocation + batch->size)};
	batch->count = batch->candidates = 0;
	batch->overflow_bytes = 0;
	batch->ran_out = false;
}

static pg_noinline char *
take_overflow(Batch *batch, Size size)
{
	batch->overflow_bytes += size;
	return MemoryContextAlloc(batch->overflow, size);
}

/* The outer slot is about to hold another row.  A value in a TOAST table stays there, under our snapshot. */
static inline Datum
keep_datum(Batch *batch, Datum datum, int16 length)
{
	bool in_memory = length == -1 && VARATT_IS_EXTERNAL(DatumGetPointer(datum)) &&
					 !VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(datum));
	struct varlena *flat = unlikely(in_memory) ? detoast_external_attr((struct varlena *) datum) : NULL;

	if (unlikely(flat != NULL))
		datum = PointerGetDatum(flat);
	if (unlikely(!batch_copy_datum(batch, &datum, length)))
	{
		Size size = datumGetSize(datum, false, length);

		datum = PointerGetDatum(memcpy(take_overflow(batch, size), DatumGetPointer(datum), size));
	}
	if (unlikely(flat != NULL))
		pfree(flat);
	return datum;
}

static inline uint64
keep_key_bytes(Batch *batch, dm_bytes key)
{
	Size size = sizeof(uint32) + key.size;
	uint8 *to = (uint8 *) space_take(&batch->space, size);

	if (unlikely(to == NULL))
		to = (uint8 *) take_overflow(batch, size);
	dm_store32(to, (uint32) key.size);
	memcpy(to + sizeof(uint32), key.data, key.size);
	return (uintptr_t) to;
}

/* Sets the row's word and keys.  False if one is null, so that nothing can match. */
static bool
compute_keys(JoinNode *join, TupleTableSlot *slot, Row *row)
{
	ExprContext *context = join->node.ss.ps.ps_ExprContext;
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	bool is_null = false;

	context->ecxt_outertuple = slot;
	row->word = 0;
	for (int32 i = 0; i < join->key_count && !is_null; i++)
	{
		const Key *key = &join->keys[i];
		Datum datum;

		if (key->expression != NULL)
			datum = ExecEvalExpr(key->expression, context, &is_null);
		else
		{
			datum = slot->tts_values[key->in_outer];
			is_null = slot->tts_isnull[key->in_outer];
		}
		if (is_null)
			continue;

		dm_key value = column_key(key->given, datum);

		row->word = word_add_column(row->word, column_word(key->given, value));
		if (!join->word_is_key)
			row_keys(join, row)[i] = key->is_long ? keep_key_bytes(&join->batch, value.bytes) : value.word;
	}
	MemoryContextSwitchTo(caller);
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	return !is_null;
}

/* Returns how many of the rows have a key. */
static uint32
read_rows(JoinNode *join)
{
	Batch *batch = &join->batch;
	const int32 key_bits = join->integer_key_bits;
	const int32 key_at = join->keys[0].in_outer;
	uint32 count = 0;
	uint32 keyless = 0;

	do
	{
		TupleTableSlot *slot = ExecProcNode(join->outer);

		if (unlikely(TupIsNull(slot)))
		{
			batch->is_last = true;
			break;
		}
		slot_getsomeattrs(slot, join->outer_attributes);

		Row *row = (Row *) batch->space.begin;

		batch->space.begin += join->row_size;
		row->more = 0;
		row->status = MATCH_NONE;
		row->unsearched = UNSEARCHED_ALL;
		if (key_bits >= 0 && likely(!slot->tts_isnull[key_at]))
			row->word = word_add_column(0, (uint64) sign_extend(slot->tts_values[key_at], key_bits));
		else if (unlikely(!compute_keys(join, slot, row)))
		{
			row->unsearched = UNSEARCHED_NONE;
			keyless++;
		}
		for (int32 i = 0; i < join->outer_count; i++)
		{
			const Column *column = &join->columns[i];
			Datum datum = slot->tts_values[column->in_source];
			bool is_null = slot->tts_isnull[column->in_source];

			row_cells(join, row)[i] =
				column->by_value || is_null ? datum : keep_datum(batch, datum, column->length);
			row->nulls[i] = is_null;
		}
	} while (++count < batch->limit && batch->overflow_bytes == 0 &&
			 (Size) (batch->space.end - batch->space.begin) >= count * batch->inner_bytes + join->row_size);
	batch->count = count;
	return count - keyless;
}

/* As in a nested loop, each lookup counts as a scan of the index. */
static void
count_probes(JoinNode *join, uint32 probes)
{
	/* The access method has no finer predicate locks. */
	if (join->counters.probes == 0 && probes > 0)
		PredicateLockRelation(join->index, join->node.ss.ps.state->es_snapshot);
	join->counters.probes += probes;
	for (uint32 i = 0; i < probes; i++)
		pgstat_count_index_scan(join->index);
}

/* A row's share of some bytes, with an eighth to spare. */
static Size
bytes_per_row(const Batch *batch, Size bytes)
{
	return (bytes + bytes / 8 + batch->count - 1) / batch->count;
}

bool
batch_next(JoinNode *join)
{
	Batch *batch = &join->batch;

	if (batch->is_last)
		return false;
	make_room(join);

	const char *end = batch->space.end;

	count_probes(join, read_rows(join));
	if (batch->count == 0)
		return false;
	batch->outer_bytes = bytes_per_row(batch, (Size) (end - batch->space.end) + batch->overflow_bytes);
	join->next_row = batch->memory;
	join->end_row = batch->space.begin;
	if (join->shortcuts.ready)
	{
		end = batch->space.end;
		probe_batch(join);
		if (batch->candidates > 0)
			table_settle_batch(join);

		Size used = bytes_per_row(batch, (Size) (end - batch->space.end));

		batch->inner_bytes = Min(batch->ran_out ? 2 * used + join->row_size : used, join->memory_limit);
	}
	join->counters.peak_memory =
		Max(join->counters.peak_memory, MemoryContextMemAllocated(join->context, true));
	return true;
}
