/*
 * The scan node, which stands in for a Seq Scan on the outer side of a join.
 *
 * Once key filters leave few rows, what costs is forming the others, and waiting for
 * memory.  So the node takes a page at a time (pages.c), tests its rows where they lie
 * (sieve.c), and forms only those that pass (columns.h).  It stays one page ahead,
 * so that it can prefetch that page's rows wherever the page is in the buffers.
 */
#ifndef DETMPHF_JOIN_SCAN_NODE_H
#define DETMPHF_JOIN_SCAN_NODE_H

#include "nodes/plannodes.h"

extern Node *scan_create_state(CustomScan *plan);

#endif
