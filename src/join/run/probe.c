/*
 * Sorts a batch by sealed page, and looks up each page's rows together.
 *
 * Within a page, a group of rows goes through two loops.  The first finds each
 * row's entry and prefetches it, and the second reads the entries.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "pgstat.h"

#include "join/run/entry.h"
#include "join/run/probe.h"
#include "join/run/shortcuts.h"

#define GROUP_ROWS 32

/* A buffer lock keeps out interrupts and VACUUM, so a key that fills a batch takes it several times. */
#define MAX_ROWS_PER_LOCK 4096

/* A key with more entries is left for later: its matches pay for a pin, and would crowd the batch. */
#define MAX_MATCHES 32

/* How many pages ahead the header and the table of a page are prefetched, and how much of them. */
#define PAGE_LOOKAHEAD 3
#define CACHE_LINE 64
#define PAGE_START_LINES 4

/* A sealed page under its lock. */
typedef struct Visit
{
	BlockNumber block;
	SealedPage page;
	dm_headerless function; /* of a plain page */
	bool has_pending;
	uint64 entries; /* that matched */
} Visit;

/* Where each column lies in a payload, if all are passed by value and none is null. */
typedef struct FixedLayout
{
	uint32 payload_size; /* UINT32_MAX if the join cannot use such a layout */
	uint32 at[INDEX_MAX_KEYS];
} FixedLayout;

static FixedLayout
fixed_layout(const JoinNode *join)
{
	FixedLayout layout = {.payload_size = row_bitmap_size(join->meta.columns)};
	bool usable = join->word_is_key && join->meta.store_keys;

	for (int32 i = 0; i < join->meta.columns; i++)
	{
		usable = usable && TupleDescAttr(RelationGetDescr(join->index), i)->attbyval;
		layout.at[i] = layout.payload_size;
		layout.payload_size += join->lengths[i];
	}
	if (!usable)
		layout.payload_size = UINT32_MAX;
	return layout;
}

/* One entry to a slot, at a place that follows from the slot alone. */
static inline bool
is_plain_page(const SealedPage *page, const FixedLayout *layout)
{
	return page->payload_size == layout->payload_size && page->tails == 0 && page->options == 0 &&
		   page->slots > 0;
}

static inline Unsearched
unsearched_after(const JoinNode *join, const Visit *visit, uint64 word)
{
	return unlikely(visit->has_pending) && shortcuts_may_be_pending(&join->shortcuts, word)
			   ? UNSEARCHED_PENDING
			   : UNSEARCHED_NONE;
}

/* The common case.  Whether a key is present is as hard to predict as the data, so nothing branches on it. */
static inline void
probe_plain_group(JoinNode *join, Visit *visit, const FixedLayout *layout, const RowPlace *order,
				  uint32 count)
{
	const SealedPage *page = &visit->page;
	const uint8 *table = page->bytes + SEALED_AT_TABLE;
	const uint8 *heads = page->bytes + page->at.heads;
	const uint8 *entries[GROUP_ROWS];
	const Batch batch = join->batch;
	const uint32 stride = page->at.stride;

	for (uint32 i = 0; i < count; i++)
	{
		__builtin_prefetch(row_at(&batch, order[i + PROBE_LOOKAHEAD]), 1);
		entries[i] =
			heads + stride * dm_headerless_evaluate(&visit->function, table, row_at(&batch, order[i])->word);
		__builtin_prefetch(entries[i]);
		__builtin_prefetch(entries[i] + stride - 1);
	}

	const LocatorFormat format = page->locator;
	const Visibility visibility = join->shortcuts.visibility;
	const int32 last_column = join->covered ? join->column_count : 0;
	uint32 matches = 0;
	uint32 vouched = 0;

	for (uint32 i = 0; i < count; i++)
	{
		Row *row = row_at(&batch, order[i]);
		const uint8 *payload = entries[i] + format.bytes;
		uint64 locator = dm_load64(entries[i]) & ((UINT64_C(1) << (8 * format.bytes)) - 1);
		uint64 block = locator >> (1 + format.offset_bits);
		Datum key = field_by_value(payload + layout->at[0], join->lengths[0]);

		row->block = (BlockNumber) block;
		row->offset = (OffsetNumber) (locator >> 1 & ((1U << format.offset_bits) - 1));

		uint32 found = (word_add_column(0, column_key(join->keys[0].stored, key).word) == row->word) &
					   (row->offset != InvalidOffsetNumber);
		uint32 visible = found & visibility_vouches(&visibility, block);

		row->status = (uint8) (found * MATCH_CANDIDATE - visible * (MATCH_CANDIDATE - MATCH_READY));
		row->unsearched = unsearched_after(join, visit, row->word);
		matches += found;
		vouched += visible;
		for (int32 c = join->outer_count; c < last_column; c++)
		{
			const Column *column = &join->columns[c];

			row->nulls[c] = false;
			row_cells(join, row)[c] = field_by_value(payload + layout->at[column->in_index], column->length);
		}
	}
	visit->entries += matches;
	join->batch.candidates += matches - vouched;
}

/* Moves the match that a row has into a copy, to make way for another. */
static inline bool
set_match_aside(JoinNode *join, Row *row)
{
	char *copy = space_take(&join->batch.space, join->row_size);

	if (copy == NULL)
		return false;
	memcpy(copy, row, join->row_size);
	row->more = row_place(&join->batch, copy);
	return true;
}

/* Goes through the entries of the row's slot, and returns what is left to search. */
static inline Unsearched
take_matches(JoinNode *join, Visit *visit, Row *row, SealedCursor *cursor)
{
	Batch *batch = &join->batch;
	char *free_end = batch->space.end;
	dm_bytes fields[INDEX_MAX_KEYS];
	uint32 matches = 0;
	bool complete = true;

	while (sealed_next(cursor))
	{
		const Entry *entry = &cursor->entry;

		if (entry->offset == InvalidOffsetNumber ||
			!entry_matches(join, row, visit->block, entry->payload, fields))
			continue;
		complete = matches < MAX_MATCHES && (matches == 0 || set_match_aside(join, row)) &&
				   (!join->covered || entry_copy_columns(join, fields, row, &batch->space));
		if (unlikely(!complete))
		{
			batch->ran_out |= matches < MAX_MATCHES;
			break;
		}
		matches++;
		row->block = entry->block;
		row->offset = entry->offset;
		row->status =
			visibility_vouches(&join->shortcuts.visibility, entry->block) ? MATCH_READY : MATCH_CANDIDATE;
		batch->candidates += row->status == MATCH_CANDIDATE;
		if (join->first_suffices && row->status == MATCH_READY)
		{
			row->more = 0;
			visit->entries++;
			return UNSEARCHED_NONE;
		}
	}
	check_damage(join->index, visit->block, cursor->damage);
	if (unlikely(!complete || ((visit->page.options & SEALED_CONTINUED) && row->word == visit->page.bound)))
	{
		batch->space.end = free_end;
		row->status = MATCH_NONE;
		row->more = 0;
		return UNSEARCHED_ALL;
	}
	visit->entries += matches;
	return unsearched_after(join, visit, row->word);
}

static void
probe_any_group(JoinNode *join, Visit *visit, const RowPlace *order, uint32 count)
{
	const SealedPage *page = &visit->page;
	SealedCursor cursors[GROUP_ROWS];
	uint32 slots[GROUP_ROWS];
	bool present[GROUP_ROWS];

	for (uint32 i = 0; i < count; i++)
	{
		const Row *row = row_at(&join->batch, order[i]);

		__builtin_prefetch(row_at(&join->batch, order[i + PROBE_LOOKAHEAD]), 1);
		present[i] = sealed_find(page, row->word, &slots[i]);
		if (join->keys[0].is_long)
			__builtin_prefetch((const void *) (uintptr_t) row_keys(join, row)[0]);
	}
	for (uint32 i = 0; i < count; i++)
	{
		if (!present[i])
			continue;
		sealed_start(page, slots[i], &cursors[i]);

		dm_bytes first = cursors[i].rest.size > 0 ? cursors[i].rest : cursors[i].tail;

		__builtin_prefetch(first.data);
		if (first.size > 0)
			__builtin_prefetch(first.data + first.size - 1);
	}
	for (uint32 i = 0; i < count; i++)
	{
		Row *row = row_at(&join->batch, order[i]);

		row->unsearched = present[i] ? take_matches(join, visit, row, &cursors[i])
									 : unsearched_after(join, visit, row->word);
	}
	if (!CurrentMemoryContext->isReset)
		MemoryContextReset(CurrentMemoryContext);
}

static void
probe_page(JoinNode *join, const FixedLayout *layout, BlockNumber block, const RowPlace *order, uint32 count)
{
	Visit visit = {.block = block};

	CHECK_FOR_INTERRUPTS();

	Buffer buffer = amcache_read_sealed(join->index, amcache_get(join->index), block, &visit.page);
	bool is_plain = is_plain_page(&visit.page, layout);

	test_for_old_snapshot(join->node.ss.ps.state->es_snapshot, join->index, BufferGetPage(buffer));
	visit.has_pending = sealed_has_pending(visit.page.bytes);
	if (is_plain)
		visit.function = dm_headerless_open(visit.page.bytes[SEALED_AT_SALT], visit.page.slots);
	for (uint32 from = 0; from < count; from += GROUP_ROWS)
	{
		if (is_plain)
			probe_plain_group(join, &visit, layout, order + from, Min(GROUP_ROWS, count - from));
		else
			probe_any_group(join, &visit, order + from, Min(GROUP_ROWS, count - from));
	}
	UnlockReleaseBuffer(buffer);
	pgstat_count_index_tuples(join->index, visit.entries);
}

/* The buffer in which the page was last seen is only a guess, but prefetching the wrong one does no harm. */
static inline void
prefetch_page(const JoinNode *join, uint32 number)
{
	Buffer buffer = amcache_get(join->index)->buffers[number];

	if (buffer == InvalidBuffer || BufferIsLocal(buffer))
		return;
	for (Size line = 0; line < PAGE_START_LINES; line++)
		__builtin_prefetch(buffer_bytes(buffer) + line * CACHE_LINE);
}

/* A counting sort.  Afterwards, counts has the end of each page's rows in the order. */
static void
sort_by_page(JoinNode *join)
{
	const Shortcuts *shortcuts = &join->shortcuts;
	const uint64 *bounds = amcache_sealed_bounds(join->index, amcache_get(join->index));
	const uint32 *first_pages = shortcuts->first_pages;
	const uint32 shift = shortcuts->first_page_shift;
	const uint32 row_size = join->row_size;
	const Batch batch = join->batch;
	uint32 *counts = shortcuts->counts;

	memset(counts, 0, (join->meta.sealed_pages + 1) * sizeof(uint32));
	for (char *at = batch.memory; at < batch.space.begin; at += row_size)
	{
		Row *row = (Row *) at;

		if (unlikely(row->unsearched == UNSEARCHED_NONE))
			continue;

		uint32 page = first_pages[row->word >> shift];

		page += bounds[page] < row->word;
		while (unlikely(bounds[page] < row->word))
			page++;
		row->block = page;
		counts[page + 1]++;
	}
	for (uint32 page = 0; page < join->meta.sealed_pages; page++)
		counts[page + 1] += counts[page];
	memset(batch.order + counts[join->meta.sealed_pages], 0, PROBE_LOOKAHEAD * sizeof(RowPlace));
	for (const char *at = batch.memory; at < batch.space.begin; at += row_size)
		if (likely(((const Row *) at)->unsearched != UNSEARCHED_NONE))
			batch.order[counts[((const Row *) at)->block]++] = row_place(&batch, at);
}

static void
probe_sorted(JoinNode *join, const FixedLayout *layout)
{
	const uint32 *ends = join->shortcuts.counts;
	uint32 pages = join->meta.sealed_pages;
	uint32 from = 0;

	sort_by_page(join);
	for (uint32 page = 0; page < pages; page++)
	{
		uint32 ahead = page + PAGE_LOOKAHEAD;

		if (ahead < pages && ends[ahead] > ends[ahead - 1])
			prefetch_page(join, ahead);
		while (from < ends[page])
		{
			uint32 count = Min(ends[page] - from, MAX_ROWS_PER_LOCK);

			probe_page(join, layout, FIRST_SEALED_BLOCK + page, join->batch.order + from, count);
			from += count;
		}
	}
}

/* With far fewer rows than pages, few would share a page. */
static void
probe_unsorted(JoinNode *join, const FixedLayout *layout)
{
	Batch *batch = &join->batch;
	uint32 count = 0;

	for (char *at = batch->memory; at < batch->space.begin; at += join->row_size)
	{
		Row *row = (Row *) at;

		if (row->unsearched == UNSEARCHED_NONE)
			continue;
		row->block = amcache_find_block(join->index, amcache_get(join->index), row->word);
		batch->order[count++] = row_place(batch, row);
	}
	memset(batch->order + count, 0, PROBE_LOOKAHEAD * sizeof(RowPlace));
	for (uint32 i = 0; i < count; i++)
	{
		if (i + PAGE_LOOKAHEAD < count)
			prefetch_page(join, row_at(batch, batch->order[i + PAGE_LOOKAHEAD])->block - FIRST_SEALED_BLOCK);
		probe_page(join, layout, row_at(batch, batch->order[i])->block, batch->order + i, 1);
	}
}

void
probe_batch(JoinNode *join)
{
	FixedLayout layout = fixed_layout(join);
	MemoryContext caller = MemoryContextSwitchTo(join->node.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);

	if (shortcuts_sort_batch(join, join->batch.count))
		probe_sorted(join, &layout);
	else
		probe_unsorted(join, &layout);
	MemoryContextSwitchTo(caller);
}
