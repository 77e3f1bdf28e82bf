/*
 * Looking up rows on one sealed page.
 */
#ifndef DETMPHF_JOIN_PAGE_PROBE_H
#define DETMPHF_JOIN_PAGE_PROBE_H

#include "join/run/state.h"

/* The order goes on for PROBE_LOOKAHEAD places beyond count.  This resets the current memory context. */
extern void probe_page(JoinNode *join, BlockNumber block, const RowPlace *order, uint32 count);

#endif
