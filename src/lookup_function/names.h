/*
 * Finds a lookup function by the name that a user gives.
 */
#ifndef DETMPHF_FUNCTION_NAMES_H
#define DETMPHF_FUNCTION_NAMES_H

/*
 * The name is a signature, an OID, or a bare name with or without a schema.
 * Fails unless it means exactly one lookup function.  Checks no ownership.
 */
extern Oid lookup_function_named(const char *name);

/* The lookup functions among the functions that a bare name can mean, as OIDs. */
extern List *lookup_functions_named(List *qualified_name);

/* Their signatures, for a message. */
extern char *format_functions(const List *functions);

#endif
