/*
 * One table's part in a refresh.
 */
#ifndef DETMPHF_FUNCTION_ROWS_H
#define DETMPHF_FUNCTION_ROWS_H

#include "lookup_function/dependents/dependents.h"
#include "lookup_function/dependents/foreign_keys.h"

/*
 * Recomputes and checks the rows of a locked table, and rebuilds its dependent
 * indexes, as its owner.  Foreign keys are only noted.  Returns the number of
 * rows updated.
 */
extern uint64 rows_recompute(Relation table, const DependentTable *entry, const List *domain_checks,
							 KeyChecks *keys);

#endif
