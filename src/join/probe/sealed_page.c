/*
 * Looks up rows on one sealed page, under one lock.
 *
 * A group of rows goes through one loop for each read of memory: the first
 * loops find and prefetch what the next ones read.  There are three ways through
 * a page, from the most particular and fastest to the one that takes any page.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "index/page/sealed_slot.h"
#include "join/base/prices.h"
#include "join/probe/entry.h"
#include "join/probe/prober.h"

#define GROUP_ROWS 32

/* A sealed page under its lock. */
typedef struct Visit
{
	Prober *prober;
	const InnerTable *table;
	const Shape *shape;
	Batch *batch;

	BlockNumber block;
	SealedPage page;
	dm_headerless function; /* if the page has whole slots */
	Unsearched afterwards;	/* what is left for a row once the page has been searched */

	uint32 matches;
	uint32 ready_matches;
} Visit;

/* Eight bytes can be loaded from anywhere in an entry. */
static inline int64
load_fixed(const uint8 *entry, FixedField field)
{
	return sign_extend(dm_load64(entry + field.at), field.unused_bits);
}

/*
 * For a page whose entries have the table's fixed layout, and rows that have no match
 * yet.  Whether a key is present is as hard to predict as the data, so nothing branches on
 * it.  Writes to a row could change any byte for all the compiler knows, hence the copies.
 */
static inline void
probe_fixed_group(Visit *visit, const RowPlace *order, uint32 count)
{
	const Batch batch = {.memory = visit->batch->memory};
	const dm_headerless function = visit->function;
	const uint8 *table = visit->page.bytes + SEALED_AT_TABLE;
	const uint8 *heads = visit->page.bytes + visit->page.at.heads;
	const Size stride = visit->page.at.stride;
	const uint8 *entries[GROUP_ROWS];
	Row *rows[GROUP_ROWS];

	for (uint32 i = 0; i < count; i++)
	{
		__builtin_prefetch(row_at(&batch, order[i + BATCH_LOOKAHEAD]), 1);
		rows[i] = row_at(&batch, order[i]);
		entries[i] = heads + stride * dm_headerless_evaluate(&function, table, rows[i]->word);
		__builtin_prefetch(entries[i]);
		__builtin_prefetch(entries[i] + stride - 1);
	}

	const LocatorFormat format = visit->page.locator;
	const Visibility visibility = visit->table->visibility;
	const FixedField key = visit->table->fixed_key;
	const uint8 afterwards = visit->afterwards;
	uint32 matches = 0;
	uint32 vouched = 0;

	for (uint32 i = 0; i < count; i++)
	{
		Row *row = rows[i];
		uint64 pointer = sealed_load_pointer(entries[i], format);
		uint64 block = pointer >> format.offset_bits;
		OffsetNumber offset = (OffsetNumber) (pointer & ((1U << format.offset_bits) - 1));
		uint32 found = (word_add_column(0, (uint64) load_fixed(entries[i], key)) == row->word) &
					   (offset != InvalidOffsetNumber);
		uint32 visible = found & visibility_vouches(&visibility, block);

		Assert(row->status == MATCH_NONE);
		row->block = (BlockNumber) block;
		row->offset = offset;
		row->status = (uint8) (found * MATCH_CANDIDATE - visible * (MATCH_CANDIDATE - MATCH_READY));
		row->unsearched = afterwards;
		matches += found;
		vouched += visible;
	}
	visit->matches += matches;
	visit->ready_matches += vouched;

	const Shape *shape = visit->shape;

	for (Size c = shape->outer_count; visit->table->reach == REACH_COPY && c < (Size) shape->column_count;
		 c++)
	{
		const FixedField field = visit->table->sources[c - shape->outer_count].fixed;
		const Size cell_at = shape->cells_at + c * sizeof(Datum);

		for (uint32 i = 0; i < count; i++)
		{
			rows[i]->nulls[c] = false;
			*(Datum *) ((char *) rows[i] + cell_at) = (Datum) load_fixed(entries[i], field);
		}
	}
}

/* For an entry that matches.  False if that deferred the row. */
DM_INLINE bool
take_if_alive(Visit *visit, Row *row, const Entry *entry, const Fields *fields)
{
	if (entry->offset == InvalidOffsetNumber)
		return true;
	if (!entry_take(visit->table, visit->shape, visit->batch, entry, fields,
					visibility_vouches(&visit->table->visibility, entry->block), row))
		return false;
	visit->matches++;
	visit->ready_matches += row->status == MATCH_READY;
	return true;
}

/* Goes through the entries of a slot.  They all have one word, so the first tells whether it is the row's. */
static pg_noinline void
search_slot(Visit *visit, Row *row, uint32 slot)
{
	bool deferred = (visit->page.options & SEALED_CONTINUED) && row->word == visit->page.bound;
	uint32 entries = 0;
	SealedCursor cursor;
	Fields fields;

	sealed_start(&visit->page, slot, &cursor);
	while (!deferred && sealed_next(&cursor))
	{
		if (entry_matches(visit->table, visit->shape, row, visit->block, cursor.entry.payload, &fields))
			deferred = !take_if_alive(visit, row, &cursor.entry, &fields);
		else if (entries == 0 && entry_has_other_word(visit->table, visit->shape, row, &fields))
			break;
		if (visit->prober->first_suffices && row->status == MATCH_READY)
			break;
		deferred = deferred || ++entries > MAX_BATCHED_ENTRIES;
	}
	check_damage(visit->table->index, visit->block, cursor.damage);
	visit->prober->work += (uint64) entries * PRICE_ENTRY;
	if (unlikely(deferred))
		row_defer(row);
	else
		row->unsearched = visit->afterwards;
}

static inline Row *
fetch_row(const Visit *visit, const RowPlace *place)
{
	const char *ahead = (const char *) row_at(visit->batch, place[BATCH_LOOKAHEAD]);
	Row *row = row_at(visit->batch, *place);

	__builtin_prefetch(ahead, 1);
	__builtin_prefetch(ahead + visit->shape->row_size - 1, 1);
	if (key_is_long(visit->shape, 0))
		__builtin_prefetch((const void *) (uintptr_t) row_keys(visit->shape, row)[0]);
	return row;
}

static void
probe_whole_slots_group(Visit *visit, const RowPlace *order, uint32 count)
{
	const SealedPage page = visit->page;
	Row *rows[GROUP_ROWS];
	uint32 slots[GROUP_ROWS];
	dm_bytes bytes[GROUP_ROWS];

	for (uint32 i = 0; i < count; i++)
	{
		rows[i] = fetch_row(visit, order + i);
		slots[i] = dm_headerless_evaluate(&visit->function, page.bytes + SEALED_AT_TABLE, rows[i]->word);
	}
	for (uint32 i = 0; i < count; i++)
	{
		bytes[i] = sealed_slot_bytes(&page, slots[i]);
		__builtin_prefetch(bytes[i].data);
		__builtin_prefetch(bytes[i].data + bytes[i].size);
	}
	for (uint32 i = 0; i < count; i++)
	{
		Row *row = rows[i];
		Entry entry;
		Fields fields;

		if (unlikely(!sealed_only_entry(&page, bytes[i], &entry)))
			search_slot(visit, row, slots[i]);
		else if (!entry_matches(visit->table, visit->shape, row, visit->block, entry.payload, &fields) ||
				 take_if_alive(visit, row, &entry, &fields))
			row->unsearched = visit->afterwards;
	}
}

static void
probe_any_group(Visit *visit, const RowPlace *order, uint32 count)
{
	const SealedPage *page = &visit->page;
	Row *rows[GROUP_ROWS];
	uint32 slots[GROUP_ROWS];
	bool present[GROUP_ROWS];

	for (uint32 i = 0; i < count; i++)
	{
		rows[i] = fetch_row(visit, order + i);
		present[i] = sealed_find(page, rows[i]->word, &slots[i]);
		if (present[i])
			__builtin_prefetch(page->bytes + page->at.heads + (Size) slots[i] * page->at.stride);
	}
	for (uint32 i = 0; i < count; i++)
	{
		if (present[i])
			search_slot(visit, rows[i], slots[i]);
		else
			rows[i]->unsearched = visit->afterwards;
	}
}

/* The order goes on for BATCH_LOOKAHEAD places beyond count.  This resets the current memory context. */
void
probe_sealed_page(Prober *prober, InnerTable *table, Batch *batch, BlockNumber block, const RowPlace *order,
				  uint32 count)
{
	Visit visit = {.prober = prober, .table = table, .shape = prober->shape, .batch = batch, .block = block};

	CHECK_FOR_INTERRUPTS();

	Buffer buffer = amcache_read_sealed(table->index, amcache_get(table->index), block, &visit.page);
	bool has_whole_slots = sealed_has_whole_slots(&visit.page);
	bool is_fixed = visit.page.payload_size == table->fixed_payload_size && table == prober->tables;

	test_for_old_snapshot(prober->join->state->es_snapshot, table->index, BufferGetPage(buffer));
	if (sealed_has_pending(visit.page.bytes))
	{
		visit.afterwards = UNSEARCHED_PENDING;
		prober->pending_rows += count;
	}
	if (has_whole_slots)
		visit.function = dm_headerless_open(visit.page.bytes[SEALED_AT_SALT], visit.page.slots);
	for (uint32 from = 0; from < count; from += GROUP_ROWS)
	{
		uint32 rows = Min(GROUP_ROWS, count - from);

		if (!has_whole_slots)
			probe_any_group(&visit, order + from, rows);
		else if (is_fixed)
			probe_fixed_group(&visit, order + from, rows);
		else
			probe_whole_slots_group(&visit, order + from, rows);
		if (!CurrentMemoryContext->isReset)
			MemoryContextReset(CurrentMemoryContext);
	}
	UnlockReleaseBuffer(buffer);
	pgstat_count_index_tuples(table->index, visit.matches);
	prober->unsettled_matches += visit.matches - visit.ready_matches;
	prober->work += PRICE_PIN;
}
