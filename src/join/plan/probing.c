/*
 * Matches a join's clauses to the key columns of an index, and sorts the others.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "join/plan/probing.h"
#include "join/plan/risk.h"
#include "pg/base/compat.h"
#include "pg/types/key_type.h"

/* A clause read as "column = key". */
typedef struct Equality
{
	Node *column;
	Oid column_type;
	Node *key;
	Oid key_type;
} Equality;

/* The planner writes flag = true as flag, and flag = false as NOT flag. */
static bool
match_boolean(IndexOptInfo *index, int32 column, const RestrictInfo *condition, Equality *found)
{
	bool negated = is_notclause(condition->clause);
	Node *operand = (Node *) (negated ? get_notclausearg(condition->clause) : condition->clause);

	if (index->opcintype[column] != BOOLOID || !match_index_to_operand(operand, column, index))
		return false;
	*found = (Equality){operand, BOOLOID, makeBoolConst(!negated, false), BOOLOID};
	return true;
}

/* A join's clauses name the table that the query names, which may be a parent of the index's own. */
static bool
is_index_column(const JoinPair *pair, IndexOptInfo *index, int32 column, Node *operand, Relids relations)
{
	if (index->rel != pair->inner && bms_equal(relations, pair->inner->relids))
		operand = translate_to_descendant(pair->root, operand, index->rel, pair->inner);
	return match_index_to_operand(operand, column, index);
}

/* The key may use the given relations, and no others. */
static bool
match_equality(const JoinPair *pair, IndexOptInfo *index, int32 column, const RestrictInfo *condition,
			   Relids allowed, Equality *found)
{
	const OpExpr *equality = (OpExpr *) condition->clause;

	if (!is_opclause(equality) || list_length(equality->args) != 2)
		return false;

	Node *left = linitial(equality->args);
	Node *right = lsecond(equality->args);
	Oid operation;

	if (bms_is_subset(condition->right_relids, allowed) &&
		is_index_column(pair, index, column, left, condition->left_relids))
	{
		*found = (Equality){.column = left, .key = right};
		operation = equality->opno;
	}
	else if (bms_is_subset(condition->left_relids, allowed) &&
			 is_index_column(pair, index, column, right, condition->right_relids))
	{
		*found = (Equality){.column = right, .key = left};
		operation = get_commutator(equality->opno);
	}
	else
		return false;

	/* All deterministic collations agree on what is equal. */
	if (!op_in_opfamily(operation, index->opfamily[column]) ||
		(OidIsValid(equality->inputcollid) && !get_collation_isdeterministic(equality->inputcollid)))
		return false;
	op_input_types(operation, &found->column_type, &found->key_type);

	const KeyType *stored = key_type_find(index->opcintype[column]);
	const KeyType *inner = key_type_find(found->column_type);
	const KeyType *given = key_type_find(found->key_type);

	return stored != NULL && inner != NULL && given != NULL && stored->stored_as == given->stored_as &&
		   stored->stored_as == inner->stored_as;
}

/* Adds the first of the clauses that gives the column's key.  Those of a join may use its outer side. */
static Refusal
take_key(const JoinPair *pair, IndexOptInfo *index, int32 column, const List *clauses, bool joining,
		 IndexKeys *keys)
{
	Refusal refusal = REFUSAL_KEY_NOT_GIVEN;
	ListCell *cell;

	foreach (cell, clauses)
	{
		RestrictInfo *condition = lfirst(cell);
		Equality found;

		if (!match_equality(pair, index, column, condition, joining ? pair->outer->relids : NULL, &found) &&
			(joining || !match_boolean(index, column, condition, &found)))
			continue;

		/* A key is computed in several places, and only one would hear that a subplan's parameter changed. */
		if (pair->root->parent_root != NULL && contain_subplans(found.key))
		{
			refusal = REFUSAL_KEY_HAS_SUBPLAN;
			continue;
		}

		/* The index is searched before the table's security policies run. */
		if (!restriction_is_securely_promotable(condition, index->rel))
		{
			refusal = REFUSAL_KEY_NOT_LEAKPROOF;
			continue;
		}
		keys->conditions = lappend(keys->conditions, condition);
		keys->outer_keys = lappend(keys->outer_keys, found.key);
		keys->outer_key_types = lappend_oid(keys->outer_key_types, found.key_type);
		keys->inner_keys = lappend(keys->inner_keys, joining ? found.column : found.key);
		keys->inner_key_types =
			lappend_oid(keys->inner_key_types, joining ? found.column_type : found.key_type);
		keys->joining_keys |= (uint32) joining << column;
		return REFUSAL_NONE;
	}
	return refusal;
}

static Refusal
find_keys(const JoinPair *pair, IndexOptInfo *index, const List *join_clauses, IndexKeys *keys)
{
	*keys = (IndexKeys){0};
	if (index->indpred != NIL && !index->predOK)
		return REFUSAL_PREDICATE;
	for (int32 column = 0; column < index->nkeycolumns; column++)
	{
		Refusal refusal = take_key(pair, index, column, join_clauses, true, keys);

		if (refusal != REFUSAL_NONE &&
			take_key(pair, index, column, index->rel->baserestrictinfo, false, keys) != REFUSAL_NONE)
			return refusal;
	}
	return keys->joining_keys != 0 ? REFUSAL_NONE : REFUSAL_ONLY_CONSTANTS;
}

/* An index of another partition in which a row's word is the same as in the first one's, or NULL. */
static IndexOptInfo *
find_like_index(const JoinPair *pair, const Probing *probing, const RelOptInfo *table)
{
	const IndexOptInfo *first = linitial(probing->indexes);
	ListCell *cell;

	foreach (cell, table->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		IndexKeys keys;

		if (index_is_ours(index) && index->hypothetical == first->hypothetical &&
			find_keys(pair, index, probing->join_filter, &keys) == REFUSAL_NONE &&
			equal(keys.outer_keys, probing->keys.outer_keys) &&
			equal(keys.inner_keys, probing->keys.inner_keys) &&
			equal(keys.outer_key_types, probing->keys.outer_key_types))
			return index;
	}
	return NULL;
}

Refusal
probing_find(const JoinPair *pair, const InnerScan *scan, IndexOptInfo *index, Probing *probing)
{
	ListCell *cell;

	*probing = (Probing){
		.type = pair->type,
		.inner = pair->inner,
		.scan = *scan,
		.indexes = list_make1(index),
		.single_match = pair->extra->inner_unique || pair->type == JOIN_SEMI || pair->type == JOIN_ANTI,
		.target = list_copy(pair->joined->reltarget->exprs),
	};
	foreach (cell, pair->extra->restrictlist)
	{
		RestrictInfo *clause = lfirst(cell);

		if (IS_OUTER_JOIN(pair->type) && RINFO_IS_PUSHED_DOWN(clause, pair->joined->relids))
			probing->result_filter = lappend(probing->result_filter, clause);
		else
			probing->join_filter = lappend(probing->join_filter, clause);
	}

	Refusal refusal = find_keys(pair, index, probing->join_filter, &probing->keys);

	if (refusal != REFUSAL_NONE)
		return refusal;
	if (risk_of_expressions(pair->root, probing->keys.outer_keys) == RISK_OF_SIDE_EFFECT)
		return REFUSAL_VOLATILE;
	for_each_from (cell, scan->tables, 1)
	{
		IndexOptInfo *like = find_like_index(pair, probing, lfirst(cell));

		if (like == NULL)
			return REFUSAL_PARTITION_LACKS_INDEX;
		probing->indexes = lappend(probing->indexes, like);
	}
	foreach (cell, probing->keys.conditions)
		if (probing->keys.joining_keys >> foreach_current_index(cell) & 1)
			probing->joining_conditions = lappend(probing->joining_conditions, lfirst(cell));
	foreach (cell, probing->joining_conditions)
		probing->join_filter = list_delete_ptr(probing->join_filter, lfirst(cell));
	return REFUSAL_NONE;
}

void
probing_free(Probing *probing)
{
	const IndexKeys *keys = &probing->keys;
	List *lists[] = {
		keys->conditions,	   keys->outer_keys,	  keys->outer_key_types, keys->inner_keys,
		keys->inner_key_types, probing->indexes,	  probing->target,		 probing->joining_conditions,
		probing->join_filter,  probing->result_filter};

	for (Size i = 0; i < lengthof(lists); i++)
		list_free(lists[i]);
	pfree(probing);
}

/* The planner fills in indrestrictinfo, less what the predicate implies, when it sets predOK. */
List *
probing_table_conditions(const IndexOptInfo *index)
{
	return index->indpred != NIL && index->predOK ? index->indrestrictinfo : index->rel->baserestrictinfo;
}

static void
add_columns(const List *clauses, Index table, Bitmapset **columns)
{
	ListCell *cell;

	foreach (cell, clauses)
		pull_varattnos((Node *) lfirst_node(RestrictInfo, cell)->clause, table, columns);
}

Bitmapset *
probing_missing_columns(const Probing *probing, const IndexOptInfo *index)
{
	const RelOptInfo *table = index->rel;
	Bitmapset *of_inner = NULL;
	Bitmapset *needed = NULL;
	ListCell *inner_column;
	ListCell *column;

	if (probing->type != JOIN_ANTI)
		pull_varattnos((Node *) probing->target, probing->inner->relid, &of_inner);
	add_columns(probing->join_filter, probing->inner->relid, &of_inner);
	add_columns(probing->result_filter, probing->inner->relid, &of_inner);

	/* A partition numbers its columns in its own way, but delivers them in its parent's order. */
	forboth (inner_column, probing->inner->reltarget->exprs, column, table->reltarget->exprs)
	{
		const Var *plain = lfirst(inner_column);

		if (!IsA(plain, Var) || bms_is_member(plain->varattno - FirstLowInvalidHeapAttributeNumber, of_inner))
			pull_varattnos(lfirst(column), table->relid, &needed);
	}
	add_columns(probing_table_conditions(index), table->relid, &needed);
	for (int32 i = 0; i < index->ncolumns; i++)
		if (index->indexkeys[i] > 0)
			needed = bms_del_member(needed, index->indexkeys[i] - FirstLowInvalidHeapAttributeNumber);
	return needed;
}
