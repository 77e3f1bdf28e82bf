/*
 * Offering the join node to the planner.
 */
#ifndef DETMPHF_JOIN_PATH_H
#define DETMPHF_JOIN_PATH_H

#include "join/plan/cost.h"

/* Adds paths for each detmphf index of the inner table that serves this join, if any. */
extern void join_add_paths(const JoinPair *pair);

/* One decision of join_add_paths.  All of it lasts only for the observer's call. */
typedef struct JoinDecision
{
	const JoinPair *pair;
	Refusal refusal;
	const InnerScan *scan;
	const Probing *probing; /* NULL if the pair was refused before any index was tried */
	const JoinCosts *costs; /* of an offer for a whole outer side; NULL for a refusal */
} JoinDecision;

/* While it is set, it hears of each decision, and hypothetical indexes count as real ones. */
extern void (*join_observer)(const JoinDecision *decision);

#endif
