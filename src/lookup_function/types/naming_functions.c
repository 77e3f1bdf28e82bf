/*
 * Keeps the list of such functions from one command to the next.
 *
 * pg_depend has no rows for built-in types, so making the list takes a look at
 * every lookup function.  It holds until one of them is written, which also
 * happens when its types gain a field.  The writer announces that as a change to
 * pg_language, since the news of pg_proc does not say whose language it is about.
 */
#include "postgres.h"

#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "lookup_function/definition/catalog.h"
#include "lookup_function/definition/definition.h"
#include "lookup_function/types/change.h"
#include "lookup_function/types/naming_functions.h"
#include "lookup_function/types/type_walk.h"

/* In TopMemoryContext.  It holds while the two counts are equal. */
static List *listed = NIL;
static uint64 changes_when_listed = 0;
static uint64 changes = 1;

static void
count_change(Datum argument, int cache, uint32 hash)
{
	changes++;
}

void
naming_functions_init(void)
{
	CacheRegisterSyscacheCallback(LANGOID, count_change, (Datum) 0);

	/* While the triggers are disabled, a session can create a function before it has loaded the library. */
	CacheRegisterSyscacheCallback(EVENTTRIGGEROID, count_change, (Datum) 0);
}

static bool
shows_lookup_function(Snapshot snapshot, Oid function)
{
	List *rows = catalog_rows(ProcedureRelationId, ProcedureOidIndexId, Anum_pg_proc_oid, function, snapshot);
	bool shown = rows != NIL && is_lookup_function(linitial(rows));

	list_free_deep(rows);
	return shown;
}

void
naming_functions_note_change(Oid function)
{
	/* The row as it was, and as it will be. */
	if (shows_lookup_function(NULL, function) || shows_lookup_function(SnapshotSelf, function))
		CacheInvalidateCatalog(LanguageRelationId);
}

List *
naming_functions_list(void)
{
	AcceptInvalidationMessages();
	if (changes_when_listed == changes)
		return list_copy(listed);

	uint64 changes_before = changes;
	List *declarations = declaration_read_all();
	List *functions = NIL;
	ListCell *cell;

	foreach (cell, declarations)
	{
		const Declaration *declaration = lfirst(cell);

		if (type_walk_finds_object_name(declaration->results))
			functions = lappend_oid(functions, declaration->function);
	}

	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);
	List *outdated = listed;

	listed = list_copy(functions);
	changes_when_listed = changes_before;
	list_free(outdated);
	MemoryContextSwitchTo(caller);
	return functions;
}
