/*
 * Asks an inner table about matches: whether they are visible, whether they pass
 * its conditions, and for their columns.  The conditions and the columns are those
 * of PostgreSQL's own Seq Scan of the table, so security policies run first.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "pgstat.h"

#include "join/base/prices.h"
#include "join/probe/entry.h"
#include "join/probe/prober.h"

/* A backend keeps track of eight pins cheaply, and the scans have some. */
#define GROUP_PAGES 4
#define GROUP_ROWS 16

/* What the heap's own fetch does once it has the page. */
static bool
fetch_from_pinned(InnerTable *table, ItemPointer tid, Snapshot snapshot, bool *all_dead)
{
	LockBuffer(table->pinned_ahead, BUFFER_LOCK_SHARE);

	bool found = heap_hot_search_buffer(tid, table->table, table->pinned_ahead, snapshot, &table->pinned_row,
										all_dead, true);

	LockBuffer(table->pinned_ahead, BUFFER_LOCK_UNLOCK);
	if (found)
		ExecStoreBufferHeapTuple(&table->pinned_row, table->fetched, table->pinned_ahead);
	return found;
}

/* Leaves the row in the table's slot.  Under an MVCC snapshot, a chain has one visible version at most. */
static bool
fetch(Prober *prober, InnerTable *table, const Row *match, bool *all_dead)
{
	Snapshot snapshot = prober->join->state->es_snapshot;
	ItemPointerData tid;
	bool call_again = false;

	ItemPointerSet(&tid, match->block, match->offset);
	prober->fetches++;
	prober->work += PRICE_FETCH + (match->block != table->last_block ? PRICE_PIN : 0);
	table->last_block = match->block;
	if (table->pinned_ahead != InvalidBuffer && BufferGetBlockNumber(table->pinned_ahead) == match->block
			? !fetch_from_pinned(table, &tid, snapshot, all_dead)
			: !table_index_fetch_tuple(table->fetch, &tid, snapshot, table->fetched, &call_again, all_dead))
		return false;
	pgstat_count_heap_fetch(table->index);
	return true;
}

/* Only a table whose rows need not be fetched has verdicts. */
static inline bool
is_visible(Prober *prober, InnerTable *table, const Row *match, bool *all_dead)
{
	Verdict verdict = visibility_recall(&table->visibility, match->block, match->offset);

	if (verdict != VERDICT_UNKNOWN)
		return verdict == VERDICT_VISIBLE;

	bool visible = fetch(prober, table, match, all_dead);

	if (table->reach != REACH_FETCH)
		visibility_remember(&table->visibility, match->block, match->offset,
							visible ? VERDICT_VISIBLE : VERDICT_INVISIBLE);
	return visible;
}

/* Makes a row of the table from the match's entry.  Columns that the index lacks stay null. */
static TupleTableSlot *
decode(InnerTable *table, const Shape *shape, const Row *match)
{
	TupleTableSlot *slot = table->decoded;
	Fields fields;

	entry_split(table, InvalidBlockNumber, entry_kept_payload(shape, match), &fields);
	for (int32 i = 0; i < table->meta.columns; i++)
	{
		int32 in_table = table->index->rd_index->indkey.values[i] - 1;

		if (in_table < 0)
			continue;
		slot->tts_isnull[in_table] = fields.bytes[i].data == NULL;
		if (fields.bytes[i].data != NULL)
			slot->tts_values[in_table] =
				entry_datum(table, &fields, i, TupleDescAttr(slot->tts_tupleDescriptor, in_table)->attbyval);
	}
	return slot;
}

static inline void
take_columns(const InnerTable *table, const Shape *shape, TupleTableSlot *slot, Row *match)
{
	Datum *cells = row_cells(shape, match) + shape->outer_count;
	bool *nulls = match->nulls + shape->outer_count;

	slot_getsomeattrs(slot, table->attributes);
	for (int32 i = 0; i < shape->column_count - shape->outer_count; i++)
	{
		const ColumnSource *source = &table->sources[i];

		if (source->expression != NULL)
			cells[i] = ExecEvalExpr(source->expression, table->tester->ps_ExprContext, &nulls[i]);
		else
		{
			cells[i] = slot->tts_values[source->in_table];
			nulls[i] = slot->tts_isnull[source->in_table];
		}
	}
}

/* For a visible match.  Takes its columns if it passes. */
static bool
passes_conditions(Prober *prober, InnerTable *table, Row *match)
{
	ExprContext *context = table->tester->ps_ExprContext;

	ResetExprContext(context);

	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);

	context->ecxt_scantuple =
		table->reach == REACH_DECODE ? decode(table, prober->shape, match) : table->fetched;
	prober->work += prober->test_price;
	if (unlikely(table->stale_hashes != NIL))
		table_flag_stale_hashes(table);

	bool passes = ExecQual(table->tester->qual, context);

	if (passes)
		take_columns(table, prober->shape, context->ecxt_scantuple, match);
	else
		InstrCountFiltered2(prober->join, 1);
	if (unlikely(table->stale_hashes != NIL))
		table_unflag_stale_hashes(table);
	MemoryContextSwitchTo(caller);
	return passes;
}

bool
settle_match(Prober *prober, InnerTable *table, Row *match)
{
	bool all_dead = false;
	bool ready = match->status == MATCH_UNTESTED || is_visible(prober, table, match, &all_dead);

	Assert(match->status == MATCH_UNTESTED || match->status == MATCH_CANDIDATE);
	if (ready && table->tester != NULL)
		ready = passes_conditions(prober, table, match);
	else if (ready && table->reach == REACH_FETCH)
		take_columns(table, prober->shape, table->fetched, match);
	match->status = ready ? MATCH_READY : MATCH_NONE;
	return all_dead;
}

/* Copies the columns of a match that was just settled into the batch.  False if there is no room. */
static inline bool
keep_columns(const Shape *shape, Batch *batch, Row *match)
{
	Datum *cells = row_cells(shape, match);

	for (int32 i = shape->outer_count; i < shape->column_count; i++)
	{
		if (shape->columns[i].by_value || match->nulls[i])
			continue;

		Size size = datum_copy_size(&cells[i], shape->columns[i].length);
		char *to = space_take(&batch->space, size);

		if (to == NULL)
			return false;
		cells[i] = datum_copy_to(to, cells[i], size);
	}
	return true;
}

static inline bool
is_unsettled(const Row *match)
{
	return match->status == MATCH_CANDIDATE || match->status == MATCH_UNTESTED;
}

static inline void
settle_row(Prober *prober, InnerTable *table, Batch *batch, Row *row)
{
	for (Row *match = row; match != NULL; match = row_next_match(batch, match))
	{
		if (is_unsettled(match))
		{
			if (!batch->ran_out || table->reach == REACH_COPY)
				settle_match(prober, table, match);
			if (unlikely(is_unsettled(match)) ||
				(match->status == MATCH_READY && table->reach != REACH_COPY &&
				 !keep_columns(prober->shape, batch, match)))
			{
				batch->ran_out = true;
				row_defer(row);
				return;
			}
		}
		if (prober->first_suffices && match->status == MATCH_READY)
			match->more = 0;
	}
}

/* A row goes by the block of its first match.  The others are taken along. */
static inline bool
needs_settling(const Row *row)
{
	return is_unsettled(row) || row->more != 0;
}

/* Settles a row with one match, if that needs no fetch.  False if the row is left as it was. */
static inline bool
settle_if_known(Prober *prober, InnerTable *table, const Visibility *visibility, Batch *batch, Row *row)
{
	if (row->more != 0)
		return false;
	if (row->status == MATCH_CANDIDATE)
	{
		Verdict verdict = visibility_recall(visibility, row->block, row->offset);

		if (verdict == VERDICT_UNKNOWN)
			return false;
		row->status = verdict == VERDICT_VISIBLE ? table_vouched_status(table) : MATCH_NONE;
	}
	if (row->status == MATCH_UNTESTED)
	{
		CHECK_FOR_INTERRUPTS();
		settle_row(prober, table, batch, row);
	}
	return true;
}

/* Settles the rows that need no fetch, and makes a counting sort of the others by range of blocks. */
static uint32
sort_by_block(Prober *prober, InnerTable *table, Batch *batch)
{
	const Visibility visibility = table->visibility;
	uint32 ranges = Min(prober->count_room, batch->count);
	uint32 *counts = prober->counts;
	uint32 shift = 0;

	while ((uint64) table->blocks >> shift > ranges)
		shift++;
	memset(counts, 0, (ranges + 1) * sizeof(uint32));
	foreach_row (row, batch, prober->shape)
	{
		if (needs_settling(row) && !settle_if_known(prober, table, &visibility, batch, row))
			counts[Min((uint64) row->block >> shift, ranges - 1) + 1]++;
	}
	for (uint32 range = 0; range < ranges; range++)
		counts[range + 1] += counts[range];

	uint32 count = counts[ranges];

	if (count > 0)
	{
		foreach_row (row, batch, prober->shape)
			if (needs_settling(row))
				batch->order[counts[Min((uint64) row->block >> shift, ranges - 1)]++] = row_place(batch, row);
	}
	memset(batch->order + count, 0, BATCH_LOOKAHEAD * sizeof(RowPlace));
	return count;
}

/* Like an index scan, it gives a page the chance to be pruned, but only when it first sees it. */
static Buffer
pin_heap_page(InnerTable *table, BlockNumber block)
{
	Buffer recent = hints_buffer(&table->table_hints, block);
	Buffer buffer = hints_pin(&table->table_hints, table->table, block);

	if (buffer != recent)
		heap_page_prune_opt(table->table, buffer);
	return buffer;
}

DM_INLINE void
prefetch_line_pointer(const InnerTable *table, const Row *row)
{
	const char *page = hints_expect(&table->table_hints, row->block);

	if (page == NULL)
		return;
	__builtin_prefetch(page);
	__builtin_prefetch(page + SizeOfPageHeaderData + (row->offset - 1) * sizeof(ItemIdData));
}

/* Without the page's lock, the line pointer is good only for this. */
DM_INLINE void
prefetch_heap_row(Buffer buffer, OffsetNumber offset)
{
	Page page = BufferGetPage(buffer);

	if (offset == InvalidOffsetNumber || offset > MaxHeapTuplesPerPage)
		return;

	const char *row = page + ItemIdGetOffset(PageGetItemId(page, offset)) % BLCKSZ;

	__builtin_prefetch(row);
	__builtin_prefetch(row + CACHE_LINE - 1);
}

/*
 * Settles the first few rows of the order, and returns how many.  A fetch waits for memory three
 * times.  So this pins their pages and prefetches their rows, and starts on the next group's too.
 */
static uint32
settle_heap_group(Prober *prober, InnerTable *table, Batch *batch, const RowPlace *order, uint32 left)
{
	Buffer pages[GROUP_PAGES];
	Buffer of_row[GROUP_ROWS];
	BlockNumber last = InvalidBlockNumber;
	Buffer last_page = InvalidBuffer;
	uint32 page_count = 0;
	uint32 count = 0;

	for (; count < Min(left, GROUP_ROWS); count++)
	{
		const Row *row = row_at(batch, order[count]);

		of_row[count] = InvalidBuffer;
		if (row->status == MATCH_CANDIDATE)
		{
			if (row->block != last && page_count == GROUP_PAGES)
				break;
			if (row->block != last)
				pages[page_count++] = last_page = pin_heap_page(table, row->block);
			last = row->block;
			of_row[count] = last_page;
			prefetch_heap_row(of_row[count], row->offset);
		}
		__builtin_prefetch(row_at(batch, order[count + BATCH_LOOKAHEAD]), 1);
		if (count + BATCH_LOOKAHEAD / 2 < left)
			prefetch_line_pointer(table, row_at(batch, order[count + BATCH_LOOKAHEAD / 2]));
	}
	for (uint32 i = 0; i < count; i++)
	{
		table->pinned_ahead = of_row[i];
		settle_row(prober, table, batch, row_at(batch, order[i]));
	}
	table->pinned_ahead = InvalidBuffer;
	while (page_count > 0)
		ReleaseBuffer(pages[--page_count]);
	return count;
}

void
settle_batch(Prober *prober, InnerTable *table, Batch *batch)
{
	bool pins_ahead = table->table->rd_tableam == GetHeapamTableAmRoutine();
	uint32 count = sort_by_block(prober, table, batch);

	for (uint32 i = 0; i < count;)
	{
		CHECK_FOR_INTERRUPTS();
		if (pins_ahead)
			i += settle_heap_group(prober, table, batch, batch->order + i, count - i);
		else
		{
			__builtin_prefetch(row_at(batch, batch->order[i + BATCH_LOOKAHEAD]), 1);
			settle_row(prober, table, batch, row_at(batch, batch->order[i++]));
		}
	}
	table_drop_pin(table);
}
