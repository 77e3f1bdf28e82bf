/*
 * The join as a node of the executor.
 */
#ifndef DETMPHF_JOIN_NODE_H
#define DETMPHF_JOIN_NODE_H

#include "nodes/plannodes.h"

extern Node *join_create_state(CustomScan *scan);

#endif
