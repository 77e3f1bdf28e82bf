/*
 * Registers the two nodes, their settings, and the hook through which the planner offers the join.
 */
#include "postgres.h"

#include "optimizer/paths.h"

#include "join/base/plans.h"
#include "join/base/settings.h"
#include "join/join.h"
#include "join/plan/path.h"
#include "join/run/node.h"
#include "join/scan/node.h"

const CustomScanMethods join_node_methods = {JOIN_NODE_NAME, join_create_state};
const CustomScanMethods scan_node_methods = {SCAN_NODE_NAME, scan_create_state};

static set_join_pathlist_hook_type previous_hook;

static void
offer_paths(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner, JoinType type,
			JoinPathExtraData *extra)
{
	if (previous_hook != NULL)
		previous_hook(root, joined, outer, inner, type, extra);
	join_add_paths(&(JoinPair){root, joined, outer, inner, type, extra});
}

/* The planner opens a table's indexes before it plans joins, which loads the library in time. */
void
join_init(void)
{
	join_define_settings();
	RegisterCustomScanMethods(&join_node_methods);
	RegisterCustomScanMethods(&scan_node_methods);
	previous_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = offer_paths;
}
