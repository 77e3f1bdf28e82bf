/*
 * Finds the types that a dictionary was encoded for.
 *
 * No transaction commits with a dictionary that does not suit its types, and a
 * dictionary suits them whenever its function's row is written.  So the types
 * of a dictionary are those in the catalogs, less what this transaction has done
 * since it last wrote that row.  A snapshot with an earlier command ID shows
 * just that, to the leader and to parallel workers, and after any rollback to a
 * savepoint.  Nothing has to be remembered from the start of a command.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "commands/proclang.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/snapmgr.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/definition/definition.h"
#include "lookup_function/types/change.h"
#include "pg/base/subtransaction.h"

Declaration *
declaration_read(Oid function, Snapshot snapshot)
{
	/* The catalog cache would read the whole body. */
	List *rows = catalog_rows(ProcedureRelationId, ProcedureOidIndexId, Anum_pg_proc_oid, function, snapshot);

	if (rows == NIL || !is_lookup_function(linitial(rows)))
		return NULL;

	HeapTuple row = linitial(rows);
	Form_pg_proc form = (Form_pg_proc) GETSTRUCT(row);
	Declaration *declaration = palloc0(sizeof(Declaration));
	CommandId written = catalog_writing_command(row);
	Oid *types;
	char **names;
	char *modes;
	int32 count = get_func_arg_info(row, &types, &names, &modes);

	declaration->function = function;
	declaration->name = NameStr(form->proname);
	declaration->written_here = written != InvalidCommandId;
	declaration->since = declaration->written_here ? written : FirstCommandId;
	for (int32 i = 0; i < count; i++)
	{
		if (modes == NULL || modes[i] != PROARGMODE_OUT)
			declaration->arguments = lappend_oid(declaration->arguments, types[i]);
		if (modes != NULL && (modes[i] == PROARGMODE_OUT || modes[i] == PROARGMODE_INOUT))
			declaration->results = lappend_oid(declaration->results, types[i]);
	}
	if (declaration->results == NIL)
		declaration->results = list_make1_oid(form->prorettype);
	declaration->types = list_concat_copy(declaration->arguments, declaration->results);
	return declaration;
}

/* The Declarations of the lookup functions among these, each once and in the order of their OIDs. */
static List *
read_declarations(List *functions)
{
	List *declarations = NIL;
	ListCell *cell;

	list_sort(functions, list_oid_cmp);
	list_deduplicate_oid(functions);
	foreach (cell, functions)
	{
		Declaration *declaration = declaration_read(lfirst_oid(cell), NULL);

		if (declaration != NULL)
			declarations = lappend(declarations, declaration);
	}
	return declarations;
}

List *
declaration_read_all(void)
{
	Oid language = get_language_oid("detmphf", true);
	List *dependents = OidIsValid(language) ? catalog_dependents(LanguageRelationId, language) : NIL;
	List *functions = NIL;
	ListCell *cell;

	foreach (cell, dependents)
	{
		Form_pg_depend dependent = (Form_pg_depend) GETSTRUCT((HeapTuple) lfirst(cell));

		if (dependent->classid == ProcedureRelationId)
			functions = lappend_oid(functions, dependent->objid);
	}
	return read_declarations(functions);
}

/* Adds the functions, in any language, that take or return the type or one that contains it. */
static void
find_users(Oid type, HTAB *visited_types, List **functions)
{
	bool visited;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	hash_search(visited_types, &type, HASH_ENTER, &visited);
	if (visited || type < FirstNormalObjectId)
		return;

	List *dependents = catalog_dependents(TypeRelationId, type);
	ListCell *cell;

	foreach (cell, dependents)
	{
		Form_pg_depend dependent = (Form_pg_depend) GETSTRUCT((HeapTuple) lfirst(cell));

		if (dependent->classid == ProcedureRelationId)
			*functions = lappend_oid(*functions, dependent->objid);
		else if (dependent->classid == TypeRelationId)
			find_users(dependent->objid, visited_types, functions);
		else if (dependent->classid == RelationRelationId && dependent->objsubid != 0)
			find_users(get_rel_type_id(dependent->objid), visited_types, functions);
	}
}

List *
declaration_read_users(const List *types)
{
	HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(Oid), .hcxt = CurrentMemoryContext};
	HTAB *visited = hash_create("detmphf visited types", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	List *functions = NIL;
	ListCell *cell;

	foreach (cell, types)
		find_users(lfirst_oid(cell), visited, &functions);
	hash_destroy(visited);
	return read_declarations(functions);
}

Change *
change_read(Oid function)
{
	Snapshot now = catalog_snapshot_now();
	Declaration *declaration = declaration_read(function, now);
	Change *change = NULL;

	if (declaration != NULL)
	{
		Snapshot then = catalog_snapshot_before(now, declaration->since);

		change = palloc(sizeof(Change));
		change->function = function;
		change->key.before = type_tree_read_row(declaration->arguments, then);
		change->key.after = type_tree_read_row(declaration->arguments, now);
		change->result.before = type_tree_read_row(declaration->results, then);
		change->result.after = type_tree_read_row(declaration->results, now);
		UnregisterSnapshot(then);
	}
	UnregisterSnapshot(now);
	return change;
}

Difference
change_difference(const Change *change, List **relabeled)
{
	Difference key = type_tree_compare(change->key.before, change->key.after, relabeled);
	Difference result = type_tree_compare(change->result.before, change->result.after, relabeled);

	return Max(key, result);
}

static char *
refusal_message(Oid function)
{
	return psprintf("lookup function %s cannot follow this change", format_procedure(function));
}

void
change_refuse(Oid function, const char *reason, const char *cure)
{
	ereport(ERROR, errcode(ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST),
			errmsg_internal("%s", refusal_message(function)), errdetail_internal("%s", reason),
			errhint("%s", cure));
}

/* Not a deadlock, a cancel or a lack of memory, which clients must be able to tell. */
static bool
is_about_data_or_types(int code)
{
	switch (ERRCODE_TO_CATEGORY(code))
	{
		case ERRCODE_FEATURE_NOT_SUPPORTED:
		case ERRCODE_DATA_EXCEPTION:
		case ERRCODE_INTEGRITY_CONSTRAINT_VIOLATION:
		case ERRCODE_SYNTAX_ERROR_OR_ACCESS_RULE_VIOLATION:
		case ERRCODE_PROGRAM_LIMIT_EXCEEDED:
			return true;
		default:
			return false;
	}
}

static char *
describe_cause(const ErrorData *error)
{
	return psprintf("The cause is: %s.%s%s", error->message, error->detail != NULL ? " " : "",
					error->detail != NULL ? error->detail : "");
}

void
change_try(Oid function, const char *cure, void (*work)(void *argument), void *argument)
{
	MemoryContext caller = CurrentMemoryContext;

	/* The catalogs are not to be read between an error and its rollback. */
	char *message = refusal_message(function);

	PG_TRY();
	{
		work(argument);
	}
	PG_CATCH();
	{
		if (!is_about_data_or_types(geterrcode()))
			PG_RE_THROW();
		MemoryContextSwitchTo(caller);

		ErrorData *error = CopyErrorData();

		FlushErrorState();
		error->sqlerrcode = ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST;
		error->detail = describe_cause(error);
		error->message = message;
		error->hint = pstrdup(cure);
		ReThrowError(error);
	}
	PG_END_TRY();
}

char *
change_attempt(void (*work)(void *argument), void *argument)
{
	ErrorData *error = subtransaction_try(work, argument);

	if (error == NULL)
		return NULL;
	if (!is_about_data_or_types(error->sqlerrcode) && error->sqlerrcode != ERRCODE_DATA_CORRUPTED &&
		error->sqlerrcode != ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE &&
		error->sqlerrcode != ERRCODE_DEPENDENT_OBJECTS_STILL_EXIST)
		ReThrowError(error);
	return describe_cause(error);
}
