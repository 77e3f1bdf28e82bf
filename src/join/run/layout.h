/*
 * Working out what a row of a batch holds, and where each part comes from.
 */
#ifndef DETMPHF_JOIN_LAYOUT_H
#define DETMPHF_JOIN_LAYOUT_H

#include "join/run/state.h"

/*
 * Needs the open index, for what it stores now: a REINDEX since the plan was
 * made may have taken its keys away.
 */
extern void layout_rows(JoinNode *join);

#endif
