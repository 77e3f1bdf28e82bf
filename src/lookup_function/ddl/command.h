/*
 * The DDL commands that are running, and the objects that each has touched.
 */
#ifndef DETMPHF_FUNCTION_COMMAND_H
#define DETMPHF_FUNCTION_COMMAND_H

#include "nodes/pg_list.h"

/* A list may hold an object twice, or one that has been dropped since. */
typedef struct Command
{
	const Node *statement; /* to be read only by the trigger at its end */
	NodeTag tag;
	CommandId first; /* a snapshot from before this shows nothing of the command */
	List *relations; /* OIDs of those that were created or altered */
	List *functions; /* likewise */
	List *types;	 /* OIDs of those that were altered */
	List *renamed;	 /* ObjectAddresses of those that a result can name, and that may have a new name */
	bool dropped;	 /* any object that a result can name */

	MemoryContext context;
	MemoryContextCallback unlink;
} Command;

/* Installs the object access hook. */
extern void command_init(void);

/* Starts to record a command, until command_end or the end of its transaction or subtransaction. */
extern void command_begin(const Node *statement);
extern void command_end(Command *command);

/* The innermost command that is being recorded, or NULL. */
extern Command *command_current(void);

/*
 * Makes this statement's command the current one, or returns false if it has no
 * record.  Ends any within it, whose end a disabled trigger has missed.
 */
extern bool command_resume(const Node *statement);

#endif
