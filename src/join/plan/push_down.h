/*
 * What a join hands down its outer side, once that is a plan.  The outer side must have no side effects.
 */
#ifndef DETMPHF_JOIN_PUSH_DOWN_H
#define DETMPHF_JOIN_PUSH_DOWN_H

#include "nodes/pathnodes.h"
#include "nodes/plannodes.h"

/* Puts the scan node in place of each Seq Scan that a key filter could reach. */
extern void push_down_page_scans(PlannerInfo *root, Plan **outer);

/*
 * Has the lowest nodes that can do so test a filter of some of the keys, and sets
 * a bit for each of those.  Returns the filter's parameter, or NO_FILTER if no node can.
 */
extern int32 push_down_filter(PlannerInfo *root, Plan *outer, const List *keys, uint32 *filter_keys);

#endif
