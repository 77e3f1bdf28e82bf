/*
 * Fetches rows from the inner table.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "pgstat.h"

#include "join/run/batch.h"
#include "join/run/probe.h"
#include "join/run/table.h"
#include "pg/base/compat.h"

/* Leaves the row in table_slot.  Under an MVCC snapshot, a chain has one visible version at most. */
static bool
fetch(JoinNode *join, const Row *match, bool *all_dead)
{
	EState *estate = join->node.ss.ps.state;
	ItemPointerData tid;
	bool call_again = false;

	if (unlikely(join->fetch == NULL))
	{
		MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

		join->table_slot = table_slot_create(join->table, &estate->es_tupleTable);
		join->fetch = table_index_fetch_begin(join->table);
		MemoryContextSwitchTo(caller);
	}
	ItemPointerSet(&tid, match->block, match->offset);
	join->counters.fetches++;
	if (!table_index_fetch_tuple(join->fetch, &tid, estate->es_snapshot, join->table_slot, &call_again,
								 all_dead))
		return false;
	pgstat_count_heap_fetch(join->index);
	return true;
}

static inline bool
recall(const JoinNode *join, Row *match)
{
	Verdict verdict = visibility_recall(&join->shortcuts.visibility, match->block, match->offset);

	if (verdict == VERDICT_UNKNOWN)
		return false;
	match->status = verdict == VERDICT_VISIBLE ? MATCH_READY : MATCH_NONE;
	return true;
}

bool
table_settle(JoinNode *join, Row *match)
{
	/* Only a covered join has verdicts. */
	if (recall(join, match))
		return false;

	bool all_dead = false;
	bool visible = fetch(join, match, &all_dead);

	match->status = visible ? MATCH_READY : MATCH_NONE;
	if (join->covered)
	{
		visibility_remember(&join->shortcuts.visibility, match->block, match->offset,
							visible ? VERDICT_VISIBLE : VERDICT_INVISIBLE);
	}
	else if (visible)
	{
		slot_getsomeattrs(join->table_slot, join->table_attributes);
		for (int32 i = join->outer_count; i < join->column_count; i++)
		{
			row_cells(join, match)[i] = join->table_slot->tts_values[join->columns[i].in_source];
			match->nulls[i] = join->table_slot->tts_isnull[join->columns[i].in_source];
		}
	}
	return all_dead;
}

/* False if there is no room for the columns, which leaves the match a candidate. */
static bool
settle_and_keep(JoinNode *join, Row *match)
{
	table_settle(join, match);
	if (join->covered || match->status == MATCH_NONE)
		return true;
	for (int32 i = join->outer_count; i < join->column_count; i++)
	{
		const Column *column = &join->columns[i];

		if (!column->by_value && !match->nulls[i] &&
			!batch_copy_datum(&join->batch, &row_cells(join, match)[i], column->length))
		{
			match->status = MATCH_CANDIDATE;
			return false;
		}
	}
	return true;
}

/* A row goes by the block of its first match.  The others are taken along. */
static inline bool
needs_table(const Row *row)
{
	return row->status == MATCH_CANDIDATE || row->more != 0;
}

/* A counting sort by range of blocks, of the rows that no verdict settles.  Returns their number. */
static uint32
sort_by_block(JoinNode *join)
{
	const Batch *batch = &join->batch;
	const Shortcuts *shortcuts = &join->shortcuts;
	uint32 ranges = Min(shortcuts->count_room, batch->count);
	uint32 *counts = shortcuts->counts;
	uint32 shift = 0;

	while ((uint64) shortcuts->table_blocks >> shift > ranges)
		shift++;
	memset(counts, 0, (ranges + 1) * sizeof(uint32));
	for (char *at = batch->memory; at < batch->space.begin; at += join->row_size)
	{
		Row *row = (Row *) at;

		if (row->status == MATCH_CANDIDATE)
			recall(join, row);
		if (needs_table(row))
			counts[Min((uint64) row->block >> shift, ranges - 1) + 1]++;
	}
	for (uint32 range = 0; range < ranges; range++)
		counts[range + 1] += counts[range];

	uint32 count = counts[ranges];

	for (const char *at = batch->memory; count > 0 && at < batch->space.begin; at += join->row_size)
	{
		const Row *row = (const Row *) at;

		if (needs_table(row))
			batch->order[counts[Min((uint64) row->block >> shift, ranges - 1)]++] = row_place(batch, row);
	}
	memset(batch->order + count, 0, PROBE_LOOKAHEAD * sizeof(RowPlace));
	return count;
}

void
table_settle_batch(JoinNode *join)
{
	Batch *batch = &join->batch;
	uint32 count = sort_by_block(join);

	for (uint32 i = 0; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		__builtin_prefetch(row_at(batch, batch->order[i + PROBE_LOOKAHEAD]), 1);
		for (Row *match = row_at(batch, batch->order[i]); match != NULL; match = row_next_match(batch, match))
		{
			if (match->status == MATCH_CANDIDATE && !settle_and_keep(join, match))
			{
				batch->ran_out = true;
				return;
			}
			if (join->first_suffices && match->status == MATCH_READY)
				break;
		}
	}
}

void
table_release(JoinNode *join)
{
	if (join->fetch == NULL)
		return;
	ExecClearTuple(join->table_slot);
	table_index_fetch_reset(join->fetch);
}
