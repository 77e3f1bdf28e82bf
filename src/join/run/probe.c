/*
 * Sorts a batch by sealed page, and has each page's rows looked up together.
 */
#include "postgres.h"

#include "join/run/page_probe.h"
#include "join/run/probe.h"
#include "join/run/shortcuts.h"

/* A buffer lock keeps out interrupts and VACUUM, so a key that fills a batch takes it several times. */
#define MAX_ROWS_PER_LOCK 4096

/* How many pages ahead the header and the table of a page are prefetched, and how much of them. */
#define PAGE_LOOKAHEAD 3
#define PAGE_START_LINES 4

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
probe_sorted(JoinNode *join)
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

			probe_page(join, FIRST_SEALED_BLOCK + page, join->batch.order + from, count);
			from += count;
		}
	}
}

/* With far fewer rows than pages, few would share a page. */
static void
probe_unsorted(JoinNode *join)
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
		probe_page(join, row_at(batch, batch->order[i])->block, batch->order + i, 1);
	}
}

void
probe_batch(JoinNode *join)
{
	MemoryContext caller = MemoryContextSwitchTo(join->node.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);

	if (shortcuts_sort_batch(join, join->batch.count))
		probe_sorted(join);
	else
		probe_unsorted(join);
	MemoryContextSwitchTo(caller);
}
