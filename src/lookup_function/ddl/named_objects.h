/*
 * Follows the objects that results of regclass and its kin name.
 */
#ifndef DETMPHF_FUNCTION_NAMED_OBJECTS_H
#define DETMPHF_FUNCTION_NAMED_OBJECTS_H

#include "lookup_function/types/change.h"

/* Whether the results have such a type, at any depth. */
extern bool named_objects_can_occur(const Declaration *declaration);

/* Before a statement: notes which object each name in these Declarations' dictionaries means. */
extern void named_objects_note(const Node *statement, const List *declarations);

/* After it: stores the names that have changed, or warns of each function for which that fails. */
extern void named_objects_follow(const Node *statement);

#endif
