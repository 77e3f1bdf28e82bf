/*
 * Lays out the scan node's tuple, and picks the conditions that it can test in place.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/typcache.h"

#include "join/base/plans.h"
#include "join/plan/columns.h"
#include "join/plan/scan_plan.h"

/* Fewer are read before the node has paid for its start. */
#define MIN_PAGES 4

static bool
is_heap(Oid table)
{
	Relation relation = table_open(table, NoLock);
	bool heap = relation->rd_tableam == GetHeapamTableAmRoutine();

	table_close(relation, NoLock);
	return heap;
}

static bool
is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

/* Whether the two types are ordered as the signed integers in which they are stored. */
static bool
compare_as_integers(Oid a, Oid b)
{
	if (is_integer(a) && is_integer(b))
		return true;
	return a == b && (a == DATEOID || a == TIMESTAMPOID || a == TIMESTAMPTZOID);
}

/* Adds the clause to the comparisons if it is one.  These raise no error, so they may run before a policy. */
static bool
take_comparison(Expr *clause, ScanPlan *plan)
{
	if (!is_opclause(clause) || list_length(((OpExpr *) clause)->args) != 2)
		return false;

	bool commuted = IsA(get_leftop(clause), Const);
	const Var *column = as_plain_column(commuted ? get_rightop(clause) : get_leftop(clause));
	const Const *constant = (Const *) (commuted ? get_leftop(clause) : get_rightop(clause));

	if (column == NULL || !IsA(constant, Const) || constant->constisnull || !constant->constbyval)
		return false;

	Oid operation = commuted ? get_commutator(((OpExpr *) clause)->opno) : ((OpExpr *) clause)->opno;
	Oid type = getBaseType(column->vartype);

	if (!OidIsValid(operation) || !compare_as_integers(type, constant->consttype) || !get_typbyval(type))
		return false;

	Oid left;
	Oid right;
	int32 strategy =
		get_op_opfamily_strategy(operation, lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf);

	op_input_types(operation, &left, &right);
	if (strategy == InvalidStrategy || left != type || right != constant->consttype)
		return false;

	OpExpr *comparison = copyObject((OpExpr *) clause);

	if (commuted)
		CommuteOpExpr(comparison);
	plan->comparisons = lappend(plan->comparisons, comparison);
	plan->strategies = lappend_int(plan->strategies, strategy);
	return true;
}

/* To spare itself a projection, the Seq Scan may deliver all columns of the table. */
static List *
narrowed(const RelOptInfo *table, List *target)
{
	List *columns = NIL;
	ListCell *cell;

	foreach (cell, target)
	{
		Node *column = (Node *) lfirst_node(TargetEntry, cell)->expr;

		if (!IsA(column, Var))
			return target;
		if (column_position(table->reltarget->exprs, column) >= 0)
			columns = lappend(columns, column);
	}
	return columns_as_target_list(columns);
}

/* The columns that the expressions use, in order.  False if one is the whole row, or of another table. */
static bool
list_columns(Index table, List *expressions, List **columns)
{
	ListCell *cell;

	foreach (cell, pull_var_clause((Node *) expressions, PVC_RECURSE_PLACEHOLDERS))
	{
		Var *column = lfirst(cell);

		if (column->varattno == InvalidAttrNumber || (Index) column->varno != table)
			return false;
		if (column_position(*columns, (Node *) column) < 0)
			*columns = lappend(*columns, column);
	}
	return true;
}

Plan *
scan_make_plan(PlannerInfo *root, SeqScan *original, bool may_narrow)
{
	Scan *scan = (Scan *) original;
	const RelOptInfo *table = find_base_rel(root, (int32) scan->scanrelid);
	List *target = may_narrow ? narrowed(table, scan->plan.targetlist) : scan->plan.targetlist;
	List *columns = NIL;

	if (table->pages < MIN_PAGES || !is_heap(root->simple_rte_array[scan->scanrelid]->relid) ||
		!list_columns(scan->scanrelid, list_make2(target, scan->plan.qual), &columns) || columns == NIL)
		return &scan->plan;

	CustomScan *node = makeNode(CustomScan);
	ScanPlan plan = {0};
	ListCell *cell;

	foreach (cell, scan->plan.qual)
		if (!take_comparison(lfirst(cell), &plan))
			plan.conditions = lappend(plan.conditions, copyObject(lfirst(cell)));
	scan_plan_store(&plan, node);

	node->scan = *scan;
	NodeSetTag(node, T_CustomScan);
	node->scan.plan.targetlist = target;
	node->scan.plan.qual = NIL;
	node->custom_scan_tlist = columns_as_target_list(columns);
	node->custom_relids = bms_make_singleton((int32) scan->scanrelid);
	node->custom_plans = list_make1(original);
	node->methods = &scan_node_methods;

	scan->plan.targetlist = copyObject(target);
	scan->plan.parallel_aware = false;
	scan->plan.initPlan = NIL;
	return &node->scan.plan;
}
