/*
 * Builds a lookup function's dictionary again, and compares it with the one that it has.
 */
#ifndef DETMPHF_FUNCTION_REBUILD_H
#define DETMPHF_FUNCTION_REBUILD_H

#include "lookup_function/definition/definition.h"

/*
 * Refreshes a function, after replace_claim, from its own source or another.
 * Returns whether its answers changed.  The definition needs only the body, so
 * this also mends a label that is missing, foreign or damaged.
 */
extern bool rebuild_and_store(const Definition *definition, const Source *source);

/* Whether a refresh would return false.  Writes and locks nothing. */
extern bool rebuild_would_keep(Oid function);

#endif
