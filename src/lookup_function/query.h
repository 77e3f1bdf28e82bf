/*
 * Turns the rows of a query into a dictionary.
 */
#ifndef DETMPHF_FUNCTION_QUERY_H
#define DETMPHF_FUNCTION_QUERY_H

#include "lookup_function/definition.h"

/* The schemas that are searched now, spelled so that every role finds the same. */
extern char *query_search_path(void);

/*
 * Runs the query as the owner.  A prototype without arguments is filled in
 * from the query's columns.  Otherwise the columns must fit it.
 */
extern dm_bytes query_build(const Source *source, Oid owner, Prototype *prototype);

#endif
