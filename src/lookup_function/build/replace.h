/*
 * Gives a lookup function a new dictionary, and brings its dependents along.
 */
#ifndef DETMPHF_FUNCTION_REPLACE_H
#define DETMPHF_FUNCTION_REPLACE_H

#include "lookup_function/definition/body.h"

/*
 * The first step of any change to a lookup function, before its definition is
 * read or its query is run.  Requires the caller to own the function, and waits
 * for any other refresh.  Raises a serialization failure if the transaction's
 * snapshot is older than the function's last change.
 */
extern void replace_claim(Oid function);

/*
 * Locks the dependents of a claimed function, stores the dictionary, and
 * recomputes them.  If the answers stay the same, store_dictionary is enough.
 */
extern void replace_dictionary(Oid function, const Source *source, dm_bytes dictionary);

#endif
