/*
 * Takes the rows of a batch down the tree of pending pages together, so that each page is read once.
 *
 * The rows are sorted by word.  A node's children divide its range of words, so
 * each child gets a stretch of the rows.  Like a walk for one word, this holds one lock at a
 * time.  It defers the rare row that would have to follow a chain, or to start again at the root.
 */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "core/base/sort.h"
#include "join/base/prices.h"
#include "join/probe/entry.h"
#include "join/probe/prober.h"
#include "pg/base/host.h"

/* For more rows than this, a bitmap of a page's tags is cheaper than searching them for each row. */
#define MAX_ROWS_WITHOUT_BITMAP 8
#define TAG_BITMAP_WORDS 512

typedef struct Descent
{
	Prober *prober;
	InnerTable *table;
	Batch *batch;
	uint64 *words;
	uint64 *places; /* of the row that has each word */
} Descent;

static inline Row *
descent_row(const Descent *descent, uint32 i)
{
	return row_at(descent->batch, (RowPlace) descent->places[i]);
}

/* The page's lock keeps VACUUM, and replay on a standby, from removing the entry and then setting the bit. */
static bool
map_vouches(InnerTable *table, BlockNumber block)
{
	return table->reach != REACH_FETCH && VM_ALL_VISIBLE(table->table, block, &table->map_buffer);
}

/* Takes the row's entries, from the first item that has its tag. */
static void
search_items(const Descent *descent, BlockNumber block, const PendingPage *page, uint32 item, Row *row)
{
	Prober *prober = descent->prober;
	InnerTable *table = descent->table;
	uint32 entries = 0;

	/* The row's earlier matches count too, since a key's entries can be spread over many pages. */
	for (const Row *match = row; match->more != 0; match = row_next_match(descent->batch, match))
		entries++;
	for (; item < page->count && row->unsearched == UNSEARCHED_NONE;
		 item = pending_find(page, item + 1, pending_tag_of(row->word), table->walk.skip_killed))
	{
		Entry entry;
		Fields fields;

		check_damage(table->index, block, pending_entry(page, item, &entry));
		prober->work += PRICE_ENTRY;
		if (++entries > MAX_BATCHED_ENTRIES)
			row_defer(row);
		else if (entry.offset != InvalidOffsetNumber &&
				 entry_matches(table, prober->shape, row, block, entry.payload, &fields) &&
				 entry_take(table, prober->shape, descent->batch, &entry, &fields,
							map_vouches(table, entry.block), row))
		{
			pgstat_count_index_tuples(table->index, 1);
			prober->unsettled_matches += row->status != MATCH_READY;
		}
	}
	if (!CurrentMemoryContext->isReset)
		MemoryContextReset(CurrentMemoryContext);
}

static inline uint64 *
tag_word(uint64 *bitmap, uint16 tag)
{
	return &bitmap[tag / 64 % TAG_BITMAP_WORDS];
}

/* Not inline, so that the bitmap is no part of each level of the recursion. */
static pg_noinline void
search_page(const Descent *descent, BlockNumber block, const PendingPage *page, uint32 from, uint32 to)
{
	bool has_bitmap = to - from > MAX_ROWS_WITHOUT_BITMAP;
	uint64 bitmap[TAG_BITMAP_WORDS];

	if (has_bitmap)
	{
		memset(bitmap, 0, sizeof(bitmap));
		for (uint32 item = 0; item < page->count; item++)
			*tag_word(bitmap, pending_tag(page, item)) |= UINT64_C(1) << pending_tag(page, item) % 64;
	}
	for (uint32 i = from; i < to; i++)
	{
		uint16 tag = pending_tag_of(descent->words[i]);

		if (has_bitmap && likely((*tag_word(bitmap, tag) >> tag % 64 & 1) == 0))
			continue;
		__builtin_prefetch(descent_row(descent, i), 1);

		uint32 item = pending_find(page, 0, tag, descent->table->walk.skip_killed);

		if (item < page->count)
			search_items(descent, block, page, item, descent_row(descent, i));
	}
}

/* The first of the rows whose word is greater, or to. */
static uint32
first_after(const Descent *descent, uint32 from, uint32 to, uint64 word)
{
	while (from < to)
	{
		uint32 middle = from + (to - from) / 2;

		if (descent->words[middle] <= word)
			from = middle + 1;
		else
			to = middle;
	}
	return from;
}

/* A page's depth is one byte, which bounds the recursion. */
static void
descend(const Descent *descent, Route route, uint32 from, uint32 to)
{
	Relation index = descent->table->index;
	PendingPage page;

	CHECK_FOR_INTERRUPTS();

	Buffer buffer = ReadBuffer(index, route.block);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	bool is_linked = open_route_buffer(index, buffer, &route, &page);

	test_for_old_snapshot(descent->prober->join->state->es_snapshot, index, BufferGetPage(buffer));
	if (is_linked && page.count > 0)
		search_page(descent, route.block, &page, from, to);
	UnlockReleaseBuffer(buffer);
	descent->prober->work += PRICE_PENDING_PAGE;
	if (!is_linked)
	{
		for (uint32 i = from; i < to; i++)
			row_defer(descent_row(descent, i));
		return;
	}
	if (page.links.chain != NO_LINK)
		for (uint32 i = first_after(descent, from, to, page.links.chain_word);
			 i > from && descent->words[i - 1] == page.links.chain_word; i--)
			row_defer(descent_row(descent, i - 1));
	while (from < to)
	{
		Route down =
			route_to_child(&route, &page, pending_child_of(&page, &route.place, descent->words[from]));
		uint32 end = first_after(descent, from + 1, to, down.place.last_word);

		if (down.block != NO_LINK)
			descend(descent, down, from, end);
		from = end;
	}
}

void
probe_pending(Prober *prober, InnerTable *table, Batch *batch)
{
	uint64 *words = MemoryContextAllocHuge(prober->batch_context, 2 * sizeof(uint64) * prober->pending_rows);
	Descent descent = {prober, table, batch, words, words + prober->pending_rows};
	uint32 count = 0;
	dm_env env;

	foreach_row (row, batch, prober->shape)
	{
		if (row->unsearched != UNSEARCHED_PENDING)
			continue;
		row->unsearched = UNSEARCHED_NONE;
		if (prober->first_suffices && row->status == MATCH_READY)
			continue;
		Assert(count < prober->pending_rows);
		descent.words[count] = row->word;
		descent.places[count++] = row_place(batch, row);
	}
	host_init(&env, prober->batch_context);
	dm_sort_words(&env, descent.words, descent.places, count);
	prober->work += (uint64) count * PRICE_PENDING_PROBE;
	if (count > 0)
		descend(&descent, route_from_root(&table->meta), 0, count);
	pfree(words);
}
