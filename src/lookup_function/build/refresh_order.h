/*
 * The order in which to refresh many lookup functions.
 */
#ifndef DETMPHF_FUNCTION_REFRESH_ORDER_H
#define DETMPHF_FUNCTION_REFRESH_ORDER_H

#include "nodes/pg_list.h"

/* The OIDs of the lookup functions that the current role may refresh, each after those that it uses. */
extern List *refresh_order(void);

/* An error context callback.  Its argument is the function's name. */
extern void refresh_order_name_function(void *name);

#endif
