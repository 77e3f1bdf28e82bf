/*
 * Matches a join's clauses to the key columns of an index, and sorts the others.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "join/plan/probing.h"
#include "pg/types/key_type.h"

static void
add_key(Probing *probing, RestrictInfo *condition, Node *key, Oid type)
{
	probing->keys = lappend(probing->keys, key);
	probing->key_types = lappend_oid(probing->key_types, type);
	probing->conditions = lappend(probing->conditions, condition);
}

/* The planner writes flag = true as flag, and flag = false as NOT flag. */
static bool
match_boolean(Probing *probing, int32 column, RestrictInfo *condition)
{
	bool negated = is_notclause(condition->clause);
	Expr *operand = negated ? get_notclausearg(condition->clause) : condition->clause;

	if (probing->index->opcintype[column] != BOOLOID ||
		!match_index_to_operand((Node *) operand, column, probing->index))
		return false;
	add_key(probing, condition, makeBoolConst(!negated, false), BOOLOID);
	return true;
}

static bool
match_equality(Probing *probing, int32 column, RestrictInfo *condition, Relids outer)
{
	IndexOptInfo *index = probing->index;
	OpExpr *equality = (OpExpr *) condition->clause;

	if (!is_opclause(equality) || list_length(equality->args) != 2)
		return false;

	Node *key = lsecond(equality->args);
	Relids key_relations = condition->right_relids;
	Oid operation = equality->opno;

	if (!match_index_to_operand(linitial(equality->args), column, index))
	{
		if (!match_index_to_operand(key, column, index))
			return false;
		key = linitial(equality->args);
		key_relations = condition->left_relids;
		operation = get_commutator(operation);
	}
	if (!bms_is_subset(key_relations, outer) || !op_in_opfamily(operation, index->opfamily[column]))
		return false;

	/* All deterministic collations agree on what is equal. */
	if (OidIsValid(equality->inputcollid) && !get_collation_isdeterministic(equality->inputcollid))
		return false;

	Oid column_type;
	Oid key_type;

	op_input_types(operation, &column_type, &key_type);

	const KeyType *stored = key_type_find(index->opcintype[column]);
	const KeyType *given = key_type_find(key_type);

	if (stored == NULL || given == NULL || stored->stored_as != given->stored_as)
		return false;
	add_key(probing, condition, key, key_type);
	return true;
}

/* Moves the first clause that gives the column's key out of the list. */
static bool
take_key(Probing *probing, int32 column, List **clauses, Relids outer)
{
	ListCell *cell;

	foreach (cell, *clauses)
	{
		RestrictInfo *condition = lfirst(cell);

		/* A key's clause runs before the table's security policies. */
		if (restriction_is_securely_promotable(condition, probing->index->rel) &&
			(match_equality(probing, column, condition, outer) || match_boolean(probing, column, condition)))
		{
			*clauses = foreach_delete_current(*clauses, cell);
			return true;
		}
	}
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

/*
 * A placeholder is an expression that must be computed at a certain place in
 * the plan.  The node has no place for those of the inner table, and in an outer
 * join a column would have to appear both before and after it is made null.
 */
static bool
can_compute_placeholders(const Probing *probing, const RelOptInfo *outer)
{
	ListCell *cell;

	foreach (cell, probing->index->rel->reltarget->exprs)
		if (!IsA(lfirst(cell), Var))
			return false;
	if (!IS_OUTER_JOIN(probing->type))
		return true;
	foreach (cell, probing->target)
	{
		const Node *expression = lfirst(cell);
		bool supplied = IsA(expression, Var);
		ListCell *source;

		foreach (source, outer->reltarget->exprs)
			supplied = supplied || (IsA(expression, PlaceHolderVar) && IsA(lfirst(source), PlaceHolderVar) &&
									((const PlaceHolderVar *) expression)->phid ==
										lfirst_node(PlaceHolderVar, source)->phid);
		if (!supplied)
			return false;
	}
	return true;
}

static void
add_columns(const Probing *probing, const List *clauses, Bitmapset **columns)
{
	ListCell *cell;

	foreach (cell, clauses)
		pull_varattnos((Node *) lfirst_node(RestrictInfo, cell)->clause, probing->index->rel->relid, columns);
}

/* Sets covered.  False if the join needs a system column or the whole row. */
static bool
check_columns(Probing *probing)
{
	const IndexOptInfo *index = probing->index;
	Bitmapset *needed = NULL;

	pull_varattnos((Node *) probing->target, index->rel->relid, &needed);
	add_columns(probing, probing->inner_filter, &needed);
	add_columns(probing, probing->join_filter, &needed);
	add_columns(probing, probing->result_filter, &needed);

	Bitmapset *lacking = bms_copy(needed);

	for (int32 i = 0; i < index->ncolumns; i++)
		if (index->indexkeys[i] > 0)
			lacking = bms_del_member(lacking, index->indexkeys[i] - FirstLowInvalidHeapAttributeNumber);
	probing->covered = index->canreturn[0] && bms_is_empty(lacking);
	add_columns(probing, probing->conditions, &needed);
	return bms_next_member(needed, -1) + FirstLowInvalidHeapAttributeNumber > 0;
}

Probing *
probing_find(RelOptInfo *joined, RelOptInfo *outer, IndexOptInfo *index, JoinType type,
			 const JoinPathExtraData *extra)
{
	if (has_pseudoconstant(extra->restrictlist) || has_pseudoconstant(index->rel->baserestrictinfo))
		return NULL;

	Probing *probing = palloc(sizeof(Probing));
	bool has_join_key = false;
	ListCell *cell;

	*probing = (Probing){
		.joined = joined,
		.index = index,
		.type = type,
		.single_match = extra->inner_unique || type == JOIN_SEMI || type == JOIN_ANTI,
		.target = list_copy(joined->reltarget->exprs),
		.inner_filter = list_copy(index->indrestrictinfo),
	};
	foreach (cell, extra->restrictlist)
	{
		RestrictInfo *clause = lfirst(cell);

		if (IS_OUTER_JOIN(type) && RINFO_IS_PUSHED_DOWN(clause, joined->relids))
			probing->result_filter = lappend(probing->result_filter, clause);
		else
			probing->join_filter = lappend(probing->join_filter, clause);
	}

	/* The table's conditions run for each match, not for each of its rows. */
	if (contain_volatile_functions((Node *) probing->inner_filter))
		return NULL;
	for (int32 column = 0; column < index->nkeycolumns; column++)
	{
		if (take_key(probing, column, &probing->join_filter, outer->relids))
			has_join_key = true;
		else if (!take_key(probing, column, &probing->inner_filter, NULL))
			return NULL;
	}
	return has_join_key && can_compute_placeholders(probing, outer) && check_columns(probing) ? probing
																							  : NULL;
}
