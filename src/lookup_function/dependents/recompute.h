/*
 * Brings the dependents of a function into line with its new dictionary.
 */
#ifndef DETMPHF_FUNCTION_RECOMPUTE_H
#define DETMPHF_FUNCTION_RECOMPUTE_H

#include "lookup_function/dependents/dependents.h"

/* The tables must be locked, and the new dictionary visible.  Returns the number of rows updated. */
extern uint64 recompute_dependents(const Dependents *dependents);

#endif
