/*
 * Returning the join's rows.
 */
#ifndef DETMPHF_JOIN_EMIT_H
#define DETMPHF_JOIN_EMIT_H

#include "nodes/execnodes.h"

extern TupleTableSlot *join_next_row(CustomScanState *node);

#endif
