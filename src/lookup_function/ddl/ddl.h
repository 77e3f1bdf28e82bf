/*
 * Keeps lookup functions right while DDL changes the types under them.
 *
 * A dictionary knows a field by its position, an enum value by its label, and
 * other types by their names.  At the end of each DDL command, triggers.c looks
 * for functions whose types the transaction has written to.  change.c reads those
 * types as they were and as they are, conversion.c turns each key and payload
 * from the one into the other, and follow.c stores the new dictionary in the
 * same transaction, or refuses the command.  The function's query is never run.
 *
 * This header has what the rest of the lookup functions must call.
 */
#ifndef DETMPHF_DDL_DDL_H
#define DETMPHF_DDL_DDL_H

#include "lookup_function/definition/definition.h"

/*
 * Keeps DDL away from the types, at every depth, until the transaction ends.
 * Call one of these before a dictionary is built, and before interlock_claim:
 * DDL locks the type first and claims the function second.
 */
extern void ddl_lock_prototype(const Prototype *prototype);
extern void ddl_lock_function_types(Oid function);

/* What the body of a function with these types must have as its field_order.  Mostly empty. */
extern char *ddl_field_order(const Prototype *prototype);

/*
 * For a new call site of a function whose types can be altered.  Afterwards the
 * caches show the types that the definition was stored for, or the function's
 * row has been invalidated and must be read again.
 */
extern void ddl_prepare_call(const Definition *definition);

/*
 * The definition itself, or a copy in the current memory context that suits the
 * present types.  A copy is needed in the middle of a command that changes them,
 * for example while ALTER TABLE checks a constraint that calls the function.
 */
extern const Definition *ddl_current_definition(const Definition *definition);

/*
 * For a refresh, after which the domain constraints with these OIDs may forbid
 * other values.  Fails if a result of any lookup function now violates one.
 */
extern void ddl_recheck_results(List *domain_constraints);

#endif
