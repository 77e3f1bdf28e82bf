/*
 * The objects that the results of a build name, as a regclass and its kin do.
 */
#ifndef DETMPHF_FUNCTION_NAMED_RESULTS_H
#define DETMPHF_FUNCTION_NAMED_RESULTS_H

#include "pg/types/codec.h"

/*
 * Makes the codec keep DDL away from each object that it names, until the
 * transaction ends, and fail on one that a restore would lack while it loads
 * rows.  Call it in the codec's memory context.
 */
extern void named_results_watch(Codec *payloads);

/*
 * Locks likewise what the function's present results name.  Call it before
 * interlock_claim: DDL locks the object first and claims the function second.
 */
extern void named_results_hold(Oid function);

/* Fails if the function's present results name an object that a build would refuse.  Locks none. */
extern void named_results_check(Oid function);

#endif
