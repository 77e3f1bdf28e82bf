/*
 * The join node: a CustomScan with one child, the outer side.  Its inner side
 * is a table's detmphf index, which stands in for the table that a hash join
 * would build in every query.
 *
 * plan/ offers the node to the planner and makes a JoinPlan of it.  run/ carries
 * that out; run/state.h tells how.  docs/internals/join-design.md argues why it is right.
 */
#ifndef DETMPHF_JOIN_H
#define DETMPHF_JOIN_H

#include "nodes/extensible.h"

#define JOIN_NODE_NAME "detmphf join"

/* Called once, when the library is loaded. */
extern void join_init(void);

/*
 * What the planner decides.  The node's scan tuple has the outer side's columns
 * and then those of the inner table that anything uses, and every expression
 * refers to it.  Conditions on the join's result are the plan's ordinary qual.
 */
typedef struct JoinPlan
{
	JoinType type; /* inner, left, semi or anti */
	Oid index;
	int32 outer_columns;
	bool single_match;	 /* nothing is lost by stopping at an outer row's first match */
	bool may_stop_early; /* the query may not want all rows */

	/* For each key column of the index: what to look for, as which type, and the clause that says so. */
	List *keys;
	List *key_types;
	List *conditions;

	List *inner_filter; /* the inner table's own conditions, with security policies first */
	List *join_filter;	/* what else a match must satisfy */
} JoinPlan;

/* A CustomScan can carry only nodes, so the plan travels as lists. */
extern void join_plan_store(const JoinPlan *plan, CustomScan *scan);
extern JoinPlan join_plan_load(const CustomScan *scan);

extern const CustomScanMethods join_scan_methods;

#endif
