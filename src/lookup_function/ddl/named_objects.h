/*
 * Follows the objects that results of regclass and its kin name.
 */
#ifndef DETMPHF_FUNCTION_NAMED_OBJECTS_H
#define DETMPHF_FUNCTION_NAMED_OBJECTS_H

/*
 * Keeps each result the same OID, whatever this transaction has renamed or
 * dropped in the given command and later.  A function that cannot be brought
 * along gets a warning, and never fails the command.
 */
extern void named_objects_follow(CommandId first);

#endif
