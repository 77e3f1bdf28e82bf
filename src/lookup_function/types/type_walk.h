/*
 * Quick walks through the present state of a type and the types within it.
 */
#ifndef DETMPHF_FUNCTION_TYPE_WALK_H
#define DETMPHF_FUNCTION_TYPE_WALK_H

#include "catalog/pg_type.h"
#include "nodes/pg_list.h"

/* Gets a copy of the type's row in pg_type, before the type's parts are read.  True ends the walk. */
typedef bool (*TypeVisitor)(HeapTuple type, void *argument);

/*
 * Uses the catalog caches and takes no lock on a type.  Visits a row type only
 * once.  Returns whether a visit ended it.
 */
extern bool type_walk(const List *types, TypeVisitor visit, void *argument);

/* Whether any of them is or contains a row type, or a regclass or one of its kin. */
extern bool type_walk_finds_row(const List *types);
extern bool type_walk_finds_object_name(const List *types);

/* Whether this transaction has written to the definition of any of them, in the given command or later. */
extern bool type_walk_finds_write(const List *types, CommandId since);

#endif
