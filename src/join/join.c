/*
 * Registers the join node, and carries its plan from the planner to the executor.
 */
#include "postgres.h"

#include "optimizer/paths.h"
#include "utils/guc.h"

#include "join/join.h"
#include "join/plan/path.h"
#include "join/run/node.h"

const CustomScanMethods join_scan_methods = {JOIN_NODE_NAME, join_create_state};

static bool enable_join = true;
static set_join_pathlist_hook_type previous_hook;

static void
offer_paths(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner, JoinType type,
			JoinPathExtraData *extra)
{
	if (previous_hook != NULL)
		previous_hook(root, joined, outer, inner, type, extra);
	if (enable_join)
		join_add_paths(root, joined, outer, inner, type, extra);
}

/* The planner opens a table's indexes before it plans joins, which loads the library in time. */
void
join_init(void)
{
	DefineCustomBoolVariable("detmphf.enable_join", "Enables the planner's use of detmphf join plans.", NULL,
							 &enable_join, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	RegisterCustomScanMethods(&join_scan_methods);
	previous_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = offer_paths;
}

void
join_plan_store(const JoinPlan *plan, CustomScan *scan)
{
	scan->custom_exprs = list_make4(plan->keys, plan->conditions, plan->inner_filter, plan->join_filter);
	scan->custom_private =
		list_make3(list_make4_int(plan->type, plan->outer_columns, plan->single_match, plan->may_stop_early),
				   list_make1_oid(plan->index), plan->key_types);
}

JoinPlan
join_plan_load(const CustomScan *scan)
{
	List *numbers = linitial(scan->custom_private);

	return (JoinPlan){
		.type = (JoinType) linitial_int(numbers),
		.outer_columns = lsecond_int(numbers),
		.single_match = lthird_int(numbers),
		.may_stop_early = lfourth_int(numbers),
		.index = linitial_oid(lsecond(scan->custom_private)),
		.key_types = lthird(scan->custom_private),
		.keys = linitial(scan->custom_exprs),
		.conditions = lsecond(scan->custom_exprs),
		.inner_filter = lthird(scan->custom_exprs),
		.join_filter = lfourth(scan->custom_exprs),
	};
}
