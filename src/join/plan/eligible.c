/*
 * Declines each pair for which the node could not give exactly the rows of
 * PostgreSQL's own joins, both loaded and probing, so that no later step has to fail.
 * Every join of every query comes here, so the cheap tests go first.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/paths.h"

#include "index/index.h"
#include "join/base/settings.h"
#include "join/plan/eligible.h"
#include "join/plan/risk.h"

/* With fewer rows on each side, planning the node takes longer than a hash join runs. */
#define MIN_ROWS 16

bool
index_is_ours(const IndexOptInfo *index)
{
	return index->amcostestimate == detmphf_cost_estimate;
}

/* Whoever leaves one method of joining on has asked for it, as the hints of pg_hint_plan do. */
static bool
settings_allow_node(void)
{
	return join_enabled && (int32) enable_hashjoin + enable_mergejoin + enable_nestloop != 1 &&
		   (enable_indexscan || enable_indexonlyscan);
}

/* Each worker runs all of the inner plan, so one that gathers is of no use. */
static Path *
cheapest_serial_path(const RelOptInfo *relation)
{
	ListCell *cell;

	foreach (cell, relation->pathlist)
	{
		Path *path = lfirst(cell);

		if (path->param_info == NULL && !IsA(path, GatherPath) && !IsA(path, GatherMergePath))
			return path;
	}
	return NULL;
}

/*
 * Lists the tables that a path reads.  False unless it is PostgreSQL's own scan
 * of each, once, since only then does a table's index lead to the same rows.
 */
static bool
list_tables(const PlannerInfo *root, const Path *path, List **tables)
{
	if (!IS_SIMPLE_REL(path->parent))
		return false;

	const RangeTblEntry *entry = root->simple_rte_array[path->parent->relid];
	const List *parts;
	ListCell *cell;

	switch (path->pathtype)
	{
		case T_SeqScan:
		case T_IndexScan:
		case T_IndexOnlyScan:
		case T_BitmapHeapScan:
		case T_TidScan:
		case T_TidRangeScan:
			if (entry->inh || list_member_ptr(*tables, path->parent))
				return false;
			*tables = lappend(*tables, path->parent);
			return true;
		case T_Append:
			parts = ((const AppendPath *) path)->subpaths;
			break;
		case T_MergeAppend:
			parts = ((const MergeAppendPath *) path)->subpaths;
			break;
		default:
			return false;
	}
	foreach (cell, parts)
		if (!list_tables(root, lfirst(cell), tables))
			return false;
	return entry->inh;
}

static bool
has_our_index(const RelOptInfo *table)
{
	ListCell *cell;

	foreach (cell, table->indexlist)
		if (index_is_ours(lfirst(cell)))
			return true;
	return false;
}

/* Such a clause has to be tested once, before anything else runs. */
static bool
has_pseudoconstant(const List *clauses)
{
	ListCell *cell;

	foreach (cell, clauses)
		if (lfirst_node(RestrictInfo, cell)->pseudoconstant)
			return true;
	return false;
}

static Refusal
check_tables(const JoinPair *pair, const InnerScan *scan)
{
	ListCell *cell;

	foreach (cell, scan->tables)
	{
		const RelOptInfo *table = lfirst(cell);

		if (!has_our_index(table))
			return REFUSAL_NO_INDEX;
		if (has_pseudoconstant(table->baserestrictinfo))
			return REFUSAL_ONE_TIME_CONDITION;
	}

	if (enable_hashjoin && pair->outer->rows < MIN_ROWS && pair->inner->tuples < MIN_ROWS)
		return REFUSAL_FEW_ROWS;

	/* Probing runs these for each match, and loading for each row.  Partitions have the same ones. */
	if (risk_of_clauses(pair->root, pair->inner->baserestrictinfo) == RISK_OF_SIDE_EFFECT ||
		risk_of_expressions(pair->root, pair->inner->reltarget->exprs) == RISK_OF_SIDE_EFFECT)
		return REFUSAL_VOLATILE;
	return has_pseudoconstant(pair->extra->restrictlist) ? REFUSAL_ONE_TIME_CONDITION : REFUSAL_NONE;
}

/*
 * A scan tuple cannot have these two kinds of column.  The row identity of a
 * partitioned target is a column of no table.  EXPLAIN finds the fields of a
 * subquery's record only by way of the server's own nodes.
 */
static bool
find_impossible_column(Node *node, void *context)
{
	Refusal *refusal = context;

	if (node == NULL)
		return false;
	if (!IsA(node, Var))
		return expression_tree_walker(node, find_impossible_column, context);

	const Var *column = (Var *) node;

	if (column->varno == ROWID_VAR)
		*refusal = REFUSAL_PARTITIONED_TARGET;
	else if (column->vartype == RECORDOID && column->varattno != InvalidAttrNumber)
		*refusal = REFUSAL_ANONYMOUS_RECORD;
	return *refusal != REFUSAL_NONE;
}

static bool
supplies_placeholder(const RelOptInfo *side, const PlaceHolderVar *wanted)
{
	ListCell *cell;

	foreach (cell, side->reltarget->exprs)
		if (IsA(lfirst(cell), PlaceHolderVar) && lfirst_node(PlaceHolderVar, cell)->phid == wanted->phid)
			return true;
	return false;
}

/*
 * A placeholder is an expression that must be computed at a certain place in the
 * plan.  For an outer join to compute one itself, the scan tuple would need a
 * column both before and after it is made null.
 */
static Refusal
check_columns(const JoinPair *pair)
{
	Refusal refusal = REFUSAL_NONE;
	ListCell *cell;

	if (find_impossible_column((Node *) pair->outer->reltarget->exprs, &refusal) ||
		find_impossible_column((Node *) pair->inner->reltarget->exprs, &refusal) ||
		!IS_OUTER_JOIN(pair->type))
		return refusal;
	foreach (cell, pair->joined->reltarget->exprs)
	{
		const PlaceHolderVar *column = lfirst(cell);

		if (!IsA(column, Var) &&
			!(IsA(column, PlaceHolderVar) &&
			  (supplies_placeholder(pair->outer, column) || supplies_placeholder(pair->inner, column))))
			return REFUSAL_PLACEHOLDER;
	}
	return REFUSAL_NONE;
}

Refusal
pair_check(const JoinPair *pair, InnerScan *scan)
{
	RelOptInfo *inner = pair->inner;

	*scan = (InnerScan){0};
	if (!IS_SIMPLE_REL(inner) || inner->rtekind != RTE_RELATION)
		return REFUSAL_NOT_A_TABLE;
	if (!settings_allow_node())
		return REFUSAL_SETTINGS;
	if (pair->type != JOIN_INNER && pair->type != JOIN_LEFT && pair->type != JOIN_SEMI &&
		pair->type != JOIN_ANTI)
		return REFUSAL_JOIN_TYPE;

	/* The node takes no parameters from an enclosing nested loop. */
	if (!bms_is_empty(pair->joined->lateral_relids) || !bms_is_empty(inner->lateral_relids) ||
		!bms_is_empty(pair->outer->lateral_relids))
		return REFUSAL_LATERAL;

	/* The planner keeps no record of the conditions that proved it so. */
	if (IS_DUMMY_REL(inner))
		return REFUSAL_EMPTY_TABLE;
	scan->path = cheapest_serial_path(inner);
	if (scan->path == NULL || !list_tables(pair->root, scan->path, &scan->tables) || scan->tables == NIL)
		return REFUSAL_OTHER_SCAN;

	Refusal refusal = check_tables(pair, scan);

	return refusal != REFUSAL_NONE ? refusal : check_columns(pair);
}
