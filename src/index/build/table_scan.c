/*
 * PostgreSQL's scan for a build locks the page again for each row, and passes
 * the row through a slot.  That would be two fifths of a whole build here.
 *
 * Most pages of a table that is loaded once are plain: every row is live, and
 * none is part of a HOT chain.  Such a page leaves nothing to decide, so it is
 * read directly.  All others go to PostgreSQL, as does any build that is
 * concurrent or has an expression or a predicate.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/htup_details.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "storage/procarray.h"

#include "index/build/table_scan.h"

/* PostgreSQL gets runs of pages that double in length, since each counts as a scan and costs a start. */
#define FIRST_RUN_BLOCKS 16
/* Progress is reported between runs. */
#define MAX_RUN_BLOCKS 65536

typedef struct TableScan
{
	Relation heap;
	Relation index;
	IndexInfo *info;
	IndexBuildCallback callback;
	void *state;
	TransactionId oldest_xmin;
	BufferAccessStrategy strategy;
	double rows;
} TableScan;

/* Lists the rows of a locked page, and returns their number, or -1 if the page is not plain. */
static int
list_plain_rows(const TableScan *scan, Buffer buffer, HeapTupleData *rows)
{
	Page page = BufferGetPage(buffer);
	BlockNumber block = BufferGetBlockNumber(buffer);
	OffsetNumber last = PageGetMaxOffsetNumber(page);
	bool all_visible = PageIsAllVisible(page);
	int count = 0;

	if (last > MaxHeapTuplesPerPage)
		return -1;
	for (OffsetNumber offset = FirstOffsetNumber; offset <= last; offset++)
	{
		ItemId item = PageGetItemId(page, offset);

		if (!ItemIdIsNormal(item))
			continue;

		HeapTuple row = &rows[count++];

		row->t_data = (HeapTupleHeader) PageGetItem(page, item);
		row->t_len = ItemIdGetLength(item);
		row->t_tableOid = RelationGetRelid(scan->heap);
		ItemPointerSet(&row->t_self, block, offset);
		if (HeapTupleIsHeapOnly(row) ||
			(!all_visible && HeapTupleSatisfiesVacuum(row, scan->oldest_xmin, buffer) != HEAPTUPLE_LIVE))
			return -1;
	}
	return count;
}

/* False, with nothing done, if the page is not plain.  The pin keeps the rows in place. */
static bool
scan_plain_page(TableScan *scan, BlockNumber block)
{
	Buffer buffer = ReadBufferExtended(scan->heap, MAIN_FORKNUM, block, RBM_NORMAL, scan->strategy);
	TupleDesc columns = RelationGetDescr(scan->heap);
	HeapTupleData rows[MaxHeapTuplesPerPage];
	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	int count = list_plain_rows(scan, buffer, rows);

	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	for (int row = 0; row < count; row++)
	{
		for (int i = 0; i < scan->info->ii_NumIndexAttrs; i++)
			values[i] = heap_getattr(&rows[row], scan->info->ii_IndexAttrNumbers[i], columns, &nulls[i]);
		pgstat_count_heap_getnext(scan->heap);
		scan->callback(scan->index, &rows[row].t_self, values, nulls, true, scan->state);
	}
	ReleaseBuffer(buffer);
	scan->rows += Max(count, 0);
	return count >= 0;
}

double
scan_table_for_build(Relation heap, Relation index, IndexInfo *info, IndexBuildCallback callback, void *state)
{
	if (heap->rd_tableam != GetHeapamTableAmRoutine() || info->ii_Concurrent || info->ii_Expressions != NIL ||
		info->ii_Predicate != NIL)
		return table_index_build_scan(heap, index, info, true, true, callback, state, NULL);

	TableScan scan = {.heap = heap,
					  .index = index,
					  .info = info,
					  .callback = callback,
					  .state = state,
					  .oldest_xmin = GetOldestNonRemovableTransactionId(heap)};
	BlockNumber blocks = RelationGetNumberOfBlocks(heap);
	BlockNumber run = FIRST_RUN_BLOCKS;

	/* As in a sequential scan, only a large table is kept from filling the buffer pool. */
	if (blocks > (BlockNumber) NBuffers / 4)
		scan.strategy = GetAccessStrategy(BAS_BULKREAD);
	pgstat_count_heap_scan(heap);
	pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, blocks);
	for (BlockNumber block = 0; block < blocks;)
	{
		CHECK_FOR_INTERRUPTS();
		if (scan_plain_page(&scan, block))
			block++;
		else
		{
			BlockNumber count = Min(run, blocks - block);

			scan.rows += table_index_build_range_scan(heap, index, info, false, false, false, block, count,
													  callback, state, NULL);
			block += count;
			run = Min(2 * run, MAX_RUN_BLOCKS);
		}
		pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE, block);
	}
	FreeAccessStrategy(scan.strategy);
	return scan.rows;
}
