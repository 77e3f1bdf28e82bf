/*
 * The search path under which the query of a lookup function runs.
 */
#ifndef DETMPHF_FUNCTION_SEARCH_PATH_H
#define DETMPHF_FUNCTION_SEARCH_PATH_H

#include "nodes/pg_list.h"

#include "pg/base/role.h"

/* The schemas that are searched now, spelled so that every role finds the same. */
extern char *search_path_current(void);

/* Becomes the owner, under this path.  Fails if one of its schemas is gone. */
extern SavedRole search_path_enter(const char *path, Oid owner);

/* Fails if the path leads to one of these relations only because the current role may not use a schema. */
extern void search_path_check_relations(const char *path, const List *relations);

#endif
