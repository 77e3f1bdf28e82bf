/*
 * Making the scan node from a Seq Scan.
 */
#ifndef DETMPHF_JOIN_SCAN_PLAN_H
#define DETMPHF_JOIN_SCAN_PLAN_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

/*
 * Returns the Seq Scan itself if the node cannot replace it, or would gain nothing.
 * With may_narrow, the node may leave out columns that the query does not use.
 */
extern Plan *scan_make_plan(PlannerInfo *root, SeqScan *original, bool may_narrow);

#endif
