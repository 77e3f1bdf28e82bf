/*
 * Makes a lookup function, or brings one into line with a query and options.
 */
#ifndef DETMPHF_FUNCTION_CREATE_H
#define DETMPHF_FUNCTION_CREATE_H

#include "lookup_function/definition/body.h"

/* The name is bare.  Fails if a function with it has the same arguments. */
extern Oid create_lookup_function(const char *name, const Source *source);

/* The name is bare, or a signature, which chooses among several lookup functions. */
extern Oid create_or_replace_lookup_function(const char *name, const Source *source);

#endif
