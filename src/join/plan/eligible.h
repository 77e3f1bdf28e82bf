/*
 * Whether the node can join a pair at all, whatever the index.
 */
#ifndef DETMPHF_JOIN_ELIGIBLE_H
#define DETMPHF_JOIN_ELIGIBLE_H

#include "join/plan/pair.h"

typedef struct InnerScan
{
	Path *path;	  /* PostgreSQL's own, which the node runs to load */
	List *tables; /* the RelOptInfo of each table that it reads */
} InnerScan;

/* Fills in the scan as far as it gets, and wholly if it refuses nothing. */
extern Refusal pair_check(const JoinPair *pair, InnerScan *scan);

extern bool index_is_ours(const IndexOptInfo *index);

#endif
