/*
 * The backend's cache of values that it has detoasted or mapped, which outlasts
 * statements.
 */
#ifndef DETMPHF_CACHE_H
#define DETMPHF_CACHE_H

#include "core/base/bytes.h"

/*
 * Changes whenever a TOAST pointer may have come to mean another value, and at
 * least with each outermost statement.  Who holds a value across a change has
 * to ask for it again.
 */
extern uint64 cache_epoch;

/*
 * The value in a datum that is on disk or compressed, with its checksum
 * verified.  The identity is bytes that tell the datum from any other within
 * one epoch.  The value stays until the current memory context is reset.
 */
extern dm_bytes cache_get(struct varlena *datum, dm_bytes identity);

#endif
