/*
 * Lays out the node's scan tuple, and writes its expressions in terms of that.
 *
 * The planner later replaces each column in an expression by its position in
 * the scan tuple, which it finds by comparing.  From PostgreSQL 16 on, a column
 * above an outer join differs from the same column below it.  The target list
 * must keep the form that the nodes above expect, so that form is put in the
 * scan tuple and in every condition.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"

#include "join/plan/plan.h"

typedef struct ScanTuple
{
	const List *target;
	Index inner;
	List *columns;
} ScanTuple;

static bool
is_same_column(const Node *a, const Node *b)
{
	if (IsA(a, Var) && IsA(b, Var))
		return ((const Var *) a)->varno == ((const Var *) b)->varno &&
			   ((const Var *) a)->varattno == ((const Var *) b)->varattno;
	return IsA(a, PlaceHolderVar) && IsA(b, PlaceHolderVar) &&
		   ((const PlaceHolderVar *) a)->phid == ((const PlaceHolderVar *) b)->phid;
}

static Node *
find_column(const List *columns, const Node *wanted)
{
	ListCell *cell;

	foreach (cell, columns)
		if (is_same_column(lfirst(cell), wanted))
			return lfirst(cell);
	return NULL;
}

static Node *
add_column(ScanTuple *tuple, Node *column)
{
	Node *delivered = find_column(tuple->target, column);

	tuple->columns = lappend(tuple->columns, delivered != NULL ? delivered : column);
	return llast(tuple->columns);
}

/* Copies an expression, and adds the inner table's columns in it to the scan tuple. */
static Node *
use_columns(Node *node, void *context)
{
	ScanTuple *tuple = context;

	if (node == NULL)
		return NULL;
	if (IsA(node, Var) || IsA(node, PlaceHolderVar))
	{
		Node *column = find_column(tuple->columns, node);

		if (column == NULL && IsA(node, Var) && (Index) ((Var *) node)->varno == tuple->inner)
			column = add_column(tuple, node);
		if (column != NULL)
			return copyObject(column);
	}
	return expression_tree_mutator(node, use_columns, context);
}

/* Security policies come first, and then the cheapest. */
static bool
runs_before(const RestrictInfo *a, const RestrictInfo *b)
{
	if (a->security_level != b->security_level)
		return a->security_level < b->security_level;
	return a->eval_cost.per_tuple < b->eval_cost.per_tuple;
}

/* Clauses that tie keep the order in which they were written. */
static List *
in_running_order(const List *clauses)
{
	List *ordered = NIL;
	ListCell *cell;

	foreach (cell, clauses)
	{
		int32 at = list_length(ordered);

		while (at > 0 && runs_before(lfirst(cell), list_nth(ordered, at - 1)))
			at--;
		ordered = list_insert_nth(ordered, at, lfirst(cell));
	}
	return ordered;
}

static List *
use_clauses(ScanTuple *tuple, const List *clauses)
{
	List *expressions = NIL;
	ListCell *cell;

	foreach (cell, clauses)
		expressions =
			lappend(expressions, use_columns((Node *) lfirst_node(RestrictInfo, cell)->clause, tuple));
	return expressions;
}

/* EXPLAIN shows the index's side on the left, as it does for an index scan. */
static List *
use_conditions(ScanTuple *tuple, const Probing *probing)
{
	List *expressions = use_clauses(tuple, probing->conditions);
	ListCell *expression;
	ListCell *condition;

	forboth (expression, expressions, condition, probing->conditions)
		if (bms_is_member((int32) tuple->inner, lfirst_node(RestrictInfo, condition)->right_relids) &&
			OidIsValid(get_commutator(lfirst_node(OpExpr, expression)->opno)))
			CommuteOpExpr(lfirst(expression));
	return expressions;
}

/* A table scan that is asked for whole rows hands them on as they are, and the node picks its columns. */
static void
spare_projection(PlannerInfo *root, RelOptInfo *relation, Plan *child)
{
	if (!IsA(child, SeqScan))
		return;

	List *whole = build_physical_tlist(root, relation);
	ListCell *cell;

	foreach (cell, child->targetlist)
	{
		const Var *column = (Var *) lfirst_node(TargetEntry, cell)->expr;

		if (!IsA(column, Var) || column->varattno <= 0)
			return;
	}
	if (whole != NIL)
		child->targetlist = whole;
}

/* The target may be empty here and be set later, to expressions over the columns that the join delivers. */
Plan *
join_make_plan(PlannerInfo *root, RelOptInfo *joined, CustomPath *path, List *target, List *clauses,
			   List *children)
{
	const JoinNodePath *node = (JoinNodePath *) path;
	const Probing *probing = node->probing;
	Plan *child = linitial(children);
	ScanTuple tuple = {.target = probing->target, .inner = probing->index->rel->relid};
	CustomScan *scan = makeNode(CustomScan);
	ListCell *cell;

	spare_projection(root, ((Path *) linitial(path->custom_paths))->parent, child);
	foreach (cell, child->targetlist)
		add_column(&tuple, (Node *) lfirst_node(TargetEntry, cell)->expr);
	use_columns((Node *) probing->target, &tuple);

	JoinPlan plan = {
		.type = probing->type,
		.index = probing->index->indexoid,
		.outer_columns = list_length(child->targetlist),
		.single_match = probing->single_match,
		.may_stop_early = node->may_stop_early,
		.key_types = list_copy(probing->key_types),
	};

	plan.keys = (List *) use_columns((Node *) probing->keys, &tuple);
	plan.conditions = use_conditions(&tuple, probing);
	plan.inner_filter = use_clauses(&tuple, in_running_order(probing->inner_filter));
	plan.join_filter = use_clauses(&tuple, in_running_order(probing->join_filter));
	scan->scan.plan.qual = use_clauses(&tuple, in_running_order(probing->result_filter));
	join_plan_store(&plan, scan);

	foreach (cell, tuple.columns)
		scan->custom_scan_tlist =
			lappend(scan->custom_scan_tlist,
					makeTargetEntry(copyObject(lfirst(cell)), foreach_current_index(cell) + 1, NULL, false));
	scan->scan.plan.targetlist = target;
	scan->flags = path->flags;
	scan->custom_plans = children;
	scan->methods = &join_scan_methods;
	return &scan->scan.plan;
}
