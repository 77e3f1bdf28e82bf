/*
 * How the types of a lookup function differ from those that its dictionary was encoded for.
 */
#ifndef DETMPHF_FUNCTION_CHANGE_H
#define DETMPHF_FUNCTION_CHANGE_H

#include "lookup_function/types/type_tree.h"

/* What a function's row in pg_proc says, apart from the body. */
typedef struct Declaration
{
	Oid function;
	char *name;
	List *arguments; /* OIDs of types */
	List *results;	 /* the one result type, or those of the OUT parameters */
	List *types;	 /* both together */

	/* The dictionary suits the types as they were before this command of the transaction. */
	CommandId since;
	bool written_here; /* the row, by this transaction */
} Declaration;

/* NULL if there is no such lookup function.  A NULL snapshot is the catalog snapshot. */
extern Declaration *declaration_read(Oid function, Snapshot snapshot);

/* The Declarations of all lookup functions in the database, in the order of their OIDs. */
extern List *declaration_read_all(void);

/* Likewise, of those whose types are or contain one of these.  Reads no other function. */
extern List *declaration_read_users(const List *types);

typedef struct TypePair
{
	TypeNode *before;
	TypeNode *after;
} TypePair;

typedef struct Change
{
	Oid function;
	TypePair key;
	TypePair result;
} Change;

/* NULL if the function is gone. */
extern Change *change_read(Oid function);

/* As type_tree_compare, for both the key and the result. */
extern Difference change_difference(const Change *change, List **relabeled);

/* Raises the error for DDL that the function cannot follow. */
extern _Noreturn void change_refuse(Oid function, const char *reason, const char *cure);

/* Runs work, and turns its complaints about data and types into change_refuse with this cure. */
extern void change_try(Oid function, const char *cure, void (*work)(void *argument), void *argument);

/*
 * Runs work in a subtransaction and a memory context of its own.  Returns NULL,
 * or a sentence on what was wrong with the data or types.  Other errors pass.
 */
extern char *change_attempt(void (*work)(void *argument), void *argument);

#endif
