/*
 * Running someone's expressions with their rights, and none of the caller's.
 */
#ifndef DETMPHF_FUNCTION_ROLE_H
#define DETMPHF_FUNCTION_ROLE_H

#include "access/attnum.h"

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

/* Describes a dependent for role_work_on_table.  Its table has a schema, whatever the search path. */
extern char *role_describe(Oid class, Oid object, AttrNumber column);

/*
 * Runs work on a table as its owner.  An error that could quote rows reaches
 * the caller whole only if the caller may read every row of the table, and of
 * the other table if that is valid.  The context of any error names *dependent,
 * which work may change as it goes.
 */
extern void role_work_on_table(Oid table, Oid other_table, const char **dependent,
							   void (*work)(void *argument), void *argument);

#endif
