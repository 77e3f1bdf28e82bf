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

/* So many pages are taken from the stack at once, so that each can be prefetched during the ones before. */
#define GROUP_PAGES 16
#define PAGE_LOOKAHEAD 2

/* Enough for the header and the tags of a full page of short entries. */
#define PREFETCHED_BYTES 1600

/* So many of a page's entries are prefetched before they are read. */
#define GROUP_FINDS 32

/* A page that is yet to be read, for a stretch of the rows. */
typedef struct Visit
{
	Route route;
	uint32 from;
	uint32 to;
} Visit;

/* The first item of a page that has a row's tag. */
typedef struct Find
{
	Row *row;
	uint32 item;
} Find;

typedef struct Descent
{
	Prober *prober;
	InnerTable *table;
	Batch *batch;
	uint64 *words;
	uint64 *places; /* of the row that has each word */

	Visit *stack;
	uint32 depth;
	uint32 room;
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

DM_INLINE void
prefetch_page(const Descent *descent, const Visit *visit)
{
	const char *page =
		visit != NULL ? hints_expect(&descent->table->pending_hints, visit->route.block) : NULL;

	for (Size at = 0; page != NULL && at < PREFETCHED_BYTES; at += CACHE_LINE)
		__builtin_prefetch(page + at);
}

/* While the entries are on their way, it prefetches the page of a later visit, if there is one. */
static void
search_page(const Descent *descent, const Visit *visit, const PendingPage *page, const Visit *later)
{
	bool has_bitmap = visit->to - visit->from > MAX_ROWS_WITHOUT_BITMAP;
	uint64 bitmap[TAG_BITMAP_WORDS];
	Find finds[GROUP_FINDS];

	if (has_bitmap)
	{
		memset(bitmap, 0, sizeof(bitmap));
		for (uint32 item = 0; item < page->count; item++)
			*tag_word(bitmap, pending_tag(page, item)) |= UINT64_C(1) << pending_tag(page, item) % 64;
	}
	for (uint32 i = visit->from; i < visit->to;)
	{
		uint32 count = 0;

		for (; i < visit->to && count < GROUP_FINDS; i++)
		{
			uint16 tag = pending_tag_of(descent->words[i]);

			if (has_bitmap && likely((*tag_word(bitmap, tag) >> tag % 64 & 1) == 0))
				continue;

			Find find = {descent_row(descent, i),
						 pending_find(page, 0, tag, descent->table->walk.skip_killed)};

			if (find.item == page->count)
				continue;
			__builtin_prefetch(find.row, 1);
			pending_prefetch_entry(page, find.item);
			finds[count++] = find;
		}
		if (i == visit->to)
			prefetch_page(descent, later);
		for (uint32 f = 0; f < count; f++)
			search_items(descent, visit->route.block, page, finds[f].item, finds[f].row);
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

static void
push(Descent *descent, Visit visit)
{
	if (descent->depth == descent->room)
	{
		descent->room *= 2;
		descent->stack = repalloc(descent->stack, descent->room * sizeof(Visit));
	}
	descent->stack[descent->depth++] = visit;
	hints_prefetch(&descent->table->pending_hints, visit.route.block);
}

/* Searches a node, and puts those of its children that some row needs on the stack. */
static void
visit_node(Descent *descent, Visit visit, const Visit *later)
{
	InnerTable *table = descent->table;
	Buffer buffer = hints_pin(&table->pending_hints, table->index, visit.route.block);
	PendingPage page;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	bool is_linked = open_route_buffer(table->index, buffer, &visit.route, &page);

	test_for_old_snapshot(descent->prober->join->state->es_snapshot, table->index, BufferGetPage(buffer));
	if (is_linked)
		search_page(descent, &visit, &page, later);
	UnlockReleaseBuffer(buffer);
	descent->prober->work += PRICE_PENDING_PAGE;
	if (!is_linked)
	{
		for (uint32 i = visit.from; i < visit.to; i++)
			row_defer(descent_row(descent, i));
		return;
	}
	if (page.links.chain != NO_LINK)
		for (uint32 i = first_after(descent, visit.from, visit.to, page.links.chain_word);
			 i > visit.from && descent->words[i - 1] == page.links.chain_word; i--)
			row_defer(descent_row(descent, i - 1));
	for (uint32 from = visit.from, end; from < visit.to; from = end)
	{
		uint32 child = pending_child_of(&page, &visit.route.place, descent->words[from]);
		Route down = route_to_child(&visit.route, &page, child);

		end = first_after(descent, from + 1, visit.to, down.place.last_word);
		if (down.block != NO_LINK)
			push(descent, (Visit){down, from, end});
	}
}

static void
descend(Descent *descent, uint32 rows)
{
	descent->room = 4 * GROUP_PAGES;
	descent->stack = MemoryContextAlloc(descent->prober->batch_context, descent->room * sizeof(Visit));
	push(descent, (Visit){route_from_root(&descent->table->meta), 0, rows});
	while (descent->depth > 0)
	{
		uint32 count = Min(descent->depth, GROUP_PAGES);
		Visit group[GROUP_PAGES];

		CHECK_FOR_INTERRUPTS();
		descent->depth -= count;
		memcpy(group, descent->stack + descent->depth, count * sizeof(Visit));
		for (uint32 i = 0; i < Min(count, PAGE_LOOKAHEAD); i++)
			prefetch_page(descent, &group[i]);
		for (uint32 i = 0; i < count; i++)
			visit_node(descent, group[i], i + PAGE_LOOKAHEAD < count ? &group[i + PAGE_LOOKAHEAD] : NULL);
	}
	pfree(descent->stack);
}

void
probe_pending(Prober *prober, InnerTable *table, Batch *batch)
{
	uint64 *words = MemoryContextAllocHuge(prober->batch_context, 2 * sizeof(uint64) * prober->pending_rows);
	Descent descent = {.prober = prober,
					   .table = table,
					   .batch = batch,
					   .words = words,
					   .places = words + prober->pending_rows};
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
		descend(&descent, count);
	pfree(words);
}
