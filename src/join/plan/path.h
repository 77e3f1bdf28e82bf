/*
 * Offering the join node to the planner.
 */
#ifndef DETMPHF_JOIN_PATH_H
#define DETMPHF_JOIN_PATH_H

#include "nodes/pathnodes.h"

/* Adds a path for each detmphf index of the inner table that serves this join, if any. */
extern void join_add_paths(PlannerInfo *root, RelOptInfo *joined, RelOptInfo *outer, RelOptInfo *inner,
						   JoinType type, JoinPathExtraData *extra);

#endif
