/*
 * Carries plans from the planner to the executor.  Expressions go where the
 * planner will make them refer to the scan tuple, and the rest where it looks at nothing.
 */
#include "postgres.h"

#include "join/base/plans.h"

void
join_plan_store(const JoinPlan *plan, CustomScan *node)
{
	List *numbers = list_concat(
		list_concat(list_make4_int(plan->type, plan->outer_columns, plan->inner_columns, plan->single_match),
					list_make3_int(plan->may_stop_early, plan->reads_ahead, plan->loads_at_once)),
		list_make5_int(plan->load_price, plan->test_price, (int32) plan->joining_keys, plan->filter_parameter,
					   (int32) plan->filter_keys));

	node->custom_exprs = list_make4(plan->conditions, plan->outer_keys, plan->inner_keys, plan->join_filter);
	node->custom_private =
		list_make5(numbers, list_make1_oid(plan->table), plan->indexes,
				   list_make2(plan->outer_key_types, plan->inner_key_types), plan->filter_uses);
}

JoinPlan
join_plan_load(const CustomScan *node)
{
	const List *numbers = linitial(node->custom_private);
	const List *key_types = lfourth(node->custom_private);

	Assert(node->methods == &join_node_methods);
	return (JoinPlan){
		.type = (JoinType) list_nth_int(numbers, 0),
		.outer_columns = list_nth_int(numbers, 1),
		.inner_columns = list_nth_int(numbers, 2),
		.single_match = list_nth_int(numbers, 3),
		.may_stop_early = list_nth_int(numbers, 4),
		.reads_ahead = list_nth_int(numbers, 5),
		.loads_at_once = list_nth_int(numbers, 6),
		.load_price = list_nth_int(numbers, 7),
		.test_price = list_nth_int(numbers, 8),
		.joining_keys = (uint32) list_nth_int(numbers, 9),
		.filter_parameter = list_nth_int(numbers, 10),
		.filter_keys = (uint32) list_nth_int(numbers, 11),
		.table = linitial_oid(lsecond(node->custom_private)),
		.indexes = lthird(node->custom_private),
		.outer_key_types = linitial(key_types),
		.inner_key_types = lsecond(key_types),
		.filter_uses = llast(node->custom_private),
		.conditions = linitial(node->custom_exprs),
		.outer_keys = lsecond(node->custom_exprs),
		.inner_keys = lthird(node->custom_exprs),
		.join_filter = lfourth(node->custom_exprs),
	};
}

void
scan_plan_store(const ScanPlan *plan, CustomScan *node)
{
	node->custom_exprs = list_make2(plan->comparisons, plan->conditions);
	node->custom_private = list_make2(plan->strategies, plan->filter_uses);
}

ScanPlan
scan_plan_load(const CustomScan *node)
{
	Assert(node->methods == &scan_node_methods);
	return (ScanPlan){
		.comparisons = linitial(node->custom_exprs),
		.conditions = lsecond(node->custom_exprs),
		.strategies = linitial(node->custom_private),
		.filter_uses = lsecond(node->custom_private),
	};
}
