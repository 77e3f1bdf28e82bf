/*
 * Lays out the rows of a batch.  They carry only the columns that are used after the lookup.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "index/page/row_fields.h"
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

		*column = (Column){.in_scan = at,
						   .in_source = at,
						   .in_index = -1,
						   .length = type->attlen,
						   .by_value = type->attbyval};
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

/* Whether a key's word is its datum as a signed integer. */
static bool
is_integer(const KeyType *type)
{
	return type->type == INT2OID || type->type == INT4OID ||
		   (FLOAT8PASSBYVAL &&
			(type->type == INT8OID || type->type == TIMESTAMPOID || type->type == TIMESTAMPTZOID));
}

static uint32
unused_bits(int16 length)
{
	return 64 - BITS_PER_BYTE * length;
}

static void
find_fixed_layout(JoinNode *join)
{
	FixedField fields[INDEX_MAX_KEYS] = {0};
	uint32 size = row_bitmap_size(join->meta.columns);

	join->fixed_payload_size = UINT32_MAX;
	if (!join->word_is_key || !join->meta.store_keys || !is_integer(join->keys[0].stored))
		return;
	for (int32 i = 0; i < join->meta.columns; i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(join->index), i);

		/* Whether a datum of one byte has a sign depends on the machine, which a boolean can ignore. */
		if (!column->attbyval || (column->attlen == 1 && column->atttypid != BOOLOID))
			return;
		fields[i] = (FixedField){join->meta.locator.bytes + size, unused_bits(column->attlen)};
		size += column->attlen;
	}
	join->fixed_payload_size = size;
	join->fixed_key = fields[0];
	for (int32 i = join->outer_count; join->covered && i < join->column_count; i++)
		join->columns[i].fixed = fields[join->columns[i].in_index];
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
	find_fixed_layout(join);
	map_result(join);

	const Key *key = &join->keys[0];

	join->integer_key_bits = join->word_is_key && key->expression == NULL && is_integer(key->given)
								 ? (int32) unused_bits(get_typlen(key->given->type))
								 : -1;
	join->cells_at = MAXALIGN(offsetof(Row, nulls) + join->column_count);
	join->row_size = join->cells_at + MAXALIGN(join->column_count * sizeof(Datum)) +
					 (join->word_is_key ? 0 : join->key_count * sizeof(uint64));
}
