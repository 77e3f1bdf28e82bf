/*
 * Keeps results of an old dictionary out of tables while a new one comes in.
 */
#ifndef DETMPHF_FUNCTION_INTERLOCK_H
#define DETMPHF_FUNCTION_INTERLOCK_H

#include "lookup_function/dependents/dependents.h"

extern void interlock_init(void);

/* Waits for any other refresh, and holds off DROP FUNCTION, until the transaction ends. */
extern void interlock_claim(Oid function);

/*
 * Returns all the dependents of a claimed function.  Until the transaction
 * ends, no other can store a result in these or in a dependent that it adds.
 * Without lock_tables that holds only if there are none.
 */
extern Dependents *interlock_exclude_writers(Oid function, bool lock_tables);

/* Likewise for dependents_find_possible, and always with the tables locked. */
extern Dependents *interlock_exclude_possible_writers(Oid function);

/*
 * For a new call site.  If the function is being changed and this transaction
 * is writing to a dependent, waits for the outcome and takes in its
 * invalidations.  The caller keeps *epoch, at first 0, for each function.
 */
extern void interlock_wait_if_writer(Oid function, uint64 *epoch);

/* Makes every backend, at commit, forget the constants that it has folded. */
extern void interlock_discard_plans(void);

#endif
