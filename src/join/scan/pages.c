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

#include "join/scan/pages.h"

bool
heap_has_page_lists(Relation table, Snapshot snapshot)
{
	return table->rd_tableam == GetHeapamTableAmRoutine() && IsMVCCSnapshot(snapshot);
}

bool
heap_page_take(TableScanDesc scan, HeapPage *page)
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
