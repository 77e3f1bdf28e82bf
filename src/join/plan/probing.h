/*
 * How one index serves one join: which clauses give its key, and what is left.
 */
#ifndef DETMPHF_JOIN_PROBING_H
#define DETMPHF_JOIN_PROBING_H

#include "join/plan/eligible.h"

/* What gives each key column of an index, as in JoinPlan.  The conditions are RestrictInfos. */
typedef struct IndexKeys
{
	List *conditions;
	List *outer_keys;
	List *outer_key_types;
	List *inner_keys;
	List *inner_key_types;
	uint32 joining_keys;
} IndexKeys;

typedef struct Probing
{
	JoinType type;
	RelOptInfo *inner;
	InnerScan scan;
	List *indexes; /* an IndexOptInfo for each table of the scan */
	IndexKeys keys;
	bool single_match;

	/* What the join must deliver.  The planner later replaces the relation's own list. */
	List *target;

	/* RestrictInfos: of the keys that are no constants, on a match, and on the join's result. */
	List *joining_conditions;
	List *join_filter;
	List *result_filter;
} Probing;

/*
 * For an index of the scan's first table.  If its key column N is not given, the
 * keys are left with those before it.
 */
extern Refusal probing_find(const JoinPair *pair, const InnerScan *scan, IndexOptInfo *index,
							Probing *probing);

/* Frees one that was palloc'd, with its own lists. */
extern void probing_free(Probing *probing);

/* The columns of a table that a probe needs and its index lacks, numbered as pull_varattnos does. */
extern Bitmapset *probing_missing_columns(const Probing *probing, const IndexOptInfo *index);

/* The conditions of its table that are left to test on a row that the index has. */
extern List *probing_table_conditions(const IndexOptInfo *index);

#endif
