/*
 * Puts a dictionary into the catalog.
 */
#ifndef DETMPHF_FUNCTION_STORE_H
#define DETMPHF_FUNCTION_STORE_H

#include "lookup_function/definition.h"

/* Runs CREATE FUNCTION, with its privilege checks and event triggers. */
extern Oid store_new_function(Oid schema, const char *name, const Prototype *prototype, const Source *source,
							  dm_bytes dictionary);

/*
 * Gives a lookup function this source and dictionary, visibly to the next
 * command.  All that ALTER FUNCTION and GRANT did stays.  The caller has checked
 * the privileges, holds interlock_claim, and sees to the dependents.
 */
extern void store_dictionary(Oid function, const Source *source, dm_bytes dictionary);

#endif
