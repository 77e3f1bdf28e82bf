/*
 * Checking an index against itself and against its table.
 */
#ifndef DETMPHF_INDEX_VERIFY_H
#define DETMPHF_INDEX_VERIFY_H

#include "utils/relcache.h"

/* Both raise an error at the first damage, and may run beside writers. */
extern void verify_structure(Relation index);
/* Evaluates the index's expressions as the current user. */
extern void verify_rows(Relation heap, Relation index);

#endif
