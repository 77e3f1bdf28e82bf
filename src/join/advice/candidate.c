/*
 * The indexes that might help a join, and showing them to the planner as if they existed.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "access/relation.h"
#include "catalog/catalog.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "rewrite/rewriteManip.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "index/index.h"
#include "join/advice/study.h"
#include "join/plan/columns.h"

/* About what an entry takes besides its columns. */
#define ENTRY_OVERHEAD_BYTES 10

/* An index with wider entries than this is little smaller than its table. */
#define MAX_INCLUDED_BYTES 256

/* A column counts as unique with this many different values for each row. */
#define UNIQUE_SHARE 0.9

static Oid
index_method(void)
{
	return get_index_am_oid("detmphf", false);
}

/* The relation that the query names: this one, or the one that it is a partition or child of. */
Index
named_ancestor(const PlannerInfo *root, Index relation)
{
	const AppendRelInfo *link = root->append_rel_array != NULL ? root->append_rel_array[relation] : NULL;

	if (link == NULL || root->simple_rte_array[link->parent_relid]->rtekind != RTE_RELATION)
		return relation;
	return named_ancestor(root, link->parent_relid);
}

/* Copies a key as an index would have it.  Sets the flag if it has a part that only this query knows. */
static Node *
as_index_key(Node *node, void *of_query)
{
	if (node == NULL)
		return NULL;
	if (IsA(node, PlaceHolderVar) || IsA(node, Param) || IsA(node, SubPlan) ||
		IsA(node, AlternativeSubPlan) || (IsA(node, Var) && ((Var *) node)->varattno <= 0))
	{
		*(bool *) of_query = true;
		return (Node *) makeNullConst(exprType(node), exprTypmod(node), exprCollation(node));
	}
	if (!IsA(node, Var))
		return expression_tree_mutator(node, as_index_key, of_query);

	const Var *column = (Var *) node;

	return (Node *) makeVar(1, column->varattno, column->vartype, column->vartypmod, column->varcollid, 0);
}

/* An index on an expression that can fail would make the table refuse rows. */
static bool
never_fails(Node *key)
{
	if (IsA(key, CoerceViaIO) && exprType(key) == TEXTOID)
		return never_fails((Node *) ((CoerceViaIO *) key)->arg);
	return !contain_leaked_vars(key);
}

static const char *
find_obstacle(const RangeTblEntry *entry, const List *keys, bool of_query)
{
	ListCell *cell;

	if (IsCatalogRelationOid(entry->relid) || entry->relkind == RELKIND_TOASTVALUE)
		return "A system table cannot be indexed.";
	if (entry->relkind == RELKIND_SEQUENCE)
		return "A sequence cannot be indexed.";
	if (entry->inh && entry->relkind == RELKIND_RELATION)
		return "The table has children by inheritance, and each needs a detmphf index of its own.";
	if (of_query || list_length(keys) > INDEX_MAX_KEYS || contain_mutable_functions((Node *) keys))
		return "The join compares something that no index can hold. Compare the table's columns themselves.";
	foreach (cell, keys)
	{
		Oid type = exprType(lfirst(cell));

		if (!OidIsValid(GetDefaultOpClass(type, index_method())))
			return psprintf("Type %s cannot be a key of a detmphf index.", format_type_be(type));
		if (!never_fails(lfirst(cell)))
			return "The join has a cast or a function on this table's key. Move it to the other side, or "
				   "index the expression if it can fail for no row.";
	}
	return NULL;
}

/* Columns go in the table's order, so that every query gets the same index. */
static int
compare_keys(const ListCell *a, const ListCell *b)
{
	const Var *first = as_plain_column(lfirst(a));
	const Var *second = as_plain_column(lfirst(b));

	return (first != NULL ? first->varattno : PG_INT16_MAX) -
		   (second != NULL ? second->varattno : PG_INT16_MAX);
}

/* If some of the keys are unique by themselves, an index on those serves more joins, and this one as well. */
static List *
narrow_to_unique(const RelOptInfo *table, List *keys)
{
	ListCell *cell;
	ListCell *key;

	foreach (cell, table->indexlist)
	{
		const IndexOptInfo *index = lfirst(cell);
		List *unique = NIL;

		if (!index->unique || index->indpred != NIL)
			continue;
		foreach (key, keys)
			for (int32 i = 0; i < index->nkeycolumns; i++)
				if (IsA(lfirst(key), Var) && lfirst_node(Var, key)->varattno == index->indexkeys[i])
					unique = list_append_unique(unique, lfirst(key));
		if (list_length(unique) == index->nkeycolumns)
			return unique;
	}
	return keys;
}

static double
largest_table(const PlannerInfo *root, Relids relations)
{
	double largest = 0;

	for (int32 i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *table = root->simple_rel_array[i];

		if (table != NULL && bms_is_member(i, relations))
			largest = Max(largest, Max(table->tuples, table->rows));
	}
	return largest;
}

/* Takes the inner side of each of the pair's equalities. */
Candidate *
note_candidate(Study *study, JoinedTable *joined, const JoinPair *pair, List *keys)
{
	List *index_keys = NIL;
	bool of_query = false;
	Candidate *candidate = NULL;
	ListCell *cell;

	foreach (cell, keys)
	{
		Node *key = lfirst(cell);

		while (IsA(key, RelabelType))
			key = (Node *) ((RelabelType *) key)->arg;
		index_keys = list_append_unique(index_keys, as_index_key(key, &of_query));
	}
	list_sort(index_keys, compare_keys);
	index_keys = narrow_to_unique(pair->inner, index_keys);
	foreach (cell, joined->candidates)
		if (equal(((Candidate *) lfirst(cell))->keys, index_keys))
			candidate = lfirst(cell);
	if (candidate == NULL)
	{
		candidate = palloc(sizeof(Candidate));
		*candidate = (Candidate){
			.joined = joined,
			.number = list_length(study->candidates) + 1,
			.keys = index_keys,
			.obstacle = find_obstacle(pair->root->simple_rte_array[pair->inner->relid], index_keys, of_query),
			.last_resort = true,
		};
		study->candidates = lappend(study->candidates, candidate);
		joined->candidates = lappend(joined->candidates, candidate);
	}
	if (pair->extra->inner_unique ||
		largest_table(pair->root, pair->inner->relids) < largest_table(pair->root, pair->outer->relids))
		candidate->last_resort = false;
	return candidate;
}

/* NULL for a real index. */
Candidate *
find_candidate(const Study *study, Oid index)
{
	return index >= 1 && index <= (Oid) list_length(study->candidates)
			   ? list_nth(study->candidates, (int32) index - 1)
			   : NULL;
}

static int32
column_width(Oid table, AttrNumber column)
{
	int32 measured = get_attavgwidth(table, column);

	return measured > 0 ? measured : get_typavgwidth(get_atttype(table, column), -1);
}

/* Does the table, or a partition of it, keep values out of line?  Such a one may be too long for an entry. */
static bool
has_long_values(Oid table)
{
	List *members = find_all_inheritors(table, AccessShareLock, NULL);
	bool found = false;
	ListCell *cell;

	foreach (cell, members)
	{
		Relation member = relation_open(lfirst_oid(cell), NoLock);

		if (OidIsValid(member->rd_rel->reltoastrelid) && !RELATION_IS_OTHER_TEMP(member))
		{
			Relation toast = relation_open(member->rd_rel->reltoastrelid, AccessShareLock);

			found |= RelationGetNumberOfBlocks(toast) > 0;
			relation_close(toast, AccessShareLock);
		}
		relation_close(member, NoLock);
	}
	return found;
}

/* Includes the columns that an offer lacked.  False if it needs none, or if they are better left out. */
bool
candidate_cover(Candidate *candidate, const IndexOffer *offer)
{
	Oid table = candidate->joined->table;
	List *extra = NIL;
	int32 bytes = 0;
	bool varies = false;

	if (offer->fits || offer->covered || !offer->coverable)
		return false;
	for (int32 i = -1; (i = bms_next_member(offer->columns, i)) >= 0;)
	{
		AttrNumber column = (AttrNumber) i;

		if (column_position(candidate->keys, (Node *) makeVar(1, column, InvalidOid, -1, InvalidOid, 0)) >= 0)
			continue;
		if (!caller_may_read(table, column))
			return false;
		extra = lappend_int(extra, column);
		bytes += column_width(table, column);
		varies |= get_typlen(get_atttype(table, column)) < 0;
	}
	if (list_length(candidate->keys) + list_length(extra) > INDEX_MAX_KEYS || bytes > MAX_INCLUDED_BYTES ||
		(varies && has_long_values(table)))
		return false;
	candidate->extra = extra;
	return true;
}

/* From the numbering of a candidate to that of a relation of the query, which may be a partition. */
static List *
translate_columns(PlannerInfo *root, Index relation, List *columns)
{
	if (named_ancestor(root, relation) != relation)
	{
		AppendRelInfo *link = root->append_rel_array[relation];

		return (List *) adjust_appendrel_attrs(
			root, (Node *) translate_columns(root, link->parent_relid, columns), 1, &link);
	}
	columns = copyObject(columns);
	ChangeVarNodes((Node *) columns, 1, (int32) relation, 0);
	return columns;
}

static List *
all_columns(const Candidate *candidate)
{
	List *columns = list_copy(candidate->keys);
	ListCell *cell;

	foreach (cell, candidate->extra)
	{
		AttrNumber column = (AttrNumber) lfirst_int(cell);
		Oid type;
		int32 modifier;
		Oid collation;

		get_atttypetypmodcoll(candidate->joined->table, column, &type, &modifier, &collation);
		columns = lappend(columns, makeVar(1, column, type, modifier, collation, 0));
	}
	return columns;
}

/*
 * An expression has no statistics until it is indexed, and the planner shuns a join on it.  That of
 * one column whose values all differ is taken to be unique.
 */
static bool
is_likely_unique(PlannerInfo *root, List *keys)
{
	List *columns = pull_var_clause((Node *) keys, 0);

	if (list_length(keys) != 1 || IsA(linitial(keys), Var) || list_length(columns) != 1)
		return false;

	const Var *column = linitial(columns);
	HeapTuple statistics =
		SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(root->simple_rte_array[column->varno]->relid),
						Int16GetDatum(column->varattno), BoolGetDatum(false));

	if (!HeapTupleIsValid(statistics))
		return false;

	bool unique = ((Form_pg_statistic) GETSTRUCT(statistics))->stadistinct <= -UNIQUE_SHARE;

	ReleaseSysCache(statistics);
	return unique;
}

static IndexOptInfo *
make_hypothetical(PlannerInfo *root, RelOptInfo *table, const Candidate *candidate)
{
	List *columns = translate_columns(root, table->relid, all_columns(candidate));
	IndexOptInfo *index = makeNode(IndexOptInfo);
	double entry_bytes = ENTRY_OVERHEAD_BYTES;
	ListCell *cell;

	index->indexoid = candidate->number;
	index->hypothetical = true;
	index->rel = table;
	index->relam = index_method();
	index->amcostestimate = detmphf_cost_estimate;
	index->amhasgettuple = index->amhasgetbitmap = index->amsearcharray = index->immediate = true;
	index->ncolumns = list_length(columns);
	index->nkeycolumns = list_length(candidate->keys);
	index->unique = is_likely_unique(root, list_truncate(list_copy(columns), index->nkeycolumns));
	index->indextlist = columns_as_target_list(columns);
	index->indexkeys = palloc0(index->ncolumns * sizeof(int));
	index->canreturn = palloc0(index->ncolumns * sizeof(bool));
	index->indexcollations = palloc0(index->ncolumns * sizeof(Oid));
	index->opfamily = palloc0(index->ncolumns * sizeof(Oid));
	index->opcintype = palloc0(index->ncolumns * sizeof(Oid));
	index->opclassoptions = palloc0(index->ncolumns * sizeof(bytea *));
	foreach (cell, columns)
	{
		Node *column = lfirst(cell);
		int32 i = foreach_current_index(cell);

		if (IsA(column, Var))
			index->indexkeys[i] = ((Var *) column)->varattno;
		else
			index->indexprs = lappend(index->indexprs, column);
		index->canreturn[i] = true;
		entry_bytes += get_typavgwidth(exprType(column), exprTypmod(column));
		if (i >= index->nkeycolumns)
			continue;

		Oid operator_class = GetDefaultOpClass(exprType(column), index->relam);

		index->indexcollations[i] = exprCollation(column);
		index->opfamily[i] = get_opclass_family(operator_class);
		index->opcintype[i] = get_opclass_input_type(operator_class);
	}
	index->tuples = table->tuples;
	index->pages = (BlockNumber) Min(ceil(table->tuples * entry_bytes / BLCKSZ), table->pages) + 1;
	return index;
}

/* They go last, so that a real index wins a tie. */
void
add_hypothetical_indexes(const Study *study, PlannerInfo *root, RelOptInfo *table)
{
	Oid named = root->simple_rte_array[named_ancestor(root, table->relid)]->relid;
	ListCell *cell;

	if (root->simple_rte_array[table->relid]->relkind == RELKIND_FOREIGN_TABLE)
		return;
	foreach (cell, study->candidates)
	{
		const Candidate *candidate = lfirst(cell);

		if (!candidate->on_trial || candidate->joined->table != named)
			continue;
		table->indexlist = lappend(table->indexlist, make_hypothetical(root, table, candidate));

		/* Included columns pay only after a VACUUM, which is advised next. */
		if (candidate->extra != NIL)
			table->allvisfrac = 1;
	}
}
