/*
 * Goes down a join's outer side, through the nodes for which a row that is
 * missing below means only that the rows made from it are missing above.  That
 * rules out limits, aggregates and windows.  It also stops at whatever keeps rows,
 * such as a sort, which would go on using them after the filter has changed.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "optimizer/paramassign.h"

#include "join/base/plans.h"
#include "join/plan/columns.h"
#include "join/plan/push_down.h"
#include "join/plan/scan_plan.h"

/* The child whose rows a node passes on one by one, or joins one by one.  NULL for any other node. */
static Plan **
driving_child(Plan *plan)
{
	if (plan_is_node(plan, &join_node_methods))
		return (Plan **) &lfirst(list_nth_cell(((CustomScan *) plan)->custom_plans, OUTER_CHILD));
	if (IsA(plan, Result) && plan->lefttree != NULL)
		return &plan->lefttree;
	if (!IsA(plan, NestLoop) && !IsA(plan, HashJoin) && !IsA(plan, MergeJoin))
		return NULL;

	JoinType type = ((Join *) plan)->jointype;

	return type == JOIN_INNER || type == JOIN_LEFT || type == JOIN_SEMI || type == JOIN_ANTI ? &plan->lefttree
																							 : NULL;
}

/* A join picks its columns by name, while any other node may rely on its child's whole target list. */
static void
replace_scans(PlannerInfo *root, Plan **place, bool below_join)
{
	Plan *plan = *place;
	Plan **child = driving_child(plan);
	ListCell *cell;

	check_stack_depth();
	if (IsA(plan, SeqScan))
		*place = scan_make_plan(root, (SeqScan *) plan, below_join);
	else if (IsA(plan, Append))
	{
		foreach (cell, ((Append *) plan)->appendplans)
			replace_scans(root, (Plan **) &lfirst(cell), false);
	}
	else if (child != NULL && !plan_is_node(plan, &join_node_methods))
		replace_scans(root, child, !IsA(plan, Result));
}

void
push_down_page_scans(PlannerInfo *root, Plan **outer)
{
	replace_scans(root, outer, true);
}

/* Where the plan delivers each of the columns, counted from 1.  NIL if it lacks one. */
static List *
positions_in(const Plan *plan, const List *columns)
{
	List *positions = NIL;
	ListCell *cell;

	foreach (cell, columns)
	{
		int32 position = column_position(plan->targetlist, lfirst(cell));

		if (position < 0)
			return NIL;
		positions = lappend_int(positions, position + 1);
	}
	return positions;
}

/* What the plan has at those positions.  NIL unless all are plain columns. */
static List *
columns_at(const Plan *plan, const List *positions)
{
	List *columns = NIL;
	ListCell *cell;

	foreach (cell, positions)
	{
		Var *column = as_plain_column(
			(Node *) list_nth_node(TargetEntry, plan->targetlist, lfirst_int(cell) - 1)->expr);

		if (column == NULL)
			return NIL;
		columns = lappend(columns, column);
	}
	return columns;
}

static void
filter_in_scan(CustomScan *node, const List *columns, int32 parameter)
{
	ScanPlan plan = scan_plan_load(node);
	List *use = list_make1_int(parameter);
	ListCell *cell;

	foreach (cell, columns)
	{
		Assert((Index) lfirst_node(Var, cell)->varno == node->scan.scanrelid);
		use = lappend_int(use, lfirst_node(Var, cell)->varattno);
	}
	plan.filter_uses = lappend(plan.filter_uses, use);
	scan_plan_store(&plan, node);
}

static void
filter_in_join(CustomScan *node, const List *positions, int32 parameter)
{
	JoinPlan plan = join_plan_load(node);

	plan.filter_uses = lappend(plan.filter_uses, lcons_int(parameter, list_copy(positions)));
	join_plan_store(&plan, node);
}

/* Gives the filter to the plan or to nodes below it, for these positions of its rows.  False if none took it.
 */
static bool
hand_down(Plan *plan, const List *positions, int32 parameter)
{
	bool taken = false;
	ListCell *cell;

	check_stack_depth();
	if (IsA(plan, Append))
	{
		foreach (cell, ((Append *) plan)->appendplans)
			taken |= hand_down(lfirst(cell), positions, parameter);
		return taken;
	}

	List *columns = columns_at(plan, positions);
	Plan **child = driving_child(plan);

	if (columns != NIL && plan_is_node(plan, &scan_node_methods))
	{
		filter_in_scan((CustomScan *) plan, columns, parameter);
		return true;
	}

	List *below = child != NULL ? positions_in(*child, columns) : NIL;

	if (below == NIL)
		return false;
	if (hand_down(*child, below, parameter))
		return true;
	if (!plan_is_node(plan, &join_node_methods))
		return false;
	filter_in_join((CustomScan *) plan, below, parameter);
	return true;
}

/* The filter has the keys that are plain columns of one table, so that no code of a user's runs for it. */
int32
push_down_filter(PlannerInfo *root, Plan *outer, const List *keys, uint32 *filter_keys)
{
	List *columns = NIL;
	ListCell *cell;

	*filter_keys = 0;
	foreach (cell, keys)
	{
		Var *column = as_plain_column(lfirst(cell));

		if (column != NULL && (columns == NIL || column->varno == linitial_node(Var, columns)->varno))
		{
			columns = lappend(columns, column);
			*filter_keys |= 1U << foreach_current_index(cell);
		}
	}

	List *positions = positions_in(outer, columns);

	if (positions == NIL)
		return NO_FILTER;

	int32 parameter = assign_special_exec_param(root);

	return hand_down(outer, positions, parameter) ? parameter : NO_FILTER;
}
