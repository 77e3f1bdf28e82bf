/*
 * The search path under which the query of a lookup function runs.
 */
#ifndef DETMPHF_FUNCTION_SEARCH_PATH_H
#define DETMPHF_FUNCTION_SEARCH_PATH_H

#include "nodes/pg_list.h"

/* The schemas that are searched now, spelled so that every role finds the same. */
extern char *search_path_current(void);

/* Fails if the path leads to one of these relations only because the current role may not use a schema. */
extern void search_path_check_relations(const char *path, const List *relations);

#endif
