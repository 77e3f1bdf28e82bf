/*
 * Whether an index's expressions are safe to run as its owner in another role's session.
 */
#ifndef DETMPHF_INDEX_CALLS_H
#define DETMPHF_INDEX_CALLS_H

#include "utils/relcache.h"

/*
 * Fails if the expressions or the predicate call a function in SQL or a procedural
 * language that sets no search_path, directly or through a domain.  Runs none of them.
 */
extern void index_calls_check(Relation index);

#endif
