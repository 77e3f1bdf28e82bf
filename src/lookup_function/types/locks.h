/*
 * The locks between DDL on a type and the builds and calls that use the type.
 */
#ifndef DETMPHF_FUNCTION_LOCKS_H
#define DETMPHF_FUNCTION_LOCKS_H

#include "nodes/pg_list.h"

#include "lookup_function/definition/definition.h"

/*
 * Keeps DDL away from the types, at every depth, until the transaction ends.
 * Call one of these before a dictionary is built, and before interlock_claim:
 * DDL locks the type first and claims the function second.
 */
extern void locks_hold_prototype(const Prototype *prototype);
extern void locks_hold_function_types(Oid function);

/* Likewise for one object of a catalog. */
extern void locks_hold_object(Oid class, Oid object);

/*
 * For a new call site of a function whose types can be altered.  Afterwards the
 * caches show the types that the definition was stored for, or the function's
 * row has been invalidated and must be read again.
 */
extern void locks_prepare_call(const Definition *definition);

/* Waits for the builds that hold an object other than a relation, and holds off new ones. */
extern void locks_exclude_builds(Oid class, Oid object, bool will_convert);

/* Waits for the transactions that have called a function with one of these enums, and holds off new ones. */
extern void locks_exclude_calls(const List *enums);

/* Makes new call sites of the function wait while this transaction commits. */
extern void locks_guard_commit(Oid function);

#endif
