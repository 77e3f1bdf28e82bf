/*
 * Notes the join's decisions, for the tables that the caller may read.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_namespace.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"

#include "index/plan.h"
#include "join/advice/study.h"
#include "pg/base/compat.h"

/* Column 0 stands for the whole row. */
bool
caller_may_read(Oid table, AttrNumber column)
{
	Oid role = GetUserId();

	return schema_aclcheck(get_rel_namespace(table), role, ACL_USAGE) == ACLCHECK_OK &&
		   (pg_class_aclcheck(table, role, ACL_SELECT) == ACLCHECK_OK ||
			(column != 0 && pg_attribute_aclcheck(table, column, role, ACL_SELECT) == ACLCHECK_OK));
}

static bool
caller_may_read_keys(Oid table, Index relation, List *keys)
{
	Bitmapset *columns = NULL;

	pull_varattnos((Node *) keys, relation, &columns);
	for (int32 i = -1; (i = bms_next_member(columns, i)) >= 0;)
		if (!caller_may_read(table, (AttrNumber) (i + FirstLowInvalidHeapAttributeNumber)))
			return false;
	return columns != NULL || caller_may_read(table, 0);
}

JoinedTable *
note_table(Study *study, Oid table)
{
	ListCell *cell;

	foreach (cell, study->tables)
		if (((JoinedTable *) lfirst(cell))->table == table)
			return lfirst(cell);

	JoinedTable *joined = palloc0(sizeof(JoinedTable));

	joined->table = table;
	study->tables = lappend(study->tables, joined);
	return joined;
}

IndexOffer *
find_offer(const Study *study, Oid inner, Oid first_index)
{
	ListCell *cell;

	foreach (cell, study->offers)
	{
		IndexOffer *offer = lfirst(cell);

		if (offer->inner == inner && linitial_oid(offer->indexes) == first_index)
			return offer;
	}
	return NULL;
}

/* A partition numbers its columns in its own way. */
static void
add_column(IndexOffer *offer, Oid named, Oid table, AttrNumber column)
{
	if (column > 0)
		offer->columns = bms_add_member(offer->columns, get_attnum(named, get_attname(table, column, false)));
	else
		offer->coverable = false;
}

static IndexOffer *
note_offer(Study *study, const JoinDecision *decision, JoinedTable *joined)
{
	Oid named = joined->table;
	RangeTblEntry **entries = decision->pair->root->simple_rte_array;
	const IndexOptInfo *first = linitial(decision->probing->indexes);
	Oid inner = entries[decision->pair->inner->relid]->relid;
	IndexOffer *offer = find_offer(study, inner, first->indexoid);
	ListCell *cell;

	if (offer == NULL)
	{
		offer = palloc(sizeof(IndexOffer));
		*offer =
			(IndexOffer){.joined = joined, .inner = inner, .fits = true, .covered = true, .coverable = true};
		study->offers = lappend(study->offers, offer);
	}
	offer->fits &= decision->costs->fits;
	offer->outer_rows = Max(offer->outer_rows, decision->pair->outer->rows);
	foreach (cell, decision->probing->indexes)
	{
		const IndexOptInfo *index = lfirst(cell);
		Oid table = entries[index->rel->relid]->relid;
		Bitmapset *missing = probing_missing_columns(decision->probing, index);

		if (foreach_current_index(cell) == list_length(offer->indexes))
			offer->indexes = lappend_oid(offer->indexes, index->indexoid);
		offer->covered &= bms_is_empty(missing) && plan_meta(index).store_keys;
		offer->coverable &= plan_meta(index).store_keys;
		for (int32 i = -1; (i = bms_next_member(missing, i)) >= 0;)
			add_column(offer, named, table, (AttrNumber) (i + FirstLowInvalidHeapAttributeNumber));
		for (int32 i = 0; i < index->ncolumns; i++)
			if (index->indexkeys[i] > 0)
				add_column(offer, named, table, (AttrNumber) index->indexkeys[i]);
	}
	return offer;
}

/* The inner side of each equality between the two sides. */
static List *
inner_keys(const JoinPair *pair)
{
	List *keys = NIL;
	ListCell *cell;

	foreach (cell, pair->extra->restrictlist)
	{
		const RestrictInfo *condition = lfirst(cell);

		if (!condition->can_join ||
			(!OidIsValid(condition->hashjoinoperator) && condition->mergeopfamilies == NIL))
			continue;
		if (bms_equal(condition->left_relids, pair->inner->relids))
			keys = lappend(keys, get_leftop(condition->clause));
		else if (bms_equal(condition->right_relids, pair->inner->relids))
			keys = lappend(keys, get_rightop(condition->clause));
	}
	return keys;
}

/* The planner replaces a = b AND b = 1 by a condition on each table, and leaves the join none. */
static bool
is_joined_by_constant(const JoinPair *pair)
{
	ListCell *cell;

	foreach (cell, pair->root->eq_classes)
	{
		const EquivalenceClass *equal = lfirst(cell);

		if (equal->ec_has_const && bms_overlap(equal->ec_relids, pair->inner->relids) &&
			bms_overlap(equal->ec_relids, pair->outer->relids))
			return true;
	}
	return false;
}

static void
listen_to_trial(Study *study, const JoinDecision *decision, JoinedTable *joined)
{
	const IndexOptInfo *index = decision->probing != NULL ? linitial(decision->probing->indexes) : NULL;
	ListCell *cell;

	foreach (cell, joined->candidates)
	{
		Candidate *candidate = lfirst(cell);

		if (!candidate->on_trial || (index != NULL && index->indexoid != candidate->number))
			continue;
		candidate->refusal = Max(candidate->refusal, decision->refusal);
		if (index != NULL && decision->costs != NULL)
		{
			candidate->offered = true;
			note_offer(study, decision, joined);
		}
	}
}

static void
note_refusal(JoinedTable *joined, const JoinDecision *decision)
{
	const Probing *probing = decision->probing;
	int32 keys_given = probing != NULL ? list_length(probing->keys.conditions) : 0;

	if (decision->refusal < joined->refusal ||
		(decision->refusal == joined->refusal && keys_given <= joined->keys_given))
		return;
	joined->refusal = decision->refusal;
	joined->keys_given = keys_given;
	joined->refused_index = probing != NULL ? ((IndexOptInfo *) linitial(probing->indexes))->indexoid : 0;
}

static IndexOffer *
better_offer(IndexOffer *known, IndexOffer *offer)
{
	return known != NULL && known->covered >= offer->covered ? known : offer;
}

void
listen_to_decision(Study *study, const JoinDecision *decision)
{
	const JoinPair *pair = decision->pair;
	const RelOptInfo *inner = pair->inner;

	if (!IS_SIMPLE_REL(inner))
		return;

	List *keys = inner_keys(pair);

	if (inner->rtekind == RTE_SUBQUERY && keys != NIL)
		note_subquery_column(study, pair->root, linitial(keys));
	if (inner->rtekind != RTE_RELATION || (keys == NIL && !is_joined_by_constant(pair)))
		return;

	/* Where partitions are joined one by one, the join of their whole tables has been heard of before. */
	Index named = named_ancestor(pair->root, inner->relid);
	Oid table = pair->root->simple_rte_array[named]->relid;

	if (!caller_may_read_keys(table, inner->relid, named == inner->relid ? keys : NIL))
		return;

	JoinedTable *joined = note_table(study, table);

	if (study->trying)
	{
		listen_to_trial(study, decision, joined);
		return;
	}
	if (keys == NIL)
		return;

	Candidate *candidate = named == inner->relid ? note_candidate(study, joined, pair, keys) : NULL;

	if (decision->costs == NULL)
	{
		note_refusal(joined, decision);
		return;
	}

	IndexOffer *offer = note_offer(study, decision, joined);

	joined->offer = better_offer(joined->offer, offer);
	if (candidate != NULL)
		candidate->existing = better_offer(candidate->existing, offer);
}
