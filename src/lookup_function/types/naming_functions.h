/*
 * The lookup functions whose results can name objects, as a regclass does.
 */
#ifndef DETMPHF_FUNCTION_NAMING_FUNCTIONS_H
#define DETMPHF_FUNCTION_NAMING_FUNCTIONS_H

#include "nodes/pg_list.h"

extern void naming_functions_init(void);

/* Their OIDs, in the current memory context. */
extern List *naming_functions_list(void);

/* For a function in any language whose row is being written or deleted, before the command counter moves. */
extern void naming_functions_note_change(Oid function);

#endif
