/*
 * Sorts a batch by sealed page, and has each page's rows looked up together.
 */
#include "postgres.h"

#include "join/probe/prober.h"

/* A buffer lock keeps out interrupts and VACUUM, so a key that fills a batch takes it several times. */
#define MAX_ROWS_PER_LOCK 4096

/* How many pages ahead the header and the table of a page are prefetched, and how much of them. */
#define PAGE_LOOKAHEAD 3
#define PAGE_START_LINES 4

/* The buffer in which the page was last seen is only a guess, but prefetching the wrong one does no harm. */
DM_INLINE void
prefetch_page(const InnerTable *table, uint32 number)
{
	Buffer buffer = amcache_get(table->index)->buffers[number];

	if (buffer == InvalidBuffer || BufferIsLocal(buffer))
		return;
	for (Size line = 0; line < PAGE_START_LINES; line++)
		__builtin_prefetch(buffer_bytes(buffer) + line * CACHE_LINE);
}

/* An earlier partition may have deferred the row. */
static inline bool
needs_probe(const Row *row)
{
	return row->status != MATCH_IMPOSSIBLE && row->unsearched == UNSEARCHED_NONE;
}

/* A counting sort.  Afterwards, counts has the end of each page's rows in the order. */
static void
sort_by_page(Prober *prober, const InnerTable *table, const Batch *original)
{
	/* Writes to a row could change any byte for all the compiler knows, hence the copies. */
	const uint64 *bounds = amcache_sealed_bounds(table->index, amcache_get(table->index));
	const uint32 *first_pages = table->first_pages;
	const uint32 shift = table->first_page_shift;
	const uint32 pages = table->meta.sealed_pages;
	const Shape shape = *prober->shape;
	const Batch batch = *original;
	uint32 *counts = prober->counts;

	Assert(pages <= prober->count_room);
	memset(counts, 0, (pages + 1) * sizeof(uint32));
	foreach_row (row, &batch, &shape)
	{
		if (unlikely(!needs_probe(row)))
			continue;

		uint32 page = first_pages[row->word >> shift];

		page += bounds[page] < row->word;
		while (unlikely(bounds[page] < row->word))
			page++;
		row->block = page;
		counts[page + 1]++;
	}
	for (uint32 page = 0; page < pages; page++)
		counts[page + 1] += counts[page];
	memset(batch.order + counts[pages], 0, BATCH_LOOKAHEAD * sizeof(RowPlace));
	foreach_row (row, &batch, &shape)
		if (likely(needs_probe(row)))
			batch.order[counts[row->block]++] = row_place(&batch, row);
}

static void
probe_sorted(Prober *prober, InnerTable *table, Batch *batch)
{
	const uint32 *ends = prober->counts;
	uint32 pages = table->meta.sealed_pages;
	uint32 from = 0;

	sort_by_page(prober, table, batch);
	for (uint32 page = 0; page < pages; page++)
	{
		uint32 ahead = page + PAGE_LOOKAHEAD;

		if (ahead < pages && ends[ahead] > ends[ahead - 1])
			prefetch_page(table, ahead);
		while (from < ends[page])
		{
			uint32 count = Min(ends[page] - from, MAX_ROWS_PER_LOCK);

			probe_sealed_page(prober, table, batch, FIRST_SEALED_BLOCK + page, batch->order + from, count);
			from += count;
		}
	}
}

/* With far fewer rows than pages, few would share a page. */
static void
probe_unsorted(Prober *prober, InnerTable *table, Batch *batch)
{
	uint32 count = 0;

	foreach_row (row, batch, prober->shape)
	{
		if (!needs_probe(row))
			continue;
		row->block = amcache_find_block(table->index, amcache_get(table->index), row->word);
		batch->order[count++] = row_place(batch, row);
	}
	memset(batch->order + count, 0, BATCH_LOOKAHEAD * sizeof(RowPlace));
	for (uint32 i = 0; i < count; i++)
	{
		if (i + PAGE_LOOKAHEAD < count)
			prefetch_page(table, row_at(batch, batch->order[i + PAGE_LOOKAHEAD])->block - FIRST_SEALED_BLOCK);
		probe_sealed_page(prober, table, batch, row_at(batch, batch->order[i])->block, batch->order + i, 1);
	}
}

/* VACUUM counts the entries that it has seen marked dead, and none of those comes back. */
static void
skip_sealed(Prober *prober, Batch *batch)
{
	foreach_row (row, batch, prober->shape)
		if (needs_probe(row))
			row->unsearched = UNSEARCHED_PENDING;
	prober->pending_rows = batch->count;
}

void
probe_sealed(Prober *prober, InnerTable *table, Batch *batch, bool sorted)
{
	if (table->only_pending)
		skip_sealed(prober, batch);
	else if (sorted)
		probe_sorted(prober, table, batch);
	else
		probe_unsorted(prober, table, batch);
}
