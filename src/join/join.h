/*
 * The join node: a CustomScan that stands in for a hash join whose inner table
 * has a detmphf index.
 *
 *	Custom Scan (detmphf join)
 *	  ->  Custom Scan (detmphf scan)		the outer side, here a table that is read a page at a time
 *	  ->  Seq Scan						PostgreSQL's own plan for the inner side
 *
 * The node starts by probing the index, which needs no set-up.  Once that has
 * cost as much as reading the inner side would, it loads the inner side into a
 * private dictionary, and hands a filter of its keys down to the scan.  If the
 * rows outgrow hash memory, it goes on probing.
 *
 *	base/	what the planner and the executor share: the plans, the prices, the settings
 *	plan/	offers the node to the planner, and makes plans of it
 *	rows/	keys, batches of outer rows, records of inner rows, and key filters
 *	probe/	finds matches through the index
 *	load/	finds them in the dictionary
 *	scan/	the scan node
 *	run/	the join node, which chooses between probing and loading
 *	advice/	tells users what to index, from the decisions of plan/
 *
 * docs/internals/join-design.md argues why all of it gives PostgreSQL's own rows.
 */
#ifndef DETMPHF_JOIN_H
#define DETMPHF_JOIN_H

/* Called once, when the library is loaded. */
extern void join_init(void);

#endif
