/*
 * Starts, restarts and ends a join.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "executor/executor.h"
#include "miscadmin.h"

#include "join/run/batch.h"
#include "join/run/emit.h"
#include "join/run/entry.h"
#include "join/run/explain.h"
#include "join/run/layout.h"
#include "join/run/node.h"
#include "join/run/table.h"

/* Larger batches gain nothing, and this keeps each allocation within palloc's limit. */
#define MAX_MEMORY ((Size) 512 * 1024 * 1024)

/* The first inner column names the table, by its place in the finished plan's range table. */
static void
open_inner_side(JoinNode *join, EState *estate, int flags)
{
	const List *scan_list = ((CustomScan *) join->node.ss.ps.plan)->custom_scan_tlist;
	Index table = castNode(Var, list_nth_node(TargetEntry, scan_list, join->plan.outer_columns)->expr)->varno;

	join->table = ExecOpenScanRelation(estate, table, flags);
	join->index = index_open(join->plan.index, exec_rt_fetch(table, estate)->rellockmode);
	if (ReindexIsProcessingIndex(join->plan.index))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot access index \"%s\" while it is being reindexed",
					   RelationGetRelationName(join->index)));
	join->meta = amcache_get(join->index)->meta;
}

static void
prepare_conditions(JoinNode *join)
{
	const JoinPlan *plan = &join->plan;
	PlanState *state = &join->node.ss.ps;

	join->inner_test = ExecInitQual(
		join->meta.store_keys ? plan->inner_filter : list_concat_copy(plan->conditions, plan->inner_filter),
		state);
	join->join_test = ExecInitQual(plan->join_filter, state);

	bool tests_matches = join->inner_test != NULL || join->join_test != NULL;

	join->has_expressions = tests_matches || state->qual != NULL || join->result_cells == NULL;
	join->first_suffices = plan->single_match && !tests_matches;
	join->emits[true] = plan->type != JOIN_ANTI;
	join->emits[false] = plan->type == JOIN_LEFT || plan->type == JOIN_ANTI;
}

static void
begin(CustomScanState *node, EState *estate, int flags)
{
	JoinNode *join = (JoinNode *) node;

	join->outer = ExecInitNode(linitial(((CustomScan *) node->ss.ps.plan)->custom_plans), estate, flags);
	node->custom_ps = list_make1(join->outer);
	if (flags & EXEC_FLAG_EXPLAIN_ONLY)
	{
		/* EXPLAIN finds subplans through the expressions that have been prepared. */
		ExecInitExprList(
			list_concat(list_concat_copy(join->plan.keys, join->plan.inner_filter), join->plan.join_filter),
			&node->ss.ps);
		return;
	}
	open_inner_side(join, estate, flags);
	layout_rows(join);
	prepare_conditions(join);

	join->memory_limit = Min(get_hash_memory_limit(), MAX_MEMORY);
	join->context = AllocSetContextCreate(CurrentMemoryContext, JOIN_NODE_NAME, ALLOCSET_SMALL_SIZES);
	join->batch.overflow =
		AllocSetContextCreate(join->context, JOIN_NODE_NAME " overflow", ALLOCSET_SMALL_SIZES);
	join->scratch = palloc(2 * ENTRY_SCRATCH_BYTES);
	join->key_scratch = join->scratch + ENTRY_SCRATCH_BYTES;

	/* Replay does not wait for a pin, so on a standby the walk's entries are checked in the table. */
	walk_init(&join->walk, join->index, estate->es_snapshot,
			  join->covered && !TransactionStartedDuringRecovery());
}

static void
rescan(CustomScanState *node)
{
	JoinNode *join = (JoinNode *) node;

	walk_stop(&join->walk);
	table_release(join);
	batch_restart(join);

	/* The executor passes changed parameters on only to the children that it knows of. */
	if (node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(join->outer, node->ss.ps.chgParam);
	if (join->outer->chgParam == NULL)
		ExecReScan(join->outer);
}

static void
end(CustomScanState *node)
{
	JoinNode *join = (JoinNode *) node;

	ExecEndNode(join->outer);
	if (join->index == NULL)
		return;
	table_release(join);
	if (join->fetch != NULL)
		table_index_fetch_end(join->fetch);
	if (join->map_buffer != InvalidBuffer)
		ReleaseBuffer(join->map_buffer);
	walk_free(&join->walk);
	index_close(join->index, NoLock);
	MemoryContextDelete(join->context);
}

static const CustomExecMethods methods = {
	.CustomName = JOIN_NODE_NAME,
	.BeginCustomScan = begin,
	.ExecCustomScan = join_next_row,
	.EndCustomScan = end,
	.ReScanCustomScan = rescan,
	.EstimateDSMCustomScan = counters_size,
	.InitializeDSMCustomScan = counters_share,
	.InitializeWorkerCustomScan = counters_attach,
	.ShutdownCustomScan = counters_hand_over,
	.ExplainCustomScan = join_explain,
};

Node *
join_create_state(CustomScan *scan)
{
	JoinNode *join = (JoinNode *) newNode(sizeof(JoinNode), T_CustomScanState);

	join->node.methods = &methods;
	join->plan = join_plan_load(scan);
	return (Node *) join;
}
