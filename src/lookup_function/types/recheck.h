/*
 * Whether a function's types still accept all that its dictionary holds.
 */
#ifndef DETMPHF_FUNCTION_RECHECK_H
#define DETMPHF_FUNCTION_RECHECK_H

#include "lookup_function/definition/prototype.h"

/*
 * For a build.  Fails if a result violates a domain within its type, as an old
 * row under a NOT VALID constraint can, or a null from an outer join.
 */
extern void recheck_new_dictionary(const Prototype *prototype, dm_bytes dictionary);

/* Decodes each result, and each key if asked to, as the function's owner.  Fails where a call would. */
extern void recheck_dictionary(Oid function, bool with_keys);

/*
 * For a refresh, after which the domain constraints with these OIDs may forbid
 * other values.  Fails if a result of any lookup function now violates one.
 */
extern void recheck_results(List *domain_constraints);

#endif
