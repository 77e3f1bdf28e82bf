/*
 * Lays out the rows of a batch.  They carry only the columns that are used after the lookup.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "join/run/layout.h"

static Bitmapset *
used_columns(const JoinNode *join)
{
	const Plan *node = join->node.ss.ps.plan;
	Bitmapset *used = NULL;

	pull_varattnos((Node *) list_make5(node->targetlist, node->qual, join->plan.inner_filter,
									   join->plan.join_filter,
									   join->meta.store_keys ? NIL : join->plan.conditions),
				   INDEX_VAR, &used);
	return used;
}

static int32
position_in_index(Relation index, AttrNumber attribute)
{
	for (int32 i = 0; i < IndexRelationGetNumberOfAttributes(index); i++)
		if (index->rd_index->indkey.values[i] == attribute)
			return i;
	return -1;
}

static void
list_columns(JoinNode *join)
{
	const List *scan_list = ((CustomScan *) join->node.ss.ps.plan)->custom_scan_tlist;
	TupleTableSlot *slot = join->node.ss.ss_ScanTupleSlot;
	Bitmapset *used = used_columns(join);

	join->columns = palloc(bms_num_members(used) * sizeof(Column));
	join->covered = join->meta.store_keys;
	for (int32 at = 0; at < list_length(scan_list); at++)
	{
		slot->tts_values[at] = (Datum) 0;
		slot->tts_isnull[at] = true;
		if (!bms_is_member(at + 1 - FirstLowInvalidHeapAttributeNumber, used))
			continue;

		Form_pg_attribute type = TupleDescAttr(slot->tts_tupleDescriptor, at);
		Column *column = &join->columns[join->column_count++];

		*column = (Column){at, at, -1, type->attlen, type->attbyval};
		if (at < join->plan.outer_columns)
		{
			join->outer_count++;
			join->outer_attributes = at + 1;
			continue;
		}

		AttrNumber attribute = castNode(Var, list_nth_node(TargetEntry, scan_list, at)->expr)->varattno;

		column->in_source = attribute - 1;
		column->in_index = position_in_index(join->index, attribute);
		join->table_attributes = Max(join->table_attributes, attribute);
		join->covered = join->covered && column->in_index >= 0;
	}
}

/* A key is computed straight from the outer row, whose columns are the first of the scan tuple. */
static Node *
refer_to_outer_row(Node *node, void *context)
{
	if (node == NULL)
		return NULL;
	if (!IsA(node, Var))
		return expression_tree_mutator(node, refer_to_outer_row, context);

	Var *column = (Var *) copyObject(node);

	column->varno = OUTER_VAR;
	return (Node *) column;
}

static void
list_keys(JoinNode *join)
{
	IndexForm form = amcache_get(join->index)->form;

	join->key_count = form.key_columns;
	join->keys = palloc0(join->key_count * sizeof(Key));
	for (int32 i = 0; i < join->key_count; i++)
	{
		Key *key = &join->keys[i];
		Node *source = list_nth(join->plan.keys, i);
		Oid stored = form.types[i]->type;

		while (IsA(source, RelabelType))
			source = (Node *) ((RelabelType *) source)->arg;
		if (IsA(source, Var))
		{
			key->in_outer = ((Var *) source)->varattno - 1;
			join->outer_attributes = Max(join->outer_attributes, key->in_outer + 1);
		}
		else
			key->expression = ExecInitExpr((Expr *) refer_to_outer_row(source, NULL), &join->node.ss.ps);
		key->given = key_type_find(list_nth_oid(join->plan.key_types, i));
		key->stored = form.types[i];
		key->is_long = column_is_long(key->stored);
		key->by_value = TupleDescAttr(RelationGetDescr(join->index), i)->attbyval;
		key->is_verbatim = stored == TEXTOID || stored == BYTEAOID || stored == UUIDOID;
	}
	join->word_is_key = join->key_count == 1 && !join->keys[0].is_long;
}

/* Where the result is just some of the columns, they are copied into it without evaluating anything. */
static void
map_result(JoinNode *join)
{
	const List *target = join->node.ss.ps.plan->targetlist;
	int32 *cells = palloc0(list_length(target) * sizeof(int32));
	ListCell *cell;

	foreach (cell, target)
	{
		const Var *column = (Var *) lfirst_node(TargetEntry, cell)->expr;
		int32 *found = &cells[foreach_current_index(cell)];

		if (!IsA(column, Var))
			return;
		while (join->columns[*found].in_scan != column->varattno - 1)
			++*found;
	}
	join->result_cells = cells;
	join->result_count = list_length(target);
}

void
layout_rows(JoinNode *join)
{
	for (int32 i = 0; i < join->meta.columns; i++)
		join->lengths[i] = TupleDescAttr(RelationGetDescr(join->index), i)->attlen;
	list_columns(join);
	list_keys(join);
	map_result(join);
	join->cells_at = MAXALIGN(offsetof(Row, nulls) + join->column_count);
	join->row_size = join->cells_at + MAXALIGN(join->column_count * sizeof(Datum)) +
					 (join->word_is_key ? 0 : join->key_count * sizeof(uint64));
}
