/*
 * The event triggers, which keep lookup functions right while DDL changes the types under them.
 *
 * A dictionary knows a field by its position, an enum value by its label, and
 * other types by their names.  At the end of each DDL command, this file looks
 * for functions whose types the transaction has written to.  change.c reads those
 * types as they were and as they are, conversion.c turns each key and payload
 * from the one into the other, and follow.c stores the new dictionary in the
 * same transaction, or refuses the command.  The function's query is never run.
 *
 * The triggers fire for every DDL command, because nearly any can drop a column
 * by cascade.  For a command that touches no lookup function they read each
 * function's declaration, and look up its types in the catalog caches.
 */
#include "postgres.h"

#include "access/transam.h"
#include "access/xact.h"
#include "commands/event_trigger.h"
#include "fmgr.h"
#include "parser/parse_func.h"
#include "utils/memutils.h"

#include "lookup_function/ddl/cycles.h"
#include "lookup_function/ddl/follow.h"
#include "lookup_function/ddl/named_objects.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/type_walk.h"

static void
follow_all_types(const List *declarations)
{
	MemoryContext work = AllocSetContextCreate(CurrentMemoryContext, "detmphf DDL", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	ListCell *cell;

	foreach (cell, declarations)
	{
		const Declaration *declaration = lfirst(cell);

		if (type_walk_finds_write(declaration->types, declaration->since))
		{
			cycles_refuse(declaration);
			follow_types(declaration->function);
		}
		MemoryContextReset(work);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(work);
}

/* Follows the function to which the statement has given a body or a label, if any. */
static void
follow_supplied_function(Node *statement, const List *declarations)
{
	const char *created = NULL;
	Oid labeled = InvalidOid;
	ListCell *cell;

	if (IsA(statement, CreateFunctionStmt))
		created = strVal(llast(((CreateFunctionStmt *) statement)->funcname));
	if (IsA(statement, SecLabelStmt) && IsA(((SecLabelStmt *) statement)->object, ObjectWithArgs))
		labeled = LookupFuncWithArgs(((SecLabelStmt *) statement)->objtype,
									 (ObjectWithArgs *) ((SecLabelStmt *) statement)->object, true);
	foreach (cell, declarations)
	{
		const Declaration *declaration = lfirst(cell);

		if (declaration->function == labeled ||
			(created != NULL && declaration->written_here && strcmp(declaration->name, created) == 0))
			follow_new_function(declaration->function);
	}
}

PG_FUNCTION_INFO_V1(detmphf_follow_ddl);

/*
 * Types are followed at the start of a command too.  It may have been run by
 * another trigger at the end of an outer command, and may write a function's row,
 * as GRANT does.  After that, change.c could no longer find the earlier types.
 */
Datum
detmphf_follow_ddl(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("detmphf_follow_ddl must be called as an event trigger"));

	EventTriggerData *trigger = (EventTriggerData *) fcinfo->context;
	bool at_end = strcmp(trigger->event, "ddl_command_end") == 0;

	if (at_end)
		locks_exclude_builds(trigger->parsetree);

	List *declarations = declaration_read_all();

	/* First, so that the checks of domains find the objects that they decode. */
	if (at_end)
		named_objects_follow(trigger->parsetree);
	if (TransactionIdIsValid(GetTopTransactionIdIfAny()))
		follow_all_types(declarations);
	if (at_end)
		follow_supplied_function(trigger->parsetree, declarations);
	else
		named_objects_note(trigger->parsetree, declarations);
	PG_RETURN_VOID();
}
