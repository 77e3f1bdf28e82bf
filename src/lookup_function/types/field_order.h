/*
 * The names of a dictionary's fields, for row types whose columns a restore can reorder.
 */
#ifndef DETMPHF_DDL_FIELD_ORDER_H
#define DETMPHF_DDL_FIELD_ORDER_H

#include "lookup_function/types/change.h"

/* The text for a function's body.  It is empty unless a row type among the TypeNodes inherits. */
extern char *field_order_write(const List *trees);

/*
 * Puts the fields of the change's earlier trees into the order that the text
 * gives.  Does nothing if the text is NULL or empty, or does not name them.
 */
extern void field_order_apply(Change *change, const char *text);

#endif
