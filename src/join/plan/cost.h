/*
 * What the join node costs.
 */
#ifndef DETMPHF_JOIN_COST_H
#define DETMPHF_JOIN_COST_H

#include "join/plan/probing.h"

/* The part that is the same for every path of the outer side. */
typedef struct JoinCosts
{
	const Probing *probing;
	Cost unit; /* of work that takes as long as a probe of a small hash table */
	Cost startup;
	Cost per_probe;
	Cost per_pair;
	double matches; /* entries that one probe finds */
	double pairs;	/* of rows that one probe is charged for, counted as for a hash join */
	double sealed_pages;
	double batch_rows;
} JoinCosts;

extern JoinCosts join_cost_prepare(PlannerInfo *root, const Probing *probing, const JoinPathExtraData *extra);

/* Sets the costs of a path whose rows are set. */
extern void join_cost_path(PlannerInfo *root, const JoinCosts *costs, const Path *outer, Path *path);

#endif
