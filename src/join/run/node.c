/*
 * Starts, restarts and ends a join.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "executor/nodeHash.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"

#include "join/run/node.h"
#include "join/run/state.h"

static void
begin(CustomScanState *node, EState *estate, int flags)
{
	JoinNode *join = (JoinNode *) node;
	const List *children = ((CustomScan *) node->ss.ps.plan)->custom_plans;

	/* The inner side goes first, because nodes on the outer side look for its key filter. */
	inner_init(join, estate, flags);
	join->outer.child = ExecInitNode(list_nth(children, OUTER_CHILD), estate, flags);
	node->custom_ps = list_make2(join->outer.child, join->inner.loader.child);

	/*
	 * EXPLAIN finds a subplan through the first expression that has been prepared with it.
	 * That must not be one of the keys, whose columns are numbered in a way that it cannot read.
	 */
	if (contain_subplans((Node *) join->plan.conditions))
		ExecInitExprList(join->plan.conditions, &node->ss.ps);
	if (flags & EXEC_FLAG_EXPLAIN_ONLY)
	{
		ExecInitExprList(join->plan.join_filter, &node->ss.ps);
		return;
	}

	Prober *prober = &join->inner.prober;

	join->context = AllocSetContextCreate(CurrentMemoryContext, JOIN_NODE_NAME, ALLOCSET_SMALL_SIZES);
	join->memory_limit = get_hash_memory_limit();
	join->expects_rescans = (flags & EXEC_FLAG_REWIND) != 0;
	join->inner.loader.parent = prober->parent = join->context;
	prober->memory_limit = join->memory_limit;
	prober->expected_rows = join->outer.child->plan->plan_rows;
	if (!join->inner.is_recheck)
		prober_open(prober, join->plan.indexes, list_copy_tail(children, FIRST_TABLE_CHILD),
					join->inner.loader.child);
	keys_init(&join->inner.loader.keys, join->plan.inner_keys, join->plan.inner_key_types,
			  join->plan.outer_columns, &node->ss.ps);
	keys_init(&join->outer.keys, join->plan.outer_keys, join->plan.outer_key_types, 0, &node->ss.ps);
	shape_rows(join);
	prober->first_suffices = join->output.first_suffices;
	outer_init(join);
	batch_init(&join->batch, join->context);
}

static void
rescan(CustomScanState *node)
{
	JoinNode *join = (JoinNode *) node;
	PlanState *outer = join->outer.child;

	inner_rescan(join);
	join->expects_rescans = true;
	join->cursor = (Cursor){.step = STEP_NEXT_ROW};
	join->batch.limit = 0;
	join->outer.has_ended = false;

	/* The executor passes changed parameters on only to the children that it knows of. */
	if (node->ss.ps.chgParam != NULL)
		UpdateChangedParamSet(outer, node->ss.ps.chgParam);
	if (outer->chgParam == NULL)
		ExecReScan(outer);
}

static void
end(CustomScanState *node)
{
	JoinNode *join = (JoinNode *) node;

	ExecEndNode(join->outer.child);
	ExecEndNode(join->inner.loader.child);
	if (join->context == NULL)
		return;
	prober_close(&join->inner.prober);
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
