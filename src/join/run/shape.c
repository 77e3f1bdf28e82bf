/*
 * Lays out the rows of a batch, and works out how they become results.  Rows
 * carry only the columns that are used after the lookup.
 */
#include "postgres.h"

#include "access/sysattr.h"
#include "optimizer/optimizer.h"

#include "join/run/state.h"

/* An index without stored keys also finds a few rows with other keys, so then the keys are tested too. */
static List *
match_conditions(const JoinNode *join)
{
	List *conditions = NIL;
	ListCell *cell;

	if (prober_is_exact(&join->inner.prober))
		return join->plan.join_filter;
	foreach (cell, join->plan.conditions)
		if (join->plan.joining_keys >> foreach_current_index(cell) & 1)
			conditions = lappend(conditions, lfirst(cell));
	return list_concat(conditions, join->plan.join_filter);
}

static bool
uses_column(const Bitmapset *used, int32 position)
{
	return bms_is_member(position + 1 - FirstLowInvalidHeapAttributeNumber, used);
}

/* The inner columns of an anti join's result are always null, as is a column that is not carried. */
static void
list_columns(JoinNode *join, List *conditions)
{
	const Plan *node = join->node.ss.ps.plan;
	TupleTableSlot *slot = join->node.ss.ss_ScanTupleSlot;
	Shape *shape = &join->shape;
	Bitmapset *of_match = NULL;
	Bitmapset *of_result = NULL;

	pull_varattnos((Node *) conditions, INDEX_VAR, &of_match);
	pull_varattnos((Node *) list_make2(node->targetlist, node->qual), INDEX_VAR, &of_result);
	shape->columns = palloc(slot->tts_tupleDescriptor->natts * sizeof(Column));
	for (int32 at = 0; at < slot->tts_tupleDescriptor->natts; at++)
	{
		Form_pg_attribute type = TupleDescAttr(slot->tts_tupleDescriptor, at);
		bool is_outer = at < join->plan.outer_columns;

		slot->tts_values[at] = (Datum) 0;
		slot->tts_isnull[at] = true;
		if (!uses_column(of_match, at) &&
			!(uses_column(of_result, at) && (is_outer || join->plan.type != JOIN_ANTI)))
			continue;
		Assert(at < join->plan.outer_columns + join->plan.inner_columns);
		shape->columns[shape->column_count++] =
			(Column){at, is_outer ? at : at - join->plan.outer_columns, type->attlen, type->attbyval};
		shape->outer_count += is_outer;
	}
}

/* Probing needs an inner cell in which to keep an entry until its table's conditions have run. */
static int32
count_cells(const JoinNode *join)
{
	const Prober *prober = &join->inner.prober;

	for (int32 i = 0; i < prober->table_count; i++)
		if (prober->tables[i].plan->qual != NIL)
			return Max(join->shape.column_count, join->shape.outer_count + 1);
	return join->shape.column_count;
}

static void
place_cells(JoinNode *join)
{
	const Keys *keys = &join->outer.keys;
	Shape *shape = &join->shape;

	shape->key_count = keys->count;
	for (int32 i = 0; i < keys->count; i++)
		shape->long_keys |= (uint32) column_is_long(keys->sources[i].type) << i;
	shape->word_is_key = keys->count == 1 && shape->long_keys == 0;
	shape->cells_at = MAXALIGN(offsetof(Row, nulls) + shape->column_count);
	shape->keys_at = shape->cells_at + MAXALIGN(count_cells(join) * sizeof(Datum));
	shape->row_size = shape->keys_at + (shape->word_is_key ? 0 : keys->count * sizeof(uint64));
}

/* Where the result is just some of the cells, they are copied into it without evaluating anything. */
static int32 *
map_result(const Shape *shape, const List *target)
{
	int32 *cells = palloc0(list_length(target) * sizeof(int32));
	ListCell *cell;

	foreach (cell, target)
	{
		const Var *column = (Var *) lfirst_node(TargetEntry, cell)->expr;
		int32 found = 0;

		if (!IsA(column, Var))
			return NULL;
		while (found < shape->column_count && shape->columns[found].in_scan != column->varattno - 1)
			found++;
		cells[foreach_current_index(cell)] = found < shape->column_count ? found : NULL_CELL;
	}
	return cells;
}

/* A row's inner values lie in the order of the index or of the inner side, which is not that of the rows. */
static int32
first_inner_reference(const Shape *shape)
{
	for (int32 i = shape->outer_count; i < shape->column_count; i++)
		if (!shape->columns[i].by_value)
			return i;
	return NULL_CELL;
}

void
shape_rows(JoinNode *join)
{
	PlanState *state = &join->node.ss.ps;
	JoinType type = join->plan.type;
	List *conditions = match_conditions(join);
	Output *output = &join->output;

	list_columns(join, conditions);
	place_cells(join);
	*output = (Output){
		.join_test = ExecInitQual(conditions, state),
		.first_suffices = join->plan.single_match && conditions == NIL,
		.emits = {[false] = type == JOIN_LEFT || type == JOIN_ANTI, [true] = type != JOIN_ANTI},
		.cells = map_result(&join->shape, state->plan->targetlist),
		.count = list_length(state->plan->targetlist),
		.prefetched_cell = first_inner_reference(&join->shape),
	};
	output->only_copies = conditions == NIL && state->qual == NULL && output->cells != NULL;
}
