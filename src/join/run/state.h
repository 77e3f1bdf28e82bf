/*
 * The state of a running join.
 *
 *	outer.c		reads a batch of outer rows, computes their words, and keeps the columns that are wanted.
 *	inner.c		decides, between batches, whether to load, and has each batch probed or looked up.
 *	emit.c		returns the rows in their first order, and applies the remaining conditions.
 */
#ifndef DETMPHF_JOIN_STATE_H
#define DETMPHF_JOIN_STATE_H

#include "join/base/plans.h"
#include "join/load/loader.h"
#include "join/probe/prober.h"

/* A key filter of a join above, which this one tests because no scan below can. */
typedef struct OuterFilter
{
	KeyFilter *filter;
	const List *use;
} OuterFilter;

typedef struct OuterSide
{
	PlanState *child;
	Keys keys;
	int32 attributes; /* how many must be extracted from a row */
	OuterFilter *filters;
	int32 filter_count;
	bool has_ended;
} OuterSide;

typedef enum InnerState
{
	INNER_PROBING, /* until loading pays */
	INNER_LOADED,
	INNER_TOO_LARGE /* to load, so probing goes on */
} InnerState;

typedef struct InnerSide
{
	InnerState state;
	Prober prober;
	Loader loader;
	bool child_has_run; /* since it was last rescanned */

	/* In the recheck of a row that has changed, the child gives just the row to test. */
	bool is_recheck;

	/* What decides on loading.  It is counted since the inner side last changed. */
	int32 load_after;
	uint64 outer_rows;
	uint64 dropped_rows; /* that a key filter could have spared */
} InnerSide;

typedef enum JoinStep
{
	STEP_NEXT_ROW,	 /* of the batch, or of the next batch */
	STEP_NEXT_MATCH, /* of the current row */
	STEP_FINISHED
} JoinStep;

/* How far a batch has been returned. */
typedef struct Cursor
{
	JoinStep step;
	char *next_row;
	char *end_row;

	/* For STEP_NEXT_MATCH. */
	Row *row;
	Row *next_match; /* among those in the batch */
	bool matched;
} Cursor;

/* In place of a cell, for a column of the result that is always null. */
#define NULL_CELL (-1)

/* How a row and its match become a result. */
typedef struct Output
{
	ExprState *join_test;
	bool first_suffices; /* any one match settles a row */
	bool emits[2];		 /* whether a row gives a result, by whether it matched */
	int32 *cells;		 /* for each column of the result, or NULL if some have to be computed */
	int32 count;
	int32 prefetched_cell; /* an inner column that is passed by reference, or NULL_CELL */
	bool only_copies;	   /* there is nothing to test or compute */
} Output;

/* For EXPLAIN. */
typedef struct Counters
{
	uint64 probes;
	uint64 fetches;
	uint64 loads;
	uint64 loads_given_up;
	uint64 probes_before_load; /* the first one */
	uint64 loaded_rows;
	uint64 filtered_rows;
	uint64 peak_memory;
} Counters;

typedef struct JoinNode
{
	CustomScanState node;
	JoinPlan plan;
	MemoryContext context; /* NULL if the plan is only being explained */
	Size memory_limit;
	bool expects_rescans;

	Shape shape;
	OuterSide outer;
	InnerSide inner;
	Batch batch;
	Cursor cursor;
	Output output;

	Counters counters;
	struct SharedCounters *shared;
} JoinNode;

/* shape.c: needs the open indexes. */
extern void shape_rows(JoinNode *join);

/* outer.c */
extern void outer_init(JoinNode *join);
/* Fills a batch that has been started, and returns how many of its rows have a key. */
extern uint32 outer_read_batch(JoinNode *join);

/* inner.c */
extern void inner_init(JoinNode *join, EState *estate, int flags);
/* Reads the next batch and finds its matches.  False when the outer side has ended. */
extern bool inner_next_batch(JoinNode *join);
extern void inner_rescan(JoinNode *join);
/* Frees what no rescan is expected to use. */
extern void inner_finish(JoinNode *join);

/* emit.c */
extern TupleTableSlot *join_next_row(CustomScanState *node);

/* explain.c */
extern void join_explain(CustomScanState *node, List *ancestors, struct ExplainState *explain);

/* counters.c: parallel workers add theirs to the leader's. */
extern Counters counters_of(const JoinNode *join);
extern Size counters_size(CustomScanState *node, struct ParallelContext *parallel);
extern void counters_share(CustomScanState *node, struct ParallelContext *parallel, void *memory);
extern void counters_attach(CustomScanState *node, shm_toc *contents, void *memory);
extern void counters_hand_over(CustomScanState *node);

#endif
