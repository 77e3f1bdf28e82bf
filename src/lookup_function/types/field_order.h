/*
 * The names of a dictionary's fields, for row types whose columns a restore can reorder.
 */
#ifndef DETMPHF_FUNCTION_FIELD_ORDER_H
#define DETMPHF_FUNCTION_FIELD_ORDER_H

#include "lookup_function/definition/prototype.h"
#include "lookup_function/types/change.h"

/* The text for a function's body.  It is empty unless a row type among the TypeNodes inherits. */
extern char *field_order_write(const List *trees);

/* What the body of a function with these types must have as its field_order.  Mostly empty. */
extern char *field_order_of_prototype(const Prototype *prototype);

/*
 * Puts the fields of the change's earlier trees into the order that the text
 * gives.  Does nothing if the text is NULL or empty, or does not name them.
 */
extern void field_order_apply(Change *change, const char *text);

#endif
