/*
 * Whether anyone could notice that rows are read before they are asked for, or not at all.
 */
#ifndef DETMPHF_JOIN_RISK_H
#define DETMPHF_JOIN_RISK_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

/* In rising order. */
typedef enum Risk
{
	RISK_NONE,
	RISK_OF_ERROR, /* in a row that the query might never have reached */
	RISK_OF_SIDE_EFFECT
} Risk;

/* These look into subplans too. */
extern Risk risk_of_expressions(PlannerInfo *root, List *expressions);
extern Risk risk_of_clauses(PlannerInfo *root, const List *restrict_infos);
extern Risk risk_of_plan(PlannerInfo *root, const Plan *plan);

/* Will all rows of a join be read, if any is?  Ordered says that they come in a useful order. */
extern bool query_reads_all(const PlannerInfo *root, bool ordered);

/* Does the query say that it wants only some of those rows? */
extern bool query_may_stop_early(const PlannerInfo *root, bool ordered);

#endif
