/*
 * Offers the join node wherever it gives exactly the rows that PostgreSQL's own
 * joins would.  Whatever it cannot do, it declines here, so that no later step
 * has to fail.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "index/index.h"
#include "join/plan/cost.h"
#include "join/plan/path.h"
#include "join/plan/plan.h"
#include "join/plan/read_ahead.h"
#include "pg/base/compat.h"

static const CustomPathMethods path_methods = {.CustomName = JOIN_NODE_NAME,
											   .PlanCustomPath = join_make_plan};

static bool
query_allows_node(const PlannerInfo *root, const RelOptInfo *joined, JoinType type)
{
	if (type != JOIN_INNER && type != JOIN_LEFT && type != JOIN_SEMI && type != JOIN_ANTI)
		return false;

	/* To lock or change a row, the executor must be able to run the join again on given rows. */
	if (root->rowMarks != NIL ||
		(root->parse->commandType != CMD_SELECT && root->parse->commandType != CMD_INSERT))
		return false;

	/* The node takes no parameters from an enclosing nested loop. */
	return bms_is_empty(joined->lateral_relids);
}

/* A partitioned table has no index pages of its own, but its partitions come here in a partitionwise join. */
static bool
is_plain_table(const PlannerInfo *root, const RelOptInfo *relation)
{
	if (!IS_SIMPLE_REL(relation) || relation->indexlist == NIL || !bms_is_empty(relation->lateral_relids))
		return false;

	const RangeTblEntry *entry = root->simple_rte_array[relation->relid];

	return !entry->inh && entry->tablesample == NULL;
}

static bool
is_usable(const IndexOptInfo *index)
{
	return index->amcostestimate == detmphf_cost_estimate && !index->hypothetical &&
		   (index->indpred == NIL || index->predOK);
}

/* Each worker joins its share of the outer rows. */
static double
share_of_rows(const Probing *probing, const Path *outer, bool partial)
{
	if (!partial)
		return probing->joined->rows;
	return clamp_row_est(probing->joined->rows * Min(1, outer->rows / Max(1, outer->parent->rows)));
}

static void
offer(PlannerInfo *root, const Probing *probing, const JoinCosts *costs, Risk risk, Path *outer, bool partial)
{
	RelOptInfo *joined = probing->joined;
	List *order = build_join_pathkeys(root, joined, probing->type, outer->pathkeys);
	bool may_stop_early = query_may_stop_early(root, order != NIL);

	if (outer->param_info != NULL || (risk == RISK_OF_ERROR && may_stop_early))
		return;

	JoinNodePath *node = (JoinNodePath *) newNode(sizeof(JoinNodePath), T_CustomPath);
	Path *path = &node->custom.path;

	node->probing = probing;
	node->may_stop_early = may_stop_early;
	node->custom.flags = CUSTOMPATH_SUPPORT_PROJECTION;
	node->custom.custom_paths = list_make1(outer);
	node->custom.methods = &path_methods;
	path->pathtype = T_CustomScan;
	path->parent = joined;
	path->pathtarget = joined->reltarget;
	path->pathkeys = order;
	path->rows = share_of_rows(probing, outer, partial);
	path->parallel_safe = joined->consider_parallel && outer->parallel_safe;
	path->parallel_workers = outer->parallel_workers;

	/* The child divides the work.  The node is aware of the workers only to add up their counters. */
	path->parallel_aware = partial;
	inherit_disabled_nodes(path, outer);
	join_cost_path(root, costs, outer, path);
	if (partial)
		add_partial_path(joined, path);
	else
		add_path(joined, path);
}

void
join_add_paths(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner, JoinType type,
			   JoinPathExtraData *extra)
{
	ListCell *index_cell;

	if (!is_plain_table(root, inner) || !query_allows_node(root, joined, type))
		return;
	foreach (index_cell, inner->indexlist)
	{
		IndexOptInfo *index = lfirst(index_cell);
		Probing *probing = is_usable(index) ? probing_find(joined, outer, index, type, extra) : NULL;

		if (probing == NULL)
			continue;

		Risk risk = read_ahead_risk(root, outer, probing->keys);

		if (risk == RISK_OF_SIDE_EFFECT)
			continue;

		JoinCosts costs = join_cost_prepare(root, probing, extra);
		ListCell *cell;

		foreach (cell, outer->pathlist)
			offer(root, probing, &costs, risk, lfirst(cell), false);
		if (joined->consider_parallel)
			foreach (cell, outer->partial_pathlist)
				offer(root, probing, &costs, risk, lfirst(cell), true);
	}
}
