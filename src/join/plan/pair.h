/*
 * A pair of relations that the planner might join, and why the node may decline it.
 */
#ifndef DETMPHF_JOIN_PAIR_H
#define DETMPHF_JOIN_PAIR_H

#include "nodes/pathnodes.h"

/* The arguments of the planner's hook. */
typedef struct JoinPair
{
	PlannerInfo *root;
	RelOptInfo *joined;
	RelOptInfo *outer;
	RelOptInfo *inner;
	JoinType type;
	JoinPathExtraData *extra;
} JoinPair;

typedef enum Refusal
{
	REFUSAL_NONE,

	/* Of the whole pair. */
	REFUSAL_SETTINGS,
	REFUSAL_JOIN_TYPE, /* it keeps unmatched inner rows, or first makes a side unique */
	REFUSAL_LATERAL,
	REFUSAL_NOT_A_TABLE,
	REFUSAL_EMPTY_TABLE,
	REFUSAL_OTHER_SCAN, /* a sample, a foreign table, or a scan that another extension has replaced */
	REFUSAL_NO_INDEX,	/* on the table, or on one of its partitions */
	REFUSAL_FEW_ROWS,
	REFUSAL_ONE_TIME_CONDITION,
	REFUSAL_VOLATILE,
	REFUSAL_PLACEHOLDER,
	REFUSAL_ANONYMOUS_RECORD,
	REFUSAL_PARTITIONED_TARGET,

	/* Of one index. */
	REFUSAL_PREDICATE,
	REFUSAL_KEY_NOT_GIVEN,
	REFUSAL_KEY_HAS_SUBPLAN,
	REFUSAL_KEY_NOT_LEAKPROOF,
	REFUSAL_ONLY_CONSTANTS,
	REFUSAL_PARTITION_LACKS_INDEX
} Refusal;

#endif
