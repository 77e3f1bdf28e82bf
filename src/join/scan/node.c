/*
 * Runs the scan node.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"

#include "join/base/explain.h"
#include "join/rows/slot.h"
#include "join/scan/node.h"
#include "join/scan/sieve.h"

/* A column that is put in the scan tuple.  Positions count from 0, and those of system columns are negative.
 */
typedef struct Wanted
{
	int32 in_table;
	int32 in_scan;
} Wanted;

typedef struct ScanNode
{
	CustomScanState node;
	ScanPlan plan;

	/* The Seq Scan that was replaced, if it runs after all.  Nothing below is used then. */
	PlanState *original;

	RowFormat format;
	Wanted *wanted; /* in the order of the table, system columns first */
	int32 wanted_count;
	int32 system_count;
	ExprState *conditions;
	bool copies_result; /* the result is the first columns of the scan tuple */

	Sieve sieve;
	HeapPage *page;
	HeapPage *next_page;
	uint32 next_row;
	uint32 prefetch_pause;
	bool has_started;
	HeapTupleData tuple; /* what system columns point into */
} ScanNode;

static int
compare_wanted(const void *a, const void *b)
{
	return ((const Wanted *) a)->in_table - ((const Wanted *) b)->in_table;
}

/* A column that only the sieve uses is not extracted. */
static void
list_wanted(ScanNode *scan)
{
	const CustomScan *plan = (CustomScan *) scan->node.ss.ps.plan;
	TupleTableSlot *slot = ExecStoreAllNullTuple(scan->node.ss.ss_ScanTupleSlot);
	Bitmapset *used = NULL;
	ListCell *cell;

	pull_varattnos((Node *) list_make2(plan->scan.plan.targetlist, scan->plan.conditions), INDEX_VAR, &used);
	scan->wanted = palloc(slot->tts_tupleDescriptor->natts * sizeof(Wanted));
	foreach (cell, plan->custom_scan_tlist)
	{
		AttrNumber attribute = castNode(Var, lfirst_node(TargetEntry, cell)->expr)->varattno;

		if (!bms_is_member(foreach_current_index(cell) + 1 - FirstLowInvalidHeapAttributeNumber, used))
			continue;
		scan->wanted[scan->wanted_count++] = (Wanted){attribute - 1, foreach_current_index(cell)};
		scan->system_count += attribute < 0;
	}
	qsort(scan->wanted, scan->wanted_count, sizeof(Wanted), compare_wanted);
	scan->copies_result = true;
	foreach (cell, plan->scan.plan.targetlist)
	{
		const Var *column = (Var *) lfirst_node(TargetEntry, cell)->expr;

		if (!IsA(column, Var) || column->varattno != foreach_current_index(cell) + 1)
			scan->copies_result = false;
	}
}

static void
begin(CustomScanState *node, EState *estate, int flags)
{
	ScanNode *scan = (ScanNode *) node;
	const CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	Relation table = node->ss.ss_currentRelation;

	/* EXPLAIN finds subplans through the expressions that have been prepared. */
	scan->conditions = ExecInitQual(scan->plan.conditions, &node->ss.ps);
	if (flags & EXEC_FLAG_EXPLAIN_ONLY)
		return;

	/* In the recheck of a row that has changed, the server's scan knows which row to return. */
	if (estate->es_epq_active != NULL || !heap_has_page_lists(table, estate->es_snapshot))
	{
		scan->original = ExecInitNode(linitial(plan->custom_plans), estate, flags);
		return;
	}
	row_format_init(&scan->format, RelationGetDescr(table));
	list_wanted(scan);
	sieve_init(&scan->sieve, &scan->format, &scan->plan, plan->custom_scan_tlist, estate);
	scan->page = palloc(2 * sizeof(HeapPage));
	scan->next_page = scan->page + 1;
	scan->page->buffer = scan->next_page->buffer = InvalidBuffer;
	scan->page->count = scan->next_page->count = 0;
	scan->tuple.t_tableOid = RelationGetRelid(table);
}

/* Makes the next page the current one, with the rows that pass the sieve.  False after the last. */
static pg_noinline bool
turn_page(ScanNode *scan)
{
	ScanState *state = &scan->node.ss;
	ExprContext *context = state->ps.ps_ExprContext;
	HeapPage *finished = scan->page;

	heap_page_release(finished);
	scan->next_row = 0;
	if (unlikely(!scan->has_started))
	{
		if (state->ss_currentScanDesc == NULL)
			state->ss_currentScanDesc =
				table_beginscan(state->ss_currentRelation, state->ps.state->es_snapshot, 0, NULL);
		heap_page_take(state->ss_currentScanDesc, scan->next_page, &scan->prefetch_pause);
		scan->has_started = true;
	}
	if (scan->next_page->buffer == InvalidBuffer)
		return false;
	scan->page = scan->next_page;
	scan->next_page = finished;
	heap_page_take(state->ss_currentScanDesc, scan->next_page, &scan->prefetch_pause);

	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	uint32 compared_away = sieve_page(&scan->sieve, scan->page, scan->next_page);

	MemoryContextSwitchTo(caller);
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	InstrCountFiltered1(state, compared_away);
	return true;
}

static pg_noinline void
take_system_columns(ScanNode *scan, PageRow row, TupleTableSlot *slot)
{
	scan->tuple.t_data = heap_page_row(scan->page, row);
	ItemPointerSet(&scan->tuple.t_self, scan->page->block, row.offset);
	for (const Wanted *wanted = scan->wanted; wanted < scan->wanted + scan->system_count; wanted++)
		slot->tts_values[wanted->in_scan] = heap_getsysattr(
			&scan->tuple, wanted->in_table + 1, scan->format.description, &slot->tts_isnull[wanted->in_scan]);
}

/* The values point into the page, which stays pinned until the next row is asked for. */
static inline TupleTableSlot *
form_row(ScanNode *scan, PageRow row)
{
	TupleTableSlot *slot = scan->node.ss.ss_ScanTupleSlot;
	const RowFormat format = scan->format;
	const Wanted *end = scan->wanted + scan->wanted_count;
	RowReader reader = row_reader(heap_page_row(scan->page, row));
	Datum *values = slot->tts_values;
	bool *nulls = slot->tts_isnull;

	free_copies(slot);
	start_virtual_tuple(slot, slot->tts_tupleDescriptor->natts);
	if (unlikely(scan->system_count > 0))
		take_system_columns(scan, row, slot);
	for (const Wanted *wanted = scan->wanted + scan->system_count; wanted < end; wanted++)
	{
		Wanted column = *wanted;

		values[column.in_scan] = row_read(&format, &reader, column.in_table, &nulls[column.in_scan]);
	}
	return slot;
}

static inline TupleTableSlot *
copy_to_result(ScanNode *scan, const TupleTableSlot *from)
{
	TupleTableSlot *result = scan->node.ss.ps.ps_ResultTupleSlot;

	free_copies(result);
	start_virtual_tuple(result, result->tts_tupleDescriptor->natts);
	for (int32 i = 0; i < result->tts_nvalid; i++)
	{
		result->tts_values[i] = from->tts_values[i];
		result->tts_isnull[i] = from->tts_isnull[i];
	}
	return result;
}

static pg_noinline TupleTableSlot *
next_row_of_original(ScanNode *scan)
{
	TupleTableSlot *slot = ExecProcNode(scan->original);

	if (TupIsNull(slot))
		return NULL;
	slot_getallattrs(slot);
	return copy_to_result(scan, slot);
}

static TupleTableSlot *
next_row(CustomScanState *node)
{
	ScanNode *scan = (ScanNode *) node;
	PlanState *state = &node->ss.ps;

	if (unlikely(scan->original != NULL))
		return next_row_of_original(scan);
	for (;;)
	{
		while (scan->next_row == scan->page->count)
			if (!turn_page(scan))
				return NULL;

		TupleTableSlot *slot = form_row(scan, scan->page->rows[scan->next_row++]);

		if (scan->conditions != NULL || !scan->copies_result)
		{
			CHECK_FOR_INTERRUPTS();
			ResetExprContext(state->ps_ExprContext);
			state->ps_ExprContext->ecxt_scantuple = slot;
			if (!ExecQual(scan->conditions, state->ps_ExprContext))
			{
				InstrCountFiltered1(state, 1);
				continue;
			}
		}
		if (state->ps_ProjInfo == NULL)
			return slot;
		return scan->copies_result ? copy_to_result(scan, slot) : ExecProject(state->ps_ProjInfo);
	}
}

static void
release_pages(ScanNode *scan)
{
	if (scan->page == NULL)
		return;
	heap_page_release(scan->page);
	heap_page_release(scan->next_page);
	scan->next_row = 0;
	scan->has_started = false;
}

static void
rescan(CustomScanState *node)
{
	ScanNode *scan = (ScanNode *) node;

	release_pages(scan);
	if (node->ss.ss_currentScanDesc != NULL)
		table_rescan(node->ss.ss_currentScanDesc, NULL);
	if (scan->original == NULL)
		return;
	if (node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(scan->original, node->ss.ps.chgParam);
	ExecReScan(scan->original);
}

static void
end(CustomScanState *node)
{
	ScanNode *scan = (ScanNode *) node;

	release_pages(scan);
	if (node->ss.ss_currentScanDesc != NULL)
		table_endscan(node->ss.ss_currentScanDesc);
	ExecEndNode(scan->original);
}

static Size
shared_size(CustomScanState *node, ParallelContext *parallel)
{
	return table_parallelscan_estimate(node->ss.ss_currentRelation, node->ss.ps.state->es_snapshot);
}

static void
attach(CustomScanState *node, shm_toc *contents, void *shared)
{
	/* The planner makes sure of the table.  A parallel query has an MVCC snapshot, and never rechecks. */
	if (((ScanNode *) node)->original != NULL)
		elog(ERROR, "a parallel detmphf scan cannot read pages");
	node->ss.ss_currentScanDesc = table_beginscan_parallel(node->ss.ss_currentRelation, shared);
}

static void
share(CustomScanState *node, ParallelContext *parallel, void *shared)
{
	table_parallelscan_initialize(node->ss.ss_currentRelation, shared, node->ss.ps.state->es_snapshot);
	attach(node, NULL, shared);
}

static void
share_again(CustomScanState *node, ParallelContext *parallel, void *shared)
{
	table_parallelscan_reinitialize(node->ss.ss_currentRelation, shared);
}

/* The same lines as a Seq Scan's.  Each join says what its key filter removed. */
static void
explain_scan(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const ScanPlan *plan = &((ScanNode *) node)->plan;
	List *conditions = list_concat_copy(plan->comparisons, plan->conditions);
	const Instrumentation *measured = node->ss.ps.instrument;

	explain_conditions("Filter", conditions, node->ss.ps.plan, explain->verbose, ancestors, explain);
	if (conditions != NIL && explain->analyze && measured != NULL)
		explain_removed_rows("Rows Removed by Filter", measured->nfiltered1, measured, explain);
}

static const CustomExecMethods methods = {
	.CustomName = SCAN_NODE_NAME,
	.BeginCustomScan = begin,
	.ExecCustomScan = next_row,
	.EndCustomScan = end,
	.ReScanCustomScan = rescan,
	.EstimateDSMCustomScan = shared_size,
	.InitializeDSMCustomScan = share,
	.ReInitializeDSMCustomScan = share_again,
	.InitializeWorkerCustomScan = attach,
	.ExplainCustomScan = explain_scan,
};

Node *
scan_create_state(CustomScan *plan)
{
	ScanNode *scan = (ScanNode *) newNode(sizeof(ScanNode), T_CustomScanState);

	scan->node.methods = &methods;
	scan->plan = scan_plan_load(plan);
	return (Node *) scan;
}
