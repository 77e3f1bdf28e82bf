/*
 * Whether anyone could notice that the node reads outer rows before they are asked for.
 */
#ifndef DETMPHF_JOIN_READ_AHEAD_H
#define DETMPHF_JOIN_READ_AHEAD_H

#include "nodes/pathnodes.h"

/* In rising order. */
typedef enum Risk
{
	RISK_NONE,
	RISK_OF_ERROR, /* in a row that the query might never have reached */
	RISK_OF_SIDE_EFFECT
} Risk;

/* Of producing the outer rows and computing their keys. */
extern Risk read_ahead_risk(PlannerInfo *root, const RelOptInfo *outer, List *keys);

/* Might the query leave rows of a join unread?  Ordered says that they come in a useful order. */
extern bool query_may_stop_early(const PlannerInfo *root, bool ordered);

#endif
