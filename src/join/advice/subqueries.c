/*
 * Finds the tables that the planner never brings to a join: those under NOT IN,
 * and those in a subquery that is planned by itself.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"

#include "join/advice/study.h"
#include "pg/base/compat.h"

static Node *
result_column(const Query *query, AttrNumber column)
{
	const TargetEntry *result = get_tle_by_resno(query->targetList, column);

	return result != NULL ? (Node *) result->expr : NULL;
}

/* The table that an expression of a query is a column of.  NULL if there is none that the caller may read. */
static JoinedTable *
note_source(Study *study, const Query *query, Node *expression)
{
	const Var *column = (Var *) strip_implicit_coercions(expression);

	check_stack_depth();
	if (column == NULL || !IsA(column, Var) || column->varlevelsup != 0)
		return NULL;

	const RangeTblEntry *entry = rt_fetch(column->varno, query->rtable);
	const List *grouped = grouped_expressions(entry);

	if (grouped != NIL)
		return note_source(study, query, list_nth(grouped, column->varattno - 1));
	if (entry->rtekind == RTE_SUBQUERY && entry->subquery != NULL)
		return note_source(study, entry->subquery, result_column(entry->subquery, column->varattno));
	if (entry->rtekind == RTE_RELATION && caller_may_read(entry->relid, column->varattno))
		return note_table(study, entry->relid);
	return NULL;
}

void
note_subquery_column(Study *study, const PlannerInfo *root, Node *key)
{
	const Var *column = (Var *) strip_implicit_coercions(key);
	ListCell *cell;

	if (column == NULL || !IsA(column, Var) || column->varattno <= 0)
		return;

	const RangeTblEntry *entry = root->simple_rte_array[column->varno];

	if (entry->rtekind == RTE_SUBQUERY && entry->inh)
	{
		/* The planner has made a list of the branches of a UNION ALL. */
		foreach (cell, root->append_rel_list)
		{
			const AppendRelInfo *branch = lfirst(cell);

			if (branch->parent_relid == (Index) column->varno)
				note_subquery_column(study, root, list_nth(branch->translated_vars, column->varattno - 1));
		}
		return;
	}

	JoinedTable *joined = note_source(study, root->parse, key);

	if (joined != NULL)
		joined->refusal = Max(joined->refusal, REFUSAL_NOT_A_TABLE);
}

static bool
is_link(const Node *node, SubLinkType type, const char *operator_name)
{
	const SubLink *link = (const SubLink *) node;

	/* IN has no operator's name. */
	return IsA(node, SubLink) && link->subLinkType == type &&
		   strcmp(link->operName != NIL ? strVal(llast(link->operName)) : "=", operator_name) == 0;
}

static bool
find_not_in(Node *node, void *study)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, find_not_in, study, 0);

	Node *link = is_notclause(node) ? (Node *) get_notclausearg(node) : node;

	if (link != node ? is_link(link, ANY_SUBLINK, "=") : is_link(link, ALL_SUBLINK, "<>"))
	{
		const Query *list = castNode(Query, ((SubLink *) link)->subselect);
		JoinedTable *joined = note_source(study, list, result_column(list, 1));

		if (joined != NULL)
			joined->under_not_in = true;
	}
	return expression_tree_walker(node, find_not_in, study);
}

void
note_not_in(Study *study, Query *query)
{
	find_not_in((Node *) query, study);
}
