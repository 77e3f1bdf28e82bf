/*
 * Judges the expressions that run below the join.  A leakproof function is one
 * that raises no error for any argument, so that mark tells the harmless ones.
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "join/plan/read_ahead.h"

static void
raise_to(Risk *risk, Risk level)
{
	*risk = Max(*risk, level);
}

static void
weigh(Risk *risk, void *expression)
{
	if (contain_volatile_functions(expression))
		raise_to(risk, RISK_OF_SIDE_EFFECT);
	else if (contain_leaked_vars(expression))
		raise_to(risk, RISK_OF_ERROR);
}

static void
weigh_clauses(Risk *risk, const List *clauses, Relids outer)
{
	ListCell *cell;

	foreach (cell, clauses)
	{
		RestrictInfo *clause = lfirst(cell);

		if (bms_is_subset(clause->required_relids, outer))
			weigh(risk, clause->clause);
	}
}

/* One WITH query can read another, so all that are in scope count. */
static void
weigh_with_queries(Risk *risk, const PlannerInfo *root)
{
	raise_to(risk, RISK_OF_ERROR);
	for (; root != NULL; root = root->parent_root)
		weigh(risk, root->parse->cteList);
}

static void
weigh_source(Risk *risk, const PlannerInfo *root, const RangeTblEntry *entry)
{
	switch (entry->rtekind)
	{
		case RTE_RELATION:
			if (entry->relkind == RELKIND_FOREIGN_TABLE)
				raise_to(risk, RISK_OF_ERROR);
			break;
		case RTE_FUNCTION:
			/* Unless it is called again for each row of something else, it runs to its end at once. */
			if (entry->lateral)
				weigh(risk, entry->functions);
			break;
		case RTE_VALUES:
			weigh(risk, entry->values_lists);
			break;
		case RTE_SUBQUERY:
			weigh(risk, entry->subquery);
			weigh_with_queries(risk, root);
			break;
		case RTE_CTE:
			weigh_with_queries(risk, root);
			break;
		case RTE_TABLEFUNC:
			weigh(risk, entry->tablefunc);
			break;
		default:
			break;
	}
}

/* The equalities of joins within the outer side are kept apart from its other clauses. */
static void
weigh_equalities(Risk *risk, const PlannerInfo *root, Relids outer)
{
	ListCell *cell;

	foreach (cell, root->eq_classes)
		weigh_clauses(risk, lfirst_node(EquivalenceClass, cell)->ec_sources, outer);
}

Risk
read_ahead_risk(PlannerInfo *root, const RelOptInfo *outer, List *keys)
{
	/* A partition has the clauses of its parent, under other names. */
	Relids members = IS_OTHER_REL(outer) ? bms_union(outer->relids, outer->top_parent_relids) : outer->relids;
	Risk risk = RISK_NONE;
	ListCell *cell;

	weigh(&risk, keys);
	for (int32 i = -1; (i = bms_next_member(members, i)) >= 0;)
	{
		const RelOptInfo *member = root->simple_rel_array[i];

		/* Outer joins are members too. */
		if (member == NULL)
			continue;
		weigh_source(&risk, root, root->simple_rte_array[i]);
		weigh_clauses(&risk, member->baserestrictinfo, members);
		weigh_clauses(&risk, member->joininfo, members);
	}
	weigh_equalities(&risk, root, members);
	foreach (cell, root->placeholder_list)
	{
		const PlaceHolderInfo *placeholder = lfirst(cell);

		if (bms_is_subset(placeholder->ph_eval_at, members))
			weigh(&risk, placeholder->ph_var->phexpr);
	}
	return risk;
}

bool
query_may_stop_early(const PlannerInfo *root, bool ordered)
{
	for (; root != NULL; root = root->parent_root)
	{
		const Query *query = root->parse;

		/* A plain aggregate, a sort and a hash table each take in all rows before they give out one. */
		if ((query->hasAggs && query->groupClause == NIL) || (root->query_pathkeys != NIL && !ordered))
			return false;
		if (root->tuple_fraction > 0 || query->limitCount != NULL)
			return true;
	}
	return false;
}
