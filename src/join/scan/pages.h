/*
 * Taking a heap's visible rows a page at a time.
 */
#ifndef DETMPHF_JOIN_PAGES_H
#define DETMPHF_JOIN_PAGES_H

#include "access/htup_details.h"
#include "access/relscan.h"
#include "storage/bufmgr.h"

/* Where a row lies. */
typedef struct PageRow
{
	uint16 at;
	OffsetNumber offset;
} PageRow;

/* While it is pinned, its rows stay where they are. */
typedef struct HeapPage
{
	Buffer buffer; /* or InvalidBuffer, and then there are no rows */
	BlockNumber block;
	const char *bytes;
	uint32 count;
	PageRow rows[MaxHeapTuplesPerPage];
} HeapPage;

/* Whether the server's scan of this table, under this snapshot, lists the rows of each page. */
extern bool heap_has_page_lists(Relation table, Snapshot snapshot);

/*
 * Takes the scan's next page that has visible rows, with a pin of its own.  False after the
 * last.  The pause starts at 0, and says for how many pages it will not prefetch a later one.
 */
extern bool heap_page_take(TableScanDesc scan, HeapPage *page, uint32 *pause);
extern void heap_page_release(HeapPage *page);

static inline HeapTupleHeader
heap_page_row(const HeapPage *page, PageRow row)
{
	return (HeapTupleHeader) (page->bytes + row.at);
}

#endif
