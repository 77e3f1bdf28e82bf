/*
 * What the join node costs.
 */
#ifndef DETMPHF_JOIN_COST_H
#define DETMPHF_JOIN_COST_H

#include "join/plan/probing.h"

/* The costs are the node's own, to which those of its outer path are added. */
typedef struct JoinCosts
{
	Cost startup;
	Cost total;
	double rows;

	bool fits;			/* the inner rows are expected to fit in hash memory */
	double probe_price; /* of probing for all outer rows, in the units of prices.h */
	double load_price;
	double test_price; /* of the inner side's conditions, for one row */
} JoinCosts;

/*
 * The same for all outer paths that give as many rows.  Batched says that the node may
 * read ahead, and partial that each worker joins a share of the outer rows.
 */
extern JoinCosts join_costs(const JoinPair *pair, const Probing *probing, Path *outer, bool batched,
							bool partial);

#endif
