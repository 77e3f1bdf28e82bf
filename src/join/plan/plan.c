/*
 * Lays out the join's scan tuple, and writes its expressions in terms of that.
 *
 * The planner later replaces each column in an expression by its position in
 * the scan tuple, which it finds by comparing.  From PostgreSQL 16 on, a column
 * above an outer join differs from the same column below it.  The target list
 * must keep the form that the nodes above expect, so that form is put in the
 * scan tuple and in every condition.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "join/plan/columns.h"
#include "join/plan/plan.h"
#include "join/plan/push_down.h"
#include "join/plan/risk.h"

typedef struct ScanTuple
{
	const List *target;
	List *columns;
} ScanTuple;

static Node *
add_column(ScanTuple *tuple, Node *column)
{
	int32 delivered = column_position(tuple->target, column);

	tuple->columns = lappend(tuple->columns, delivered >= 0 ? list_nth(tuple->target, delivered) : column);
	return llast(tuple->columns);
}

static int32
add_columns_of(ScanTuple *tuple, const Plan *child)
{
	ListCell *cell;

	foreach (cell, child->targetlist)
		add_column(tuple, (Node *) lfirst_node(TargetEntry, cell)->expr);
	return list_length(child->targetlist);
}

/*
 * Copies an expression, with the scan tuple's form of each column.  No child
 * delivers a key column that is compared with a constant.  It is added for EXPLAIN alone.
 */
static Node *
use_columns(Node *node, void *context)
{
	ScanTuple *tuple = context;

	if (node == NULL)
		return NULL;

	int32 position = IsA(node, Var) || IsA(node, PlaceHolderVar) ? column_position(tuple->columns, node) : -1;

	if (position >= 0)
		return copyObject(list_nth(tuple->columns, position));
	if (IsA(node, Var))
		return copyObject(add_column(tuple, node));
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
use_clauses(ScanTuple *tuple, List *clauses)
{
	return (List *) use_columns((Node *) extract_actual_clauses(clauses, false), tuple);
}

/* EXPLAIN shows the index's side on the left, as it does for an index scan. */
static List *
use_conditions(ScanTuple *tuple, const IndexKeys *keys)
{
	List *expressions = use_clauses(tuple, keys->conditions);

	for (int32 i = 0; i < list_length(expressions); i++)
	{
		const Expr *original = list_nth_node(RestrictInfo, keys->conditions, i)->clause;

		if (is_opclause(original) && get_leftop(original) == list_nth(keys->outer_keys, i))
			CommuteOpExpr(list_nth(expressions, i));
	}
	return expressions;
}

/* Returns the OIDs of the indexes.  A row of a partial one need not be tested for what its predicate says. */
static List *
prepare_table_children(const Probing *probing, const List *children)
{
	List *indexes = NIL;
	ListCell *cell;

	foreach (cell, probing->indexes)
	{
		const IndexOptInfo *index = lfirst(cell);
		Plan *scan =
			(Plan *) list_nth_node(SeqScan, children, FIRST_TABLE_CHILD + foreach_current_index(cell));
		List *implied = list_difference_ptr(index->rel->baserestrictinfo, probing_table_conditions(index));

		scan->qual = list_difference_ptr(scan->qual, extract_actual_clauses(implied, false));
		indexes = lappend_oid(indexes, index->indexoid);
	}
	return indexes;
}

/* Decides how far the node may go beyond fetching each outer row when it is asked for. */
static void
plan_outer_side(PlannerInfo *root, const JoinNodePath *node, List *children, JoinPlan *plan)
{
	const IndexKeys *keys = &node->probing->keys;
	Plan **outer = (Plan **) &lfirst(list_nth_cell(children, OUTER_CHILD));
	bool ordered = node->custom.path.pathkeys != NIL;
	Risk of_plan = risk_of_plan(root, *outer);
	Risk of_keys = risk_of_expressions(root, keys->outer_keys);
	Risk risk = Max(of_plan, of_keys);

	plan->reads_ahead = risk == RISK_NONE || (risk == RISK_OF_ERROR && query_reads_all(root, ordered));
	plan->may_stop_early = query_may_stop_early(root, ordered);
	plan->filter_parameter = NO_FILTER;
	if (risk == RISK_OF_SIDE_EFFECT)
		return;
	push_down_page_scans(root, outer);
	if (plan->type == JOIN_INNER || plan->type == JOIN_SEMI)
		plan->filter_parameter = push_down_filter(root, *outer, keys->outer_keys, &plan->filter_keys);
}

static int32
clamp_price(double price)
{
	return (int32) Min(price, PG_INT32_MAX);
}

/* The target may be empty here and be set later, to expressions over the columns that the join delivers. */
Plan *
join_make_plan(PlannerInfo *root, RelOptInfo *joined, CustomPath *path, List *target, List *clauses,
			   List *children)
{
	const JoinNodePath *node = (JoinNodePath *) path;
	const Probing *probing = node->probing;
	ScanTuple tuple = {.target = probing->target};
	CustomScan *scan = makeNode(CustomScan);
	JoinPlan plan = {
		.type = probing->type,
		.table = root->simple_rte_array[probing->inner->relid]->relid,
		.indexes = prepare_table_children(probing, children),
		.single_match = probing->single_match,
		.load_price = clamp_price(node->costs.load_price / 1000),
		.test_price = clamp_price(node->costs.test_price),
		.outer_key_types = list_copy(probing->keys.outer_key_types),
		.inner_key_types = list_copy(probing->keys.inner_key_types),
		.joining_keys = probing->keys.joining_keys,
	};

	plan_outer_side(root, node, children, &plan);
	plan.loads_at_once =
		node->costs.fits && !plan.may_stop_early && node->costs.probe_price > node->costs.load_price;
	plan.outer_columns = add_columns_of(&tuple, list_nth(children, OUTER_CHILD));
	plan.inner_columns = add_columns_of(&tuple, list_nth(children, INNER_CHILD));
	plan.outer_keys = (List *) use_columns((Node *) probing->keys.outer_keys, &tuple);
	plan.inner_keys = (List *) use_columns((Node *) probing->keys.inner_keys, &tuple);
	plan.conditions = use_conditions(&tuple, &probing->keys);
	plan.join_filter = use_clauses(&tuple, in_running_order(probing->join_filter));
	join_plan_store(&plan, scan);

	scan->scan.plan.qual = use_clauses(&tuple, in_running_order(probing->result_filter));
	scan->scan.plan.targetlist = target;
	scan->custom_scan_tlist = columns_as_target_list(tuple.columns);
	scan->flags = path->flags;
	scan->custom_plans = children;
	scan->methods = &join_node_methods;
	return &scan->scan.plan;
}
