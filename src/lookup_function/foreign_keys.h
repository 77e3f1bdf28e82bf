/*
 * The foreign keys on generated columns that a refresh has changed.
 */
#ifndef DETMPHF_FUNCTION_FOREIGN_KEYS_H
#define DETMPHF_FUNCTION_FOREIGN_KEYS_H

#include "nodes/bitmapset.h"
#include "nodes/pg_list.h"

/* Adds to a list of OIDs the validated foreign keys that lead from or to these columns. */
extern List *foreign_keys_add(List *constraints, Oid table, const Bitmapset *columns);

/* Fails if a row violates the constraint.  Runs no referential action. */
extern void foreign_keys_check(Oid constraint);

#endif
