/*
 * Stands in for other extensions, in test/t/join_extensions.pl.  It has three parts:
 *
 * A table whose name starts with "twice" gives each row twice, and one whose name
 * starts with "custom" is read by a custom scan that gives no row.
 * A join hook counts its calls.
 * A table access method stores rows as the heap does, but hides those in odd places.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "fmgr.h"
#include "nodes/extensible.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

PG_MODULE_MAGIC;

PG_FUNCTION_INFO_V1(join_hook_calls);
PG_FUNCTION_INFO_V1(half_handler);
PGDLLEXPORT void _PG_init(void);

static set_join_pathlist_hook_type previous_join_hook;
static int32 join_calls;
static TableAmRoutine half;

static void
begin_empty(CustomScanState *node, EState *estate, int flags)
{
}

static TupleTableSlot *
no_row(CustomScanState *node)
{
	return NULL;
}

static void
do_nothing(CustomScanState *node)
{
}

static Node *
create_empty_state(CustomScan *plan)
{
	static const CustomExecMethods methods = {.CustomName = "empty",
											  .BeginCustomScan = begin_empty,
											  .ExecCustomScan = no_row,
											  .EndCustomScan = do_nothing,
											  .ReScanCustomScan = do_nothing};
	CustomScanState *state = makeNode(CustomScanState);

	state->methods = &methods;
	return (Node *) state;
}

static Plan *
plan_empty(PlannerInfo *root, RelOptInfo *table, CustomPath *path, List *target, List *clauses,
		   List *children)
{
	static const CustomScanMethods methods = {"empty", create_empty_state};
	CustomScan *plan = makeNode(CustomScan);

	plan->scan.scanrelid = table->relid;
	plan->scan.plan.targetlist = target;
	plan->methods = &methods;
	return &plan->scan.plan;
}

static Path *
empty_path(const Path *scan)
{
	static const CustomPathMethods methods = {.CustomName = "empty", .PlanCustomPath = plan_empty};
	CustomPath *path = makeNode(CustomPath);

	path->path = *scan;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.parallel_safe = false;
	path->methods = &methods;
	return &path->path;
}

static void
replace_paths(PlannerInfo *root, RelOptInfo *table, Index number, RangeTblEntry *entry)
{
	const char *name = entry->rtekind == RTE_RELATION ? get_rel_name(entry->relid) : "";
	bool is_twice = strstr(name, "twice") == name;

	if (!is_twice && strstr(name, "custom") != name)
		return;

	Path *scan = create_seqscan_path(root, table, NULL, 0);
	List *scans = list_make2(scan, create_seqscan_path(root, table, NULL, 0));

	table->pathlist = table->partial_pathlist = NIL;
	add_path(table, is_twice ? (Path *) create_append_path(root, table, scans, NIL, NIL, NULL, 0, false, -1)
							 : empty_path(scan));
}

static void
count_call(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner, JoinType type,
		   JoinPathExtraData *extra)
{
	join_calls++;
	if (previous_join_hook != NULL)
		previous_join_hook(root, joined, outer, inner, type, extra);
}

Datum
join_hook_calls(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(join_calls);
}

static bool
is_shown(const TupleTableSlot *slot)
{
	return ItemPointerGetOffsetNumber(&slot->tts_tid) % 2 == 0;
}

static bool
next_shown_row(TableScanDesc scan, ScanDirection direction, TupleTableSlot *slot)
{
	while (heap_getnextslot(scan, direction, slot))
		if (is_shown(slot))
			return true;
	return false;
}

static bool
fetch_shown_row(struct IndexFetchTableData *fetch, ItemPointer tid, Snapshot snapshot, TupleTableSlot *slot,
				bool *call_again, bool *all_dead)
{
	return GetHeapamTableAmRoutine()->index_fetch_tuple(fetch, tid, snapshot, slot, call_again, all_dead) &&
		   is_shown(slot);
}

/* The heap's scan for an index build takes no table of another method, so this poses as the heap. */
static double
scan_for_index(Relation table, Relation index, struct IndexInfo *info, bool allow_sync, bool any_visible,
			   bool progress, BlockNumber first, BlockNumber blocks, IndexBuildCallback callback, void *state,
			   TableScanDesc scan)
{
	table->rd_tableam = GetHeapamTableAmRoutine();

	double rows = table->rd_tableam->index_build_range_scan(table, index, info, allow_sync, any_visible,
															progress, first, blocks, callback, state, scan);

	table->rd_tableam = &half;
	return rows;
}

Datum
half_handler(PG_FUNCTION_ARGS)
{
	half = *GetHeapamTableAmRoutine();
	half.scan_getnextslot = next_shown_row;
	half.index_fetch_tuple = fetch_shown_row;
	half.index_build_range_scan = scan_for_index;
	PG_RETURN_POINTER(&half);
}

void
_PG_init(void)
{
	set_rel_pathlist_hook = replace_paths;
	previous_join_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = count_call;
}
