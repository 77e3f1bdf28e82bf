/*
 * The event triggers, which keep lookup functions right while DDL changes the types under them.
 *
 * A dictionary knows a field by its position, an enum value by its label, and
 * other types by their names.  At the end of each DDL command, this file looks
 * for functions whose types the command has written to.  change.c reads those
 * types as they were and as they are, conversion.c turns each key and payload
 * from the one into the other, and follow.c stores the new dictionary in the
 * same transaction, or refuses the command.  The function's query is never run.
 *
 * The triggers fire for every DDL command, because nearly any can drop a column
 * by cascade.  They start from what command.c has recorded and follow pg_depend
 * from there, so functions that the command does not concern cost it nothing.
 */
#include "postgres.h"

#include "catalog/objectaddress.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "commands/event_trigger.h"
#include "fmgr.h"
#include "parser/parse_func.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "lookup_function/ddl/command.h"
#include "lookup_function/ddl/follow.h"
#include "lookup_function/ddl/named_objects.h"
#include "lookup_function/dependents/restore_order.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/type_walk.h"

/* A sorted copy without repeats. */
static List *
distinct_oids(const List *oids)
{
	List *copy = list_copy(oids);

	list_sort(copy, list_oid_cmp);
	list_deduplicate_oid(copy);
	return copy;
}

/* The Declarations of the functions with a type that the command has touched. */
static List *
concerned_functions(const Command *command)
{
	List *types = list_copy(command->types);
	List *relations = distinct_oids(command->relations);
	ListCell *cell;

	foreach (cell, relations)
		types = lappend_oid(types, get_rel_type_id(lfirst_oid(cell)));
	return declaration_read_users(types);
}

/* Waits for the builds that use an object which PostgreSQL alters without a lock. */
static void
exclude_builds(const Command *command)
{
	List *domains = command->tag == T_AlterDomainStmt ? distinct_oids(command->types) : NIL;
	ListCell *cell;

	if (domains == NIL && command->renamed == NIL)
		return;

	bool will_convert = concerned_functions(command) != NIL;

	foreach (cell, domains)
		locks_exclude_builds(TypeRelationId, lfirst_oid(cell), will_convert);
	foreach (cell, command->renamed)
	{
		const ObjectAddress *object = lfirst(cell);

		if (object->classId != RelationRelationId)
			locks_exclude_builds(object->classId, object->objectId, will_convert);
	}
}

static void
check_restore_order(Oid class, const List *objects)
{
	List *distinct = distinct_oids(objects);
	ListCell *cell;

	foreach (cell, distinct)
		restore_order_check(class, lfirst_oid(cell));
}

/* Converts each function whose types were written since it was, or refuses the command. */
static void
follow_all_types(const Command *command)
{
	List *declarations = concerned_functions(command);
	MemoryContext work = AllocSetContextCreate(CurrentMemoryContext, "detmphf DDL", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(work);
	ListCell *cell;

	foreach (cell, declarations)
	{
		const Declaration *declaration = lfirst(cell);

		if (type_walk_finds_write(declaration->types, declaration->since))
			follow_types(declaration->function);
		MemoryContextReset(work);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(work);
}

/* The function to which the command has given a body or a label, or InvalidOid. */
static Oid
supplied_function(const Command *command)
{
	if (IsA(command->statement, CreateFunctionStmt) && command->functions != NIL)
		return linitial_oid(command->functions);
	if (!IsA(command->statement, SecLabelStmt))
		return InvalidOid;

	const SecLabelStmt *label = (const SecLabelStmt *) command->statement;

	return IsA(label->object, ObjectWithArgs)
			   ? LookupFuncWithArgs(label->objtype, (ObjectWithArgs *) label->object, true)
			   : InvalidOid;
}

/* Brings along every function that the command has concerned so far. */
static void
follow_command(const Command *command)
{
	exclude_builds(command);

	/* First, so that the checks of domains find the objects that they decode. */
	if (command->renamed != NIL || command->dropped)
		named_objects_follow(command->first);
	follow_all_types(command);
}

/* Checks and follows the whole command, and ends its record. */
static void
finish_command(Command *command)
{
	Oid supplied = supplied_function(command);

	check_restore_order(RelationRelationId, command->relations);
	check_restore_order(ProcedureRelationId, command->functions);
	follow_command(command);
	if (OidIsValid(supplied))
		follow_new_function(supplied);
	command_end(command);
}

PG_FUNCTION_INFO_V1(detmphf_follow_ddl);

/*
 * At the start of a nested command, the outer one is followed too.  Another
 * trigger may have run it at the end of the outer command, and it may write a
 * function's row, as GRANT does.  After that, change.c could no longer find the
 * earlier types.  It may also give a new object a name that has just been freed.
 *
 * A command that commits on its way, as those with CONCURRENTLY do, has no
 * record at its end.  It changes no type, and has no snapshot to read with.
 */
Datum
detmphf_follow_ddl(PG_FUNCTION_ARGS)
{
	if (!CALLED_AS_EVENT_TRIGGER(fcinfo))
		ereport(ERROR, errcode(ERRCODE_E_R_I_E_EVENT_TRIGGER_PROTOCOL_VIOLATED),
				errmsg("detmphf_follow_ddl must be called as an event trigger"));

	EventTriggerData *trigger = (EventTriggerData *) fcinfo->context;

	if (strcmp(trigger->event, "ddl_command_start") == 0)
	{
		if (command_current() != NULL)
			follow_command(command_current());
		command_begin(trigger->parsetree);
	}
	else if (command_resume(trigger->parsetree))
		finish_command(command_current());
	PG_RETURN_VOID();
}
