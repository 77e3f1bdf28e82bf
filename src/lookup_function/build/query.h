/*
 * Turns the rows of a query into a dictionary.
 */
#ifndef DETMPHF_FUNCTION_QUERY_H
#define DETMPHF_FUNCTION_QUERY_H

#include "nodes/parsenodes.h"

#include "lookup_function/definition/definition.h"

/* The query as the owner would run it, with its views expanded, in the current memory context. */
extern Query *query_parse(const Source *source, Oid owner);

/* The types of a new function with this source.  Does not run the query. */
extern Prototype query_prototype(const Source *source, Oid owner);

/* Runs the query as the owner.  Its columns must fit the prototype, and its results their domains. */
extern dm_bytes query_build(const Source *source, Oid owner, const Prototype *prototype);

#endif
