/*
 * Offers the join node, on each path of the outer side that could lead to the best plan.
 */
#include "postgres.h"

#include "optimizer/pathnode.h"
#include "optimizer/paths.h"

#include "join/plan/path.h"
#include "join/plan/plan.h"
#include "join/plan/risk.h"
#include "pg/base/compat.h"

void (*join_observer)(const JoinDecision *decision);

static const CustomPathMethods path_methods = {.CustomName = JOIN_NODE_NAME,
											   .PlanCustomPath = join_make_plan};

/* What all paths for one index share. */
typedef struct Offer
{
	const JoinPair *pair;
	const Probing *probing;
	List *inner_paths; /* the children after the outer one */
	bool was_taken;	   /* the planner kept a path, which points to all of this */

	/* The last costs, and what they depend on. */
	JoinCosts costs;
	double outer_rows;
	bool batched;
} Offer;

static void
report(const JoinDecision *decision)
{
	if (unlikely(join_observer != NULL))
		join_observer(decision);
}

/* Only a guess, for the costs.  The outer side's plan, which has the last word, is not made yet. */
static bool
is_likely_to_read_ahead(const Offer *offer, bool ordered)
{
	PlannerInfo *root = offer->pair->root;
	Risk bearable = query_reads_all(root, ordered) ? RISK_OF_ERROR : RISK_NONE;

	for (int32 i = -1; (i = bms_next_member(offer->pair->outer->relids, i)) >= 0;)
	{
		/* Outer joins are members too. */
		const RelOptInfo *member = root->simple_rel_array[i];

		if (member != NULL && risk_of_clauses(root, member->baserestrictinfo) > bearable)
			return false;
	}
	return risk_of_expressions(root, offer->probing->keys.outer_keys) <= bearable;
}

static void
add_node(Offer *offer, Path *outer, List *order, bool partial)
{
	const JoinPair *pair = offer->pair;
	bool batched = is_likely_to_read_ahead(offer, order != NIL);

	if (partial || outer->rows != offer->outer_rows || batched != offer->batched)
	{
		offer->costs = join_costs(pair, offer->probing, outer, batched, partial);
		offer->outer_rows = outer->rows;
		offer->batched = batched;
		if (!partial)
			report(&(JoinDecision){pair, REFUSAL_NONE, &offer->probing->scan, offer->probing, &offer->costs});
	}

	JoinNodePath *node = (JoinNodePath *) newNode(sizeof(JoinNodePath), T_CustomPath);
	Path *inner = offer->probing->scan.path;
	Path *path = &node->custom.path;
	List *children = lcons(outer, list_copy(offer->inner_paths));

	node->probing = offer->probing;
	node->costs = offer->costs;
	node->custom.flags = CUSTOMPATH_SUPPORT_PROJECTION;
	node->custom.custom_paths = children;
	node->custom.methods = &path_methods;
	path->pathtype = T_CustomScan;
	path->parent = pair->joined;
	path->pathtarget = pair->joined->reltarget;
	path->pathkeys = order;
	path->rows = offer->costs.rows;
	path->startup_cost = outer->startup_cost + offer->costs.startup;
	path->total_cost = outer->total_cost + offer->costs.total;
	path->parallel_safe = pair->joined->consider_parallel && outer->parallel_safe && inner->parallel_safe;
	path->parallel_workers = outer->parallel_workers;

	/* The child divides the work.  The node is aware of the workers only to add up their counters. */
	path->parallel_aware = partial;
	inherit_disabled_nodes(path, outer, inner);
	if (partial)
		add_partial_path(pair->joined, path);
	else
		add_path(pair->joined, path);

	/* The planner frees a path that it rejects, but not what the path points to. */
	if (list_member_ptr(partial ? pair->joined->partial_pathlist : pair->joined->pathlist, path))
		offer->was_taken = true;
	else
		list_free(children);
}

/* The node keeps the outer order, so besides the cheapest paths it takes those whose order is of use. */
static void
add_nodes(Offer *offer, const List *outer_paths, bool partial)
{
	const JoinPair *pair = offer->pair;
	ListCell *cell;

	foreach (cell, outer_paths)
	{
		Path *outer = lfirst(cell);

		if (outer->param_info != NULL)
			continue;

		List *order = build_join_pathkeys(pair->root, pair->joined, pair->type, outer->pathkeys);
		bool is_cheapest = partial ? foreach_current_index(cell) == 0
								   : outer == pair->outer->cheapest_total_path ||
										 outer == pair->outer->cheapest_startup_path;

		if (is_cheapest || order != NIL)
			add_node(offer, outer, order, partial);
	}
}

static void
offer_index(const JoinPair *pair, const InnerScan *scan, IndexOptInfo *index)
{
	Probing *probing = palloc(sizeof(Probing));
	Refusal refusal = probing_find(pair, scan, index, probing);

	if (refusal != REFUSAL_NONE)
	{
		report(&(JoinDecision){pair, refusal, scan, probing, NULL});
		probing_free(probing);
		return;
	}

	Offer offer = {.pair = pair, .probing = probing, .inner_paths = list_make1(scan->path), .outer_rows = -1};
	ListCell *cell;

	foreach (cell, scan->tables)
		offer.inner_paths =
			lappend(offer.inner_paths, create_seqscan_path(pair->root, lfirst(cell), NULL, 0));
	add_nodes(&offer, pair->outer->pathlist, false);
	if (pair->joined->consider_parallel && scan->path->parallel_safe)
		add_nodes(&offer, pair->outer->partial_pathlist, true);
	if (offer.was_taken)
		return;

	/* A star of ten tables has thousands of pairs, and most offers lose. */
	list_free_deep(list_delete_first(offer.inner_paths));
	probing_free(probing);
}

void
join_add_paths(const JoinPair *pair)
{
	InnerScan scan;
	Refusal refusal = pair_check(pair, &scan);
	ListCell *cell;

	if (refusal != REFUSAL_NONE)
	{
		report(&(JoinDecision){pair, refusal, &scan, NULL, NULL});
		return;
	}
	foreach (cell, linitial_node(RelOptInfo, scan.tables)->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (index_is_ours(index) && (!index->hypothetical || join_observer != NULL))
			offer_index(pair, &scan, index);
	}
}
