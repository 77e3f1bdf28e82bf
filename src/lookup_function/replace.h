/*
 * Gives a lookup function a new dictionary, and brings its dependents along.
 */
#ifndef DETMPHF_FUNCTION_REPLACE_H
#define DETMPHF_FUNCTION_REPLACE_H

/*
 * The first step of any change to a lookup function, before its definition is
 * read or its query is run.  Requires the caller to own the function, and waits
 * for any other refresh.  Raises a serialization failure if the transaction's
 * snapshot is older than the function's last change.
 */
extern void replace_claim(Oid function);

/* Writes the new definition to the catalogs.  It must update the function's row in pg_proc. */
typedef void (*StoreDefinition)(Oid function, void *argument);

/*
 * Locks the dependents of a claimed function, calls store, and recomputes them.
 * With store NULL it only recomputes.  Returns the number of rows corrected.
 */
extern uint64 replace_dictionary(Oid function, StoreDefinition store, void *argument);

#endif
