/*
 * Probing: finding the matches of outer rows through the index.
 *
 * For each inner table, a batch goes through three steps:
 *
 *	sealed.c	sorts the rows by sealed page, and sealed_page.c looks up all rows of a page under one pin.
 *	pending.c	takes the rows whose pages are flagged down the tree of pending pages, together.
 *	settle.c	asks the table about the matches that the index cannot vouch for, in the order of
 *				their blocks, and runs the table's conditions.
 *
 * Any step may defer a row: one whose key has many entries, or for whose matches
 * the batch has no room.  single.c finds the matches of such a row one by one, as
 * an index scan would.  So it does for the first few rows, which are not worth a set-up.
 */
#ifndef DETMPHF_JOIN_PROBER_H
#define DETMPHF_JOIN_PROBER_H

#include "join/probe/memo.h"
#include "join/probe/table.h"
#include "join/rows/batch.h"

/* Where the search for a deferred row's matches stands. */
typedef struct Search
{
	Row *row;		  /* or NULL, if none is under way */
	bool is_recalled; /* the matches come from the memo, */
	RecordNumber next_record;

	int32 table; /* or from the walk of this table's index */
	uint32 next_item;
	uint32 dead_items; /* moved to the front of the walk's items, to be killed */
	bool *vouched;	   /* for each of those items, whether the visibility map vouches for it */
	uint32 vouched_room;
	uint64 wasted_entries;
} Search;

typedef struct Prober
{
	/* Given by the join. */
	const Shape *shape;
	PlanState *join;
	MemoryContext parent;
	Size memory_limit;
	bool first_suffices; /* any one match settles a row */
	uint32 test_price;
	double expected_rows; /* of the outer side */

	InnerTable *tables;
	int32 table_count;
	bool is_prepared;

	/* What was set up for batches, or NULL.  It depends on the snapshot alone, and so outlasts a rescan. */
	MemoryContext batch_context;
	uint32 *counts; /* for sorting a batch by page or by block */
	uint32 count_room;

	/* Of the table that a batch is going through: not 0 if some row needs the step. */
	uint32 pending_rows;
	uint32 unsettled_matches;

	Search search;
	MemoryContext match_context; /* for the columns of its last match */
	Memo memo;

	uint64 work; /* so far, in the units of prices.h */
	uint64 probes;
	uint64 fetches;
} Prober;

/*
 * Opens the indexes of the tables that the inner child reads, which are those that
 * were not pruned.  The plans are the join's children for each table.
 */
extern void prober_open(Prober *prober, const List *indexes, const List *plans, PlanState *inner_child);
extern void prober_close(Prober *prober);

/* Whether the keys of each match are known to be the row's, and need no further test. */
extern bool prober_is_exact(const Prober *prober);

/* Sets up what the next batch has paid for, and returns how many rows are worth taking at once. */
extern uint64 prober_plan_batch(Prober *prober, uint64 wanted_rows);

/* What probing a batch takes for each row, besides the batch's own memory. */
extern Size prober_bytes_per_row(const Prober *prober);

/* Gives the rows their matches, or defers them. */
extern void prober_probe_batch(Prober *prober, Batch *batch, uint32 rows_with_keys);

/* For a deferred row: makes its next match the row's own, or returns false.  No pin is held in between. */
extern bool prober_next_match(Prober *prober, Row *row);
extern void prober_stop_search(Prober *prober);

/* To be called when parameters of the tables' conditions may have changed. */
extern void prober_parameters_changed(Prober *prober);

/* Frees what was set up. */
extern void prober_release(Prober *prober);

/* The steps. */
extern void probe_sealed(Prober *prober, InnerTable *table, Batch *batch, bool sorted);
extern void probe_sealed_page(Prober *prober, InnerTable *table, Batch *batch, BlockNumber block,
							  const RowPlace *order, uint32 count);
extern void probe_pending(Prober *prober, InnerTable *table, Batch *batch);
extern void settle_batch(Prober *prober, InnerTable *table, Batch *batch);

/*
 * Makes a candidate or an untested match ready, or none.  Its columns may lie in a pinned
 * page, until the next is settled.  Returns whether its row is dead to every snapshot.
 */
extern bool settle_match(Prober *prober, InnerTable *table, Row *match);

#endif
