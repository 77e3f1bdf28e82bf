/*
 * The event triggers, and the check that ALTER EXTENSION UPDATE runs.
 *
 * The triggers fire for every DDL command, because nearly any can drop a column
 * by cascade.  For a command that touches no lookup function they read each
 * function's declaration, and look up its types in the catalog caches.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "access/xact.h"
#include "commands/event_trigger.h"
#include "miscadmin.h"
#include "parser/parse_func.h"
#include "utils/memutils.h"
#include "utils/regproc.h"

#include "lookup_function/ddl/follow.h"
#include "lookup_function/ddl/locks.h"
#include "lookup_function/ddl/named_objects.h"
#include "lookup_function/ddl/type_walk.h"
#include "lookup_function/role.h"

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
			follow_types(declaration->function);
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

/* Decodes every key and payload, and gives the function a field_order if it needs one. */
static void
adopt_function(void *argument)
{
	Definition *definition = definition_read(*(Oid *) argument);
	SavedRole saved = role_enter(definition->owner, SAFE_SEARCH_PATH);
	Reader *reader = definition_open(definition).reader;
	MemoryContext scratch =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf entry", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(scratch);

	for (uint64 slot = 0; slot < reader->value.map.slots; slot++)
	{
		dm_key key;
		dm_bytes payload;

		CHECK_FOR_INTERRUPTS();
		if (!dm_value_record(&reader->value, slot, &key, &payload))
			continue;
		(void) codec_decode_key(reader->keys, key);
		if (reader->payloads != NULL)
			(void) codec_decode(reader->payloads, payload);
		MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
	role_leave(saved);
	follow_new_function(definition->function);
}

static bool
is_user_type(HeapTuple type, void *argument)
{
	return ((Form_pg_type) GETSTRUCT(type))->oid >= FirstNormalObjectId;
}

PG_FUNCTION_INFO_V1(detmphf_adopt_functions);

/* Release 0.1.0 did not follow types, so this names the functions that they have left behind. */
Datum
detmphf_adopt_functions(PG_FUNCTION_ARGS)
{
	List *declarations = declaration_read_all();
	ListCell *cell;

	foreach (cell, declarations)
	{
		Declaration *declaration = lfirst(cell);
		char *cause = type_walk(declaration->types, is_user_type, NULL)
						  ? change_attempt(adopt_function, &declaration->function)
						  : NULL;

		if (cause != NULL)
			ereport(WARNING, errcode(ERRCODE_DATATYPE_MISMATCH),
					errmsg("lookup function %s no longer suits its types",
						   format_procedure(declaration->function)),
					errdetail_internal("%s", cause),
					errhint("Refresh it with detmphf_refresh_function, and do so before the next dump."));
	}
	PG_RETURN_VOID();
}
