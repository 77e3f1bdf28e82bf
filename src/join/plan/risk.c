/*
 * Judges expressions, and the plans that run below a join.  A leakproof function
 * is one that raises no error for any argument, so that mark tells the harmless ones.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "join/base/plans.h"
#include "join/plan/risk.h"

typedef struct Judgement
{
	PlannerInfo *root;
	Risk risk;
	Bitmapset *weighed_subplans;
} Judgement;

static void weigh_plan(Judgement *judgement, const Plan *plan);

static void
raise_to(Judgement *judgement, Risk risk)
{
	judgement->risk = Max(judgement->risk, risk);
}

/* Each only once, since the ways to a WITH query can double with each one that is built on it. */
static void
weigh_subplan(Judgement *judgement, int32 id)
{
	if (bms_is_member(id, judgement->weighed_subplans))
		return;
	judgement->weighed_subplans = bms_add_member(judgement->weighed_subplans, id);
	weigh_plan(judgement, list_nth(judgement->root->glob->subplans, id - 1));
}

/*
 * Weighs the subplans of an expression, and puts it in the form that
 * contain_leaked_vars knows: whatever can differ from row to row is a Var.
 */
static Node *
expose_inputs(Node *node, void *context)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, TargetEntry))
		return expose_inputs((Node *) ((TargetEntry *) node)->expr, context);
	if (IsA(node, PlaceHolderVar))
		return expose_inputs((Node *) ((PlaceHolderVar *) node)->phexpr, context);
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		return (Node *) makeVar(1, 1, exprType(node), exprTypmod(node), exprCollation(node), 0);
	if (IsA(node, SubPlan))
		weigh_subplan(context, ((SubPlan *) node)->plan_id);
	return expression_tree_mutator(node, expose_inputs, context);
}

/* Most expressions are columns or constants, and a VALUES list can have very many. */
static void
weigh(Judgement *judgement, void *expression)
{
	Node *node = expression;
	ListCell *cell;

	if (node == NULL || IsA(node, Var) || IsA(node, Const))
		return;
	if (IsA(node, List))
	{
		foreach (cell, (List *) node)
			weigh(judgement, lfirst(cell));
	}
	else if (IsA(node, TargetEntry))
		weigh(judgement, ((TargetEntry *) node)->expr);
	else if (contain_volatile_functions(node))
		raise_to(judgement, RISK_OF_SIDE_EFFECT);
	else if (contain_leaked_vars(expose_inputs(node, judgement)))
		raise_to(judgement, RISK_OF_ERROR);
}

static void
weigh_plans(Judgement *judgement, const List *plans)
{
	ListCell *cell;

	foreach (cell, plans)
		weigh_plan(judgement, lfirst(cell));
}

/* Unless a function is called again with other parameters, it runs to its end for the first row. */
static void
weigh_functions(Judgement *judgement, const FunctionScan *scan)
{
	ListCell *cell;

	foreach (cell, scan->functions)
	{
		Node *call = lfirst_node(RangeTblFunction, cell)->funcexpr;

		if (contain_var_clause(expose_inputs(call, judgement)))
			weigh(judgement, call);
	}
}

/* Loading runs a join's inner side for all rows, as a hash join does, and it has no side effects. */
static void
weigh_custom_scan(Judgement *judgement, const CustomScan *scan)
{
	weigh(judgement, scan->custom_exprs);
	if (scan->methods == &join_node_methods)
		weigh_plan(judgement, list_nth(scan->custom_plans, OUTER_CHILD));
	else if (scan->methods != &scan_node_methods)
	{
		raise_to(judgement, RISK_OF_ERROR);
		weigh_plans(judgement, scan->custom_plans);
	}
}

/* What a node has besides its target list, its qual and its two usual children. */
static void
weigh_particulars(Judgement *judgement, const Plan *plan)
{
	switch (nodeTag(plan))
	{
		case T_SeqScan:
		case T_BitmapIndexScan:
		case T_BitmapAnd:
		case T_BitmapOr:
		case T_NamedTuplestoreScan:
		case T_WorkTableScan:
		case T_Hash:
		case T_Material:
		case T_Memoize:
		case T_Sort:
		case T_IncrementalSort:
		case T_Unique:
		case T_Gather:
		case T_GatherMerge:
			break;
		case T_IndexScan:
			weigh(judgement, ((const IndexScan *) plan)->indexqualorig);
			weigh(judgement, ((const IndexScan *) plan)->indexorderbyorig);
			break;
		case T_IndexOnlyScan:
			weigh(judgement, ((const IndexOnlyScan *) plan)->indexqual);
			weigh(judgement, ((const IndexOnlyScan *) plan)->indexorderby);
			break;
		case T_BitmapHeapScan:
			weigh(judgement, ((const BitmapHeapScan *) plan)->bitmapqualorig);
			break;
		case T_TidScan:
			weigh(judgement, ((const TidScan *) plan)->tidquals);
			break;
		case T_TidRangeScan:
			weigh(judgement, ((const TidRangeScan *) plan)->tidrangequals);
			break;
		case T_SampleScan:
			weigh(judgement, ((const SampleScan *) plan)->tablesample->args);
			weigh(judgement, ((const SampleScan *) plan)->tablesample->repeatable);
			break;
		case T_ValuesScan:
			weigh(judgement, ((const ValuesScan *) plan)->values_lists);
			break;
		case T_FunctionScan:
			weigh_functions(judgement, (const FunctionScan *) plan);
			break;
		case T_TableFuncScan:
			weigh(judgement, ((const TableFuncScan *) plan)->tablefunc);
			break;
		case T_SubqueryScan:
			weigh_plan(judgement, ((const SubqueryScan *) plan)->subplan);
			break;
		case T_CteScan:
			weigh_subplan(judgement, ((const CteScan *) plan)->ctePlanId);
			break;
		case T_CustomScan:
			weigh_custom_scan(judgement, (const CustomScan *) plan);
			break;
		case T_ForeignScan:
			raise_to(judgement, RISK_OF_ERROR);
			weigh(judgement, ((const ForeignScan *) plan)->fdw_exprs);
			break;
		case T_Result:
			weigh(judgement, ((const Result *) plan)->resconstantqual);
			break;
		case T_Append:
			weigh_plans(judgement, ((const Append *) plan)->appendplans);
			break;
		case T_MergeAppend:
			weigh_plans(judgement, ((const MergeAppend *) plan)->mergeplans);
			break;
		case T_NestLoop:
			weigh(judgement, ((const Join *) plan)->joinqual);
			break;
		case T_HashJoin:
			weigh(judgement, ((const Join *) plan)->joinqual);
			weigh(judgement, ((const HashJoin *) plan)->hashclauses);
			break;
		case T_MergeJoin:
			weigh(judgement, ((const Join *) plan)->joinqual);
			weigh(judgement, ((const MergeJoin *) plan)->mergeclauses);
			break;
		case T_Limit:
			weigh(judgement, ((const Limit *) plan)->limitOffset);
			weigh(judgement, ((const Limit *) plan)->limitCount);
			break;
		case T_Agg:
		case T_Group:
		case T_WindowAgg:
		case T_SetOp:
		case T_ProjectSet:
		case T_RecursiveUnion:
			raise_to(judgement, RISK_OF_ERROR);
			break;
		default:
			/* Row locks, writes, and any node that a later version of PostgreSQL brings. */
			raise_to(judgement, RISK_OF_SIDE_EFFECT);
			break;
	}
}

static void
weigh_plan(Judgement *judgement, const Plan *plan)
{
	if (plan == NULL || judgement->risk == RISK_OF_SIDE_EFFECT)
		return;
	check_stack_depth();

	ListCell *cell;

	foreach (cell, plan->initPlan)
		weigh_subplan(judgement, lfirst_node(SubPlan, cell)->plan_id);
	weigh(judgement, plan->targetlist);
	weigh(judgement, plan->qual);
	weigh_particulars(judgement, plan);
	weigh_plan(judgement, plan->lefttree);
	weigh_plan(judgement, plan->righttree);
}

Risk
risk_of_expressions(PlannerInfo *root, List *expressions)
{
	Judgement judgement = {.root = root};

	weigh(&judgement, expressions);
	return judgement.risk;
}

Risk
risk_of_clauses(PlannerInfo *root, const List *restrict_infos)
{
	Judgement judgement = {.root = root};
	ListCell *cell;

	foreach (cell, restrict_infos)
		weigh(&judgement, lfirst_node(RestrictInfo, cell)->clause);
	return judgement.risk;
}

Risk
risk_of_plan(PlannerInfo *root, const Plan *plan)
{
	Judgement judgement = {.root = root};

	weigh_plan(&judgement, plan);
	return judgement.risk;
}

/*
 * Only the join's own query level counts.  Whatever reads that level's rows can
 * stop unseen: a client, SELECT INTO, or a window's run condition.
 */
bool
query_reads_all(const PlannerInfo *root, bool ordered)
{
	const Query *query = root->parse;

	/* A plain aggregate, a sort and a hash table each take in all rows before they give out one. */
	return query->commandType != CMD_SELECT || (query->hasAggs && query->groupClause == NIL) ||
		   (root->query_pathkeys != NIL && !ordered);
}

bool
query_may_stop_early(const PlannerInfo *root, bool ordered)
{
	for (; root != NULL && !query_reads_all(root, ordered); root = root->parent_root)
		if (root->tuple_fraction > 0 || root->parse->limitCount != NULL)
			return true;
	return false;
}
