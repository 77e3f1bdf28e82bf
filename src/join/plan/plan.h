/*
 * From the path that the planner chose to the plan that the executor runs.
 */
#ifndef DETMPHF_JOIN_PLAN_H
#define DETMPHF_JOIN_PLAN_H

#include "join/base/plans.h"
#include "join/plan/cost.h"

typedef struct JoinNodePath
{
	CustomPath custom;
	const Probing *probing;
	JoinCosts costs;
} JoinNodePath;

extern Plan *join_make_plan(PlannerInfo *root, RelOptInfo *joined, CustomPath *path, List *target,
							List *clauses, List *children);

#endif
