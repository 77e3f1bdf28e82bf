/*
 * How one index serves one join: which clauses give its key, and what is left.
 */
#ifndef DETMPHF_JOIN_PROBING_H
#define DETMPHF_JOIN_PROBING_H

#include "nodes/pathnodes.h"

typedef struct Probing
{
	RelOptInfo *joined;
	IndexOptInfo *index;
	JoinType type;
	bool single_match;
	bool covered; /* the index holds every column of its table that the join needs */

	/* What the join must deliver.  The planner later replaces the relation's own list. */
	List *target;

	/* As in JoinPlan, but the lists of conditions hold RestrictInfos. */
	List *keys;
	List *key_types;
	List *conditions;
	List *inner_filter;
	List *join_filter;
	List *result_filter;
} Probing;

/* NULL unless each key column is equated with something, and the node can do all the rest. */
extern Probing *probing_find(RelOptInfo *joined, RelOptInfo *outer, IndexOptInfo *index, JoinType type,
							 const JoinPathExtraData *extra);

#endif
