/*
 * The one place that reads and advances the state of the server's heap scan.
 *
 * That scan finds each page, prunes it and lists its visible rows, so parallel and
 * synchronized scans, read streams and predicate locks all work as for a Seq Scan.
 * After the first row of a page, this takes the whole list and moves the scan to its end.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "pgstat.h"
#include "utils/snapmgr.h"

#include "join/rows/space.h"
#include "join/scan/pages.h"

#define HEADER_LOOKAHEAD 2
#define PAGES_AFTER_MISS 256

bool
heap_has_page_lists(Relation table, Snapshot snapshot)
{
	return table->rd_tableam == GetHeapamTableAmRoutine() && IsMVCCSnapshot(snapshot);
}

/*
 * The server reads a page's header and line pointers as soon as it has the page, and
 * would wait for them.  Asking for a page that is not in the buffers takes a system call.
 */
static void
prefetch_header(HeapScanDesc heap, uint32 *pause)
{
	BlockNumber block = heap->rs_cblock + HEADER_LOOKAHEAD;

	if (*pause > 0 || block >= heap->rs_nblocks)
	{
		*pause -= *pause > 0;
		return;
	}

	Buffer buffer = PrefetchBuffer(heap->rs_base.rs_rd, MAIN_FORKNUM, block).recent_buffer;
	Size bytes = SizeOfPageHeaderData + heap->rs_ntuples * sizeof(ItemIdData);

	if (buffer == InvalidBuffer)
		*pause = PAGES_AFTER_MISS;
	for (Size at = 0; buffer != InvalidBuffer && at < bytes; at += CACHE_LINE)
		__builtin_prefetch((const char *) BufferGetPage(buffer) + at);
}

bool
heap_page_take(TableScanDesc scan, HeapPage *page, uint32 *pause)
{
	HeapScanDesc heap = (HeapScanDesc) scan;

	Assert(page->buffer == InvalidBuffer && (scan->rs_flags & SO_ALLOW_PAGEMODE));
	if (heap_getnext(scan, ForwardScanDirection) == NULL)
		return false;
	Assert(heap->rs_cindex == 0 && heap->rs_ntuples > 0);

	Page bytes = BufferGetPage(heap->rs_cbuf);
	uint32 count = heap->rs_ntuples;

	IncrBufferRefCount(heap->rs_cbuf);
	page->buffer = heap->rs_cbuf;
	page->block = heap->rs_cblock;
	page->bytes = bytes;
	page->count = count;
	for (uint32 i = 0; i < count; i++)
	{
		OffsetNumber offset = heap->rs_vistuples[i];

		page->rows[i] = (PageRow){ItemIdGetOffset(PageGetItemId(bytes, offset)), offset};
	}
	heap->rs_cindex = heap->rs_ntuples - 1;
	prefetch_header(heap, pause);

	/* The counter of an index's entries is that of a table's rows, and the scan has counted one. */
	pgstat_count_index_tuples(scan->rs_rd, count - 1);
	return true;
}

void
heap_page_release(HeapPage *page)
{
	if (page->buffer != InvalidBuffer)
		ReleaseBuffer(page->buffer);
	page->buffer = InvalidBuffer;
	page->count = 0;
}
