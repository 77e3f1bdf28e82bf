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

/* The table that a result column comes from.  NULL if there is none that the caller may read. */
static JoinedTable *
note_source(Study *study, const Query *query, AttrNumber result_column)
{
	const TargetEntry *result = get_tle_by_resno(query->targetList, result_column);

	check_stack_depth();
	if (result == NULL)
		return NULL;

	const Var *column = (Var *) strip_implicit_coercions((Node *) result->expr);

	if (!IsA(column, Var) || column->varlevelsup != 0)
		return NULL;

	const RangeTblEntry *entry = rt_fetch(column->varno, query->rtable);

	if (entry->rtekind == RTE_SUBQUERY && entry->subquery != NULL)
		return note_source(study, entry->subquery, column->varattno);
	if (entry->rtekind == RTE_RELATION && caller_may_read(entry->relid, column->varattno))
		return note_table(study, entry->relid);
	return NULL;
}

void
note_subquery_column(Study *study, const RelOptInfo *subquery, Node *key)
{
	const Var *column = (Var *) strip_implicit_coercions(key);

	if (subquery->subroot == NULL || !IsA(column, Var))
		return;

	JoinedTable *joined = note_source(study, subquery->subroot->parse, column->varattno);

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
		JoinedTable *joined = note_source(study, castNode(Query, ((SubLink *) link)->subselect), 1);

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
