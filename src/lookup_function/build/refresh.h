/*
 * Gives a lookup function a new dictionary, and brings its dependents along.
 */
#ifndef DETMPHF_FUNCTION_REFRESH_H
#define DETMPHF_FUNCTION_REFRESH_H

#include "lookup_function/definition/definition.h"

/*
 * The first step of any change to a lookup function, before its definition is
 * read or its query is run.  Requires the caller to own the function, and waits
 * for any other refresh.  Raises a serialization failure if the transaction's
 * snapshot is older than the function's last change.
 */
extern void refresh_claim(Oid function);

/*
 * Locks the dependents of a claimed function, stores the dictionary, and
 * recomputes them.  If the answers stay the same, store_dictionary is enough.
 */
extern void refresh_with_dictionary(Oid function, const Source *source, dm_bytes dictionary);

/*
 * Refreshes a function, after refresh_claim, from its own source or another.
 * Returns whether its answers changed.  The definition needs only the body, so
 * this also mends a label that is missing, foreign or damaged.
 */
extern bool refresh_from_source(const Definition *definition, const Source *source);

/* Whether a refresh would return false.  Writes and locks nothing. */
extern bool refresh_would_keep(Oid function);

#endif
