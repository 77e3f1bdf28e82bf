/*
 * The backend's cache of detoasted values, which outlasts statements.
 */
#ifndef DETMPHF_CACHE_H
#define DETMPHF_CACHE_H

#include "core/base/bytes.h"

/*
 * Changes whenever a TOAST pointer may have come to mean another value.  Who
 * holds a value across such a change has to ask for it again.
 */
extern uint64 cache_epoch;

/*
 * The payload of a datum that is on disk or compressed, with its checksum
 * verified.  The identity is bytes that tell the datum from any other.  The
 * payload stays until the current memory context is reset.
 */
extern dm_bytes cache_get(struct varlena *datum, dm_bytes identity);

/* Evicts the least recently used values, but none in use, down to this size. */
extern void cache_trim(int32 kilobytes);

#endif
