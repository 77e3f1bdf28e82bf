/*
 * What the planner decides for the two nodes.  A CustomScan can carry only
 * nodes, so each plan travels as lists, and is stored and loaded here.
 */
#ifndef DETMPHF_JOIN_PLANS_H
#define DETMPHF_JOIN_PLANS_H

#include "nodes/extensible.h"

#define JOIN_NODE_NAME "detmphf join"
#define SCAN_NODE_NAME "detmphf scan"

extern const CustomScanMethods join_node_methods;
extern const CustomScanMethods scan_node_methods;

/*
 * A join's children.  The last ones, one for each inner table, are Seq Scans
 * that never read their table, and EXPLAIN does not list them.  Probing runs
 * their conditions and computes their columns, for the rows that the index finds.
 */
#define OUTER_CHILD 0
#define INNER_CHILD 1
#define FIRST_TABLE_CHILD 2

#define NO_FILTER (-1)

/*
 * A node's use of a key filter is a list of integers: the executor's parameter
 * through which the filter's join passes its address, and then the column of
 * each of its keys, counted from 1.
 */
#define filter_use_parameter(use) linitial_int(use)
#define filter_use_column(use, key) list_nth_int(use, (key) + 1)

/*
 * The join's scan tuple has the outer child's columns, then the inner child's,
 * and every expression refers to it.  Conditions on the join's result are the
 * plan's ordinary qual.
 */
typedef struct JoinPlan
{
	JoinType type; /* inner, left, semi or anti */
	Oid table;	   /* as the query names it */
	List *indexes; /* one for that table, or for each of its partitions */
	int32 outer_columns;
	int32 inner_columns;

	bool single_match;	 /* nothing is lost by stopping at an outer row's first match */
	bool may_stop_early; /* the query may not want all rows */
	bool reads_ahead;	 /* nobody can notice if outer rows are read before they are asked for */

	bool loads_at_once;
	int32 load_price; /* in thousands of the units of prices.h */
	int32 test_price; /* of the inner side's conditions, for one row */

	/*
	 * For each key column of the index: the clause that gives it, and what each
	 * side has for it, as which type.  Where the clause compares the column with
	 * a constant, both sides have that constant.
	 */
	List *conditions;
	List *outer_keys;
	List *outer_key_types;
	List *inner_keys;
	List *inner_key_types;
	uint32 joining_keys; /* a bit for each key that is no constant */

	List *join_filter; /* what else a match must satisfy */

	int32 filter_parameter; /* of its own key filter, or NO_FILTER */
	uint32 filter_keys;		/* a bit for each key in that filter */
	List *filter_uses;		/* filters of joins above, on the columns of the outer child */
} JoinPlan;

/*
 * The scan's tuple has the columns of the table that anything uses.  Its one
 * child is the Seq Scan that it replaced, which runs only where pages cannot be read.
 */
typedef struct ScanPlan
{
	List *comparisons; /* each of an integer or a date, on the left, with a constant */
	List *strategies;  /* the B-tree strategy of each */
	List *conditions;  /* the others, with security policies first */
	List *filter_uses; /* on the columns of the table */
} ScanPlan;

extern void join_plan_store(const JoinPlan *plan, CustomScan *node);
extern JoinPlan join_plan_load(const CustomScan *node);

extern void scan_plan_store(const ScanPlan *plan, CustomScan *node);
extern ScanPlan scan_plan_load(const CustomScan *node);

static inline bool
plan_is_node(const Plan *plan, const CustomScanMethods *methods)
{
	return IsA(plan, CustomScan) && ((const CustomScan *) plan)->methods == methods;
}

#endif
