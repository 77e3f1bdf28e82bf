/*
 * Running someone's expressions with their rights, and none of the caller's.
 * Nor may the caller choose what the names in them mean.
 */
#ifndef DETMPHF_ROLE_H
#define DETMPHF_ROLE_H

#include "utils/relcache.h"

/* For a table's expressions, as in a restore or in the maintenance commands of PostgreSQL 17. */
#define SAFE_SEARCH_PATH "pg_catalog"

typedef struct SavedRole
{
	Oid user;
	int security_context;
	int guc_level;
} SavedRole;

/*
 * Starts a security-restricted operation as the role.  Temporary objects come
 * after the search path.  An error ends it, and so does role_leave, which also
 * undoes any setting made since.
 */
extern SavedRole role_enter(Oid role, const char *search_path);
extern void role_leave(SavedRole saved);

/*
 * The same as the owner of an index, with the safe path, for evaluating its expressions
 * and predicate.  Fails if a role that is not the owner could get its own code run by them.
 */
extern SavedRole role_enter_index_owner(Relation index);

/* Makes this backend plan the expressions and the predicate of an index again at their next use. */
extern void forget_index_expressions(Relation index);

#endif
