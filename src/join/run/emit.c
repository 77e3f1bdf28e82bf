/*
 * Goes through a batch in the outer order.  Most rows have one match or none,
 * and are returned at once.  Any other becomes the current row, whose matches
 * are found and tested one by one.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"

#include "join/rows/slot.h"
#include "join/run/state.h"

/* How many rows ahead the inner values that a row points to are prefetched. */
#define VALUE_LOOKAHEAD 8

/* Makes the row what expressions see.  Columns that none of them uses stay null. */
static inline ExprContext *
show_row(JoinNode *join, const Row *row)
{
	TupleTableSlot *slot = join->node.ss.ss_ScanTupleSlot;
	ExprContext *context = join->node.ss.ps.ps_ExprContext;
	const Shape *shape = &join->shape;
	const Datum *cells = row_cells(shape, row);

	free_copies(slot);
	start_virtual_tuple(slot, slot->tts_tupleDescriptor->natts);
	for (int32 i = 0; i < shape->column_count; i++)
	{
		slot->tts_values[shape->columns[i].in_scan] = cells[i];
		slot->tts_isnull[shape->columns[i].in_scan] = row->nulls[i];
	}
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	context->ecxt_scantuple = slot;
	return context;
}

static inline void
make_inner_null(const Shape *shape, Row *row)
{
	for (int32 i = shape->outer_count; i < shape->column_count; i++)
		row->nulls[i] = true;
}

static inline TupleTableSlot *
copy_to_result(JoinNode *join, const Row *row)
{
	TupleTableSlot *slot = join->node.ss.ps.ps_ResultTupleSlot;
	const Datum *cells = row_cells(&join->shape, row);
	const int32 *places = join->output.cells;
	Datum *values = slot->tts_values;
	bool *nulls = slot->tts_isnull;
	int32 count = join->output.count;

	start_virtual_tuple(slot, count);
	for (int32 i = 0; i < count; i++)
	{
		int32 cell = places[i];

		values[i] = likely(cell != NULL_CELL) ? cells[cell] : (Datum) 0;
		nulls[i] = unlikely(cell == NULL_CELL) || row->nulls[cell];
	}
	return slot;
}

/* For a row that is shown.  NULL if the conditions on the result reject it. */
static inline TupleTableSlot *
result_of_shown(JoinNode *join, const Row *row)
{
	PlanState *state = &join->node.ss.ps;

	if (!ExecQual(state->qual, state->ps_ExprContext))
	{
		InstrCountFiltered1(state, 1);
		return NULL;
	}
	if (join->output.cells == NULL)
		return ExecProject(state->ps_ProjInfo);
	free_copies(state->ps_ResultTupleSlot);
	return copy_to_result(join, row);
}

/* Leaves the match shown. */
static inline bool
match_qualifies(JoinNode *join, const Row *match)
{
	if (ExecQual(join->output.join_test, show_row(join, match)))
		return true;
	InstrCountFiltered2(&join->node, 1);
	return false;
}

/* For a row that is left without a match. */
static inline TupleTableSlot *
result_of_unmatched(JoinNode *join, Row *row)
{
	if (!join->output.emits[false])
	{
		join->inner.dropped_rows += join->inner.loader.filter != NULL;
		return NULL;
	}
	make_inner_null(&join->shape, row);
	show_row(join, row);
	return result_of_shown(join, row);
}

/* The current row's next match, or NULL. */
static Row *
next_match(JoinNode *join)
{
	Cursor *cursor = &join->cursor;
	Row *row = cursor->row;

	switch ((Unsearched) row->unsearched)
	{
		case UNSEARCHED_RECORDS:
			Assert(join->inner.state == INNER_LOADED);
			return records_give_next(&join->inner.loader.dictionary.records, &row->first_record, row) ? row
																									  : NULL;
		case UNSEARCHED_INDEX:
			Assert(join->inner.state != INNER_LOADED);
			return prober_next_match(&join->inner.prober, row) ? row : NULL;
		case UNSEARCHED_NONE:
			while ((row = cursor->next_match) != NULL)
			{
				Assert(row->status == MATCH_READY || row->status == MATCH_NONE);
				cursor->next_match = row_next_match(&join->batch, row);
				if (row->status == MATCH_READY)
					break;
			}
			return row;
		case UNSEARCHED_PENDING:
			break;
	}
	elog(ERROR, "a row of a detmphf join is still being probed");
}

static inline void
finish_row(JoinNode *join)
{
	if (join->cursor.row->unsearched == UNSEARCHED_INDEX)
		prober_stop_search(&join->inner.prober);
	join->cursor.step = STEP_NEXT_ROW;
}

/* Takes one step with the current row.  NULL if that gives no result. */
static TupleTableSlot *
try_next_match(JoinNode *join)
{
	Cursor *cursor = &join->cursor;
	Row *match = next_match(join);

	if (match == NULL)
	{
		finish_row(join);
		return cursor->matched ? NULL : result_of_unmatched(join, cursor->row);
	}
	if (!match_qualifies(join, match))
		return NULL;
	cursor->matched = true;
	if (join->plan.single_match)
		finish_row(join);
	return join->output.emits[true] ? result_of_shown(join, match) : NULL;
}

/* Takes the next row of the batch.  NULL if that gives no result yet. */
static inline TupleTableSlot *
try_next_row(JoinNode *join)
{
	Cursor *cursor = &join->cursor;
	Row *row = (Row *) cursor->next_row;

	cursor->next_row += join->shape.row_size;
	if (!row_is_settled(row))
	{
		cursor->step = STEP_NEXT_MATCH;
		cursor->row = cursor->next_match = row;
		cursor->matched = false;
		return NULL;
	}
	Assert(row->status == MATCH_READY || row->status == MATCH_NONE || row->status == MATCH_IMPOSSIBLE);
	if (row->status != MATCH_READY || !match_qualifies(join, row))
		return result_of_unmatched(join, row);
	return join->output.emits[true] ? result_of_shown(join, row) : NULL;
}

static void
next_batch(JoinNode *join)
{
	Cursor *cursor = &join->cursor;

	if (inner_next_batch(join))
	{
		cursor->next_row = join->batch.memory;
		cursor->end_row = join->batch.space.begin;
		return;
	}
	inner_finish(join);
	*cursor = (Cursor){.step = STEP_FINISHED};
}

/* The rows that the usual case takes, which calls no function.  NULL at one that it cannot take. */
static inline TupleTableSlot *
copy_next_row(JoinNode *join)
{
	Cursor *cursor = &join->cursor;
	const Shape *shape = &join->shape;

	while (likely(cursor->next_row != cursor->end_row && row_is_settled((Row *) cursor->next_row)))
	{
		Row *row = (Row *) cursor->next_row;
		const char *ahead = cursor->next_row + (Size) VALUE_LOOKAHEAD * shape->row_size;
		bool matched = row->status == MATCH_READY;

		cursor->next_row += shape->row_size;
		if (!join->output.emits[matched])
		{
			join->inner.dropped_rows += join->inner.loader.filter != NULL;
			continue;
		}
		if (!matched)
			make_inner_null(shape, row);
		if (join->output.prefetched_cell != NULL_CELL && ahead < cursor->end_row)
			__builtin_prefetch(
				(const void *) row_cells(shape, (const Row *) ahead)[join->output.prefetched_cell]);
		return copy_to_result(join, row);
	}
	return NULL;
}

static pg_noinline TupleTableSlot *
next_row_in_general(JoinNode *join)
{
	Cursor *cursor = &join->cursor;
	TupleTableSlot *result = NULL;

	free_copies(join->node.ss.ps.ps_ResultTupleSlot);
	while (result == NULL)
	{
		CHECK_FOR_INTERRUPTS();
		switch (cursor->step)
		{
			case STEP_NEXT_ROW:
				if (join->output.only_copies && (result = copy_next_row(join)) != NULL)
					break;
				if (cursor->next_row == cursor->end_row)
					next_batch(join);
				else
					result = try_next_row(join);
				break;
			case STEP_NEXT_MATCH:
				result = try_next_match(join);
				break;
			case STEP_FINISHED:
				return NULL;
		}
	}
	return result;
}

TupleTableSlot *
join_next_row(CustomScanState *node)
{
	JoinNode *join = (JoinNode *) node;

	if (join->output.only_copies && join->cursor.step == STEP_NEXT_ROW &&
		!TTS_SHOULDFREE(node->ss.ps.ps_ResultTupleSlot))
	{
		TupleTableSlot *result = copy_next_row(join);

		if (likely(result != NULL))
			return result;
	}
	return next_row_in_general(join);
}
