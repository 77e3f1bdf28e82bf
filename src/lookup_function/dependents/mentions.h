/*
 * The callers of a function that pg_depend does not know.
 */
#ifndef DETMPHF_FUNCTION_MENTIONS_H
#define DETMPHF_FUNCTION_MENTIONS_H

#include "nodes/pg_list.h"

/* The current user's functions whose body is a string, in a form for mentions_find. */
extern List *mentions_read_bodies(void);

/* OIDs of those in whose body the function's name is a word.  Not all of them need call it. */
extern List *mentions_find(const List *bodies, Oid function);

#endif
