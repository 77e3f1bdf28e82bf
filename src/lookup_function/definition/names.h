/*
 * Finds a lookup function by the name that a user gives.
 */
#ifndef DETMPHF_FUNCTION_NAMES_H
#define DETMPHF_FUNCTION_NAMES_H

#include "nodes/pg_list.h"

/*
 * The name is a signature, an OID, or a bare name with or without a schema.
 * Fails unless it means exactly one lookup function.  Checks no ownership.
 */
extern Oid lookup_function_named(const char *name);

/*
 * The same for a literal in a view or in a SQL-standard body.  Release 0.1.0 bound
 * a signature there when it was parsed, so it needed no schema even in a function
 * whose search_path has none.  Under such a path it can only mean the user's own
 * function of that name, if there is just one schema that has one.
 */
extern Oid lookup_function_named_in_stored_call(const char *name);

/* The lookup function with a bare name, or InvalidOid.  Fails if there are several. */
extern Oid lookup_function_find(List *qualified_name);

/* The opening parenthesis of a signature, or NULL for a bare name. */
extern const char *name_argument_list(const char *name);

#endif
