/*
 * Brings one lookup function into line with its types.
 */
#ifndef DETMPHF_FUNCTION_FOLLOW_H
#define DETMPHF_FUNCTION_FOLLOW_H

#include "lookup_function/types/conversion.h"

/* After this transaction has written to the types.  Locks nothing if the function is not affected. */
extern void follow_types(Oid function);

/* After a function or its dictionary came from outside, as in a restore.  Ignores other languages. */
extern void follow_new_function(Oid function);

/* Stores the dictionary again, with other names of objects. */
extern void follow_object_names(Oid function, MapObjectName map_name, void *argument);

#endif
