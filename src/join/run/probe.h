/*
 * Looking up a whole batch on the sealed pages.
 */
#ifndef DETMPHF_JOIN_PROBE_H
#define DETMPHF_JOIN_PROBE_H

#include "join/run/state.h"

/* Rows are prefetched this far ahead in the batch's order, which is longer by so many. */
#define PROBE_LOOKAHEAD 24

/* Gives rows their matches, and lowers what is unsearched for them. */
extern void probe_batch(JoinNode *join);

#endif
