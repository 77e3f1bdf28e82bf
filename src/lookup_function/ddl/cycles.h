/*
 * Refuses a table that needs a lookup function which in turn needs the table.
 */
#ifndef DETMPHF_FUNCTION_CYCLES_H
#define DETMPHF_FUNCTION_CYCLES_H

#include "lookup_function/types/change.h"

/* Fails if this transaction has closed such a cycle through the function. */
extern void cycles_refuse(const Declaration *declaration);

#endif
