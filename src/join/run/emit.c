/*
 * Goes through a batch in the outer order.  Most rows have one match or none,
 * and are returned at once.  Any other becomes the current row, whose matches
 * are found, settled and tested one by one.
 */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/predicate.h"

#include "index/kill.h"
#include "join/run/batch.h"
#include "join/run/emit.h"
#include "join/run/entry.h"
#include "join/run/table.h"

/* A node above may have made the slot copy its values. */
static inline void
free_copies(TupleTableSlot *slot)
{
	if (unlikely(TTS_SHOULDFREE(slot)))
		ExecClearTuple(slot);
}

/* What ExecStoreVirtualTuple does, as ExecProject inlines it. */
static inline void
start_virtual_tuple(TupleTableSlot *slot, int32 columns)
{
	slot->tts_flags &= ~TTS_FLAG_EMPTY;
	slot->tts_nvalid = (AttrNumber) columns;
}

/* Makes the row what expressions see.  Columns that none of them uses stay null. */
static inline ExprContext *
show_row(JoinNode *join, const Row *row)
{
	TupleTableSlot *slot = join->node.ss.ss_ScanTupleSlot;
	ExprContext *context = join->node.ss.ps.ps_ExprContext;
	const Datum *cells = row_cells(join, row);

	free_copies(slot);
	start_virtual_tuple(slot, slot->tts_tupleDescriptor->natts);
	for (int32 i = 0; i < join->column_count; i++)
	{
		slot->tts_values[join->columns[i].in_scan] = cells[i];
		slot->tts_isnull[join->columns[i].in_scan] = row->nulls[i];
	}
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	context->ecxt_scantuple = slot;
	return context;
}

static inline void
make_inner_null(const JoinNode *join, Row *row)
{
	for (int32 i = join->outer_count; i < join->column_count; i++)
		row->nulls[i] = true;
}

static inline TupleTableSlot *
copy_to_result(JoinNode *join, const Row *row)
{
	TupleTableSlot *slot = join->node.ss.ps.ps_ResultTupleSlot;
	const Datum *cells = row_cells(join, row);

	start_virtual_tuple(slot, join->result_count);
	for (int32 i = 0; i < join->result_count; i++)
	{
		int32 cell = join->result_cells[i];

		slot->tts_values[i] = cells[cell];
		slot->tts_isnull[i] = row->nulls[cell];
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
	if (join->result_cells == NULL)
		return ExecProject(state->ps_ProjInfo);
	free_copies(state->ps_ResultTupleSlot);
	return copy_to_result(join, row);
}

/* The table's own conditions go first, since they include its security policies. */
static inline bool
match_qualifies(JoinNode *join, const Row *match)
{
	ExprContext *context = show_row(join, match);

	if (ExecQual(join->inner_test, context) && ExecQual(join->join_test, context))
		return true;
	InstrCountFiltered2(&join->node, 1);
	return false;
}

/* The walk keeps the entry's page pinned, which holds VACUUM back as in an index-only scan. */
static bool
map_vouches(JoinNode *join, BlockNumber block)
{
	if (!join->walk.keep_pin || !VM_ALL_VISIBLE(join->table, block, &join->map_buffer))
		return false;
	PredicateLockPage(join->table, block, join->node.ss.ps.state->es_snapshot);
	return true;
}

/* As an index scan does, it spares later lookups the entries of dead rows. */
static inline void
kill_dead_items(JoinNode *join)
{
	if (unlikely(join->current.dead_items > 0))
		kill_entries(join->index, join->table, join->walk.block, join->walk.items, join->current.dead_items);
	join->current.dead_items = 0;
}

/* Puts the walk's next entry with the row's key in the row.  False if there is none. */
static bool
walk_to_match(JoinNode *join, Row *row)
{
	Walk *walk = &join->walk;
	ExprContext *context = join->node.ss.ps.ps_ExprContext;
	dm_bytes fields[INDEX_MAX_KEYS];

	for (;;)
	{
		if (join->current.next_item >= walk->count)
		{
			kill_dead_items(join);
			join->current.next_item = 0;
			if (!walk_next(walk))
				return false;
			ResetExprContext(context);
		}

		const WalkItem *item = &walk->items[join->current.next_item++];
		MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
		bool matches = entry_matches(join, row, walk->block, walk_payload(walk, item), fields);

		MemoryContextSwitchTo(caller);
		if (!matches)
			continue;
		pgstat_count_index_tuples(join->index, 1);
		if (join->covered)
			entry_copy_columns(join, fields, row,
							   &(Space){join->scratch, join->scratch + ENTRY_SCRATCH_BYTES});
		row->block = ItemPointerGetBlockNumber(&item->tid);
		row->offset = ItemPointerGetOffsetNumber(&item->tid);
		row->status = map_vouches(join, row->block) ? MATCH_READY : MATCH_CANDIDATE;
		return true;
	}
}

/* The matches that the batch holds come first, and then those on pages that it did not search. */
static Row *
next_match(JoinNode *join)
{
	Current *current = &join->current;
	Row *row = current->row;
	Row *match = current->next_match;

	if (match != NULL)
	{
		current->next_match = row_next_match(&join->batch, match);
		return match;
	}
	if (row->unsearched == UNSEARCHED_NONE)
		return NULL;
	if (!current->walking)
	{
		if (row->unsearched == UNSEARCHED_ALL)
			walk_start(&join->walk, row->word);
		else
		{
			walk_start_pending(&join->walk, row->word);
			join->shortcuts.pending_searches++;
		}
		current->walking = true;
	}
	return walk_to_match(join, row) ? row : NULL;
}

static inline void
finish_current(JoinNode *join)
{
	kill_dead_items(join);
	if (join->current.walking)
		walk_stop(&join->walk);
	join->current.row = NULL;
}

/* The current row's next result, or NULL once it is finished. */
static pg_noinline TupleTableSlot *
continue_current(JoinNode *join)
{
	Current *current = &join->current;
	Row *row = current->row;

	for (Row *match; current->row != NULL && (match = next_match(join)) != NULL;)
	{
		CHECK_FOR_INTERRUPTS();
		if (match->status == MATCH_CANDIDATE && table_settle(join, match) && current->walking &&
			join->walk.skip_killed)
			join->walk.items[current->dead_items++] = join->walk.items[current->next_item - 1];
		if (match->status == MATCH_NONE || !match_qualifies(join, match))
			continue;
		current->matched = true;
		if (join->plan.single_match)
			finish_current(join);

		TupleTableSlot *result = join->emits[true] ? result_of_shown(join, match) : NULL;

		if (result != NULL)
			return result;
	}
	finish_current(join);
	if (current->matched || !join->emits[false])
		return NULL;
	make_inner_null(join, row);
	show_row(join, row);
	return result_of_shown(join, row);
}

/* For a row with one match or none. */
static inline TupleTableSlot *
evaluate_row(JoinNode *join, Row *row)
{
	bool matched = row->status == MATCH_READY && match_qualifies(join, row);

	if (!join->emits[matched])
		return NULL;
	if (!matched)
	{
		make_inner_null(join, row);
		show_row(join, row);
	}
	return result_of_shown(join, row);
}

/* Does the row have one match or none, with nothing left to find out? */
static inline bool
is_settled(const Row *row)
{
	return (row->more | row->unsearched | (row->status & MATCH_CANDIDATE)) == 0;
}

static pg_noinline TupleTableSlot *
next_row_in_general(JoinNode *join)
{
	for (;;)
	{
		TupleTableSlot *result;

		CHECK_FOR_INTERRUPTS();
		if (join->current.row != NULL && (result = continue_current(join)) != NULL)
			return result;
		if (join->next_row == join->end_row && !batch_next(join))
		{
			table_release(join);
			return NULL;
		}

		Row *row = (Row *) join->next_row;

		join->next_row += join->row_size;
		if (!is_settled(row))
			join->current = (Current){.row = row, .next_match = row};
		else if ((result = evaluate_row(join, row)) != NULL)
			return result;
	}
}

/* The usual case calls no function, and so saves no registers. */
TupleTableSlot *
join_next_row(CustomScanState *node)
{
	JoinNode *join = (JoinNode *) node;

	if (join->has_expressions || join->current.row != NULL || TTS_SHOULDFREE(node->ss.ps.ps_ResultTupleSlot))
		return next_row_in_general(join);
	while (likely(join->next_row != join->end_row && is_settled((Row *) join->next_row)))
	{
		Row *row = (Row *) join->next_row;
		uint8 status = row->status;

		join->next_row += join->row_size;
		if (!join->emits[status == MATCH_READY])
			continue;
		if (status == MATCH_NONE)
			make_inner_null(join, row);
		return copy_to_result(join, row);
	}
	return next_row_in_general(join);
}
