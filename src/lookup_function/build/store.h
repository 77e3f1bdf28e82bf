/*
 * Puts a dictionary into the catalogs.
 */
#ifndef DETMPHF_FUNCTION_STORE_H
#define DETMPHF_FUNCTION_STORE_H

#include "lookup_function/definition/definition.h"

/* Runs CREATE FUNCTION, with its privilege checks and event triggers. */
extern Oid store_new_function(Oid schema, const char *name, const Prototype *prototype, const Source *source,
							  dm_bytes dictionary);

/*
 * Gives a lookup function this source and dictionary, visibly to the next
 * command.  All that ALTER FUNCTION and GRANT did stays.  The caller has checked
 * the privileges, holds interlock_claim, and sees to the dependents.
 */
extern void store_dictionary(Oid function, const Source *source, dm_bytes dictionary);

/* Whether the two functions above would put this dictionary into a label. */
extern bool store_uses_label(const Source *source, dm_bytes dictionary);

/* Sets one column of the function's row in pg_proc.  The caller increments the command counter. */
extern void store_column(Oid function, int column, Datum value);

/*
 * Runs a utility statement, with its privilege checks and event triggers.  For
 * CREATE FUNCTION, the body goes straight into the parse tree, which keeps it
 * out of the server's log.  Otherwise it is NULL.
 */
extern void store_run_command(const char *sql, char *body);

#endif
