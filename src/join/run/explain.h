/*
 * What EXPLAIN shows of a join, and how parallel workers add to its counters.
 */
#ifndef DETMPHF_JOIN_EXPLAIN_H
#define DETMPHF_JOIN_EXPLAIN_H

#include "access/parallel.h"
#include "nodes/extensible.h"

extern void join_explain(CustomScanState *node, List *ancestors, struct ExplainState *explain);

extern Size counters_size(CustomScanState *node, ParallelContext *parallel);
extern void counters_share(CustomScanState *node, ParallelContext *parallel, void *memory);
extern void counters_attach(CustomScanState *node, shm_toc *contents, void *memory);
extern void counters_hand_over(CustomScanState *node);

#endif
