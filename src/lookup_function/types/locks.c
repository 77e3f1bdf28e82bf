/*
 * The locks between DDL on a type and the builds and calls that use the type.
 *
 * A build must not overlap with DDL, which could not see an uncommitted function.
 * It holds a row type's relation in ACCESS SHARE mode and any other type in ROW
 * EXCLUSIVE mode, and likewise what its results name.  Most DDL conflicts with
 * that by itself.  The rest is given SHARE mode, so builds do not wait for each
 * other, and neither do such commands.
 *
 * A call must not join one version of a dictionary to another of its types.
 *
 * - A label is read from the catalog whenever the cache lacks it, so a query
 *   could meet a new label before it has heard of the new dictionary.  A call
 *   therefore holds each enum in ACCESS SHARE mode, and a renaming waits for it.
 * - A row type is read under its relation's lock, which brings the news of the
 *   dictionary too.  So a call holds nothing, and is not in the way of TRUNCATE.
 * - The other way round, a backend can read the new dictionary between a commit
 *   and the sending of its invalidations.  The committing transaction holds a
 *   lock for just that time, and a new call site waits for it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "access/xact.h"
#include "catalog/pg_class.h"
#include "catalog/pg_proc.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "lookup_function/types/change.h"
#include "lookup_function/types/locks.h"
#include "lookup_function/types/type_walk.h"

/* Sets the lock for a commit apart from the locks of a refresh on the same function. */
#define COMMIT_LOCK_SUBID 1

/* OIDs of functions, in TopTransactionContext. */
static List *guarded_functions = NIL;

void
locks_hold_object(Oid class, Oid object)
{
	if (class == RelationRelationId)
		LockRelationOid(object, AccessShareLock);
	else
		LockDatabaseObject(class, object, 0, RowExclusiveLock);
}

static bool
lock_for_build(HeapTuple type, void *argument)
{
	Form_pg_type form = (Form_pg_type) GETSTRUCT(type);

	if (form->oid < FirstNormalObjectId)
		return false;
	if (form->typtype == TYPTYPE_COMPOSITE)
		locks_hold_object(RelationRelationId, form->typrelid);
	else
		locks_hold_object(TypeRelationId, form->oid);
	return false;
}

void
locks_hold_prototype(const Prototype *prototype)
{
	(void) type_walk(prototype_type_list(prototype), lock_for_build, NULL);
}

void
locks_hold_function_types(Oid function)
{
	Declaration *declaration = declaration_read(function, NULL);

	if (declaration != NULL)
		(void) type_walk(declaration->types, lock_for_build, NULL);
}

/* A conversion locks as a build does, so two commands that shared the object would then deadlock. */
void
locks_exclude_builds(Oid class, Oid object, bool will_convert)
{
	LockDatabaseObject(class, object, 0, will_convert ? ShareRowExclusiveLock : ShareLock);
}

void
locks_exclude_calls(const List *enums)
{
	ListCell *cell;

	foreach (cell, enums)
		LockDatabaseObject(TypeRelationId, lfirst_oid(cell), 0, AccessExclusiveLock);
}

static void
end_transaction(XactEvent event, void *argument)
{
	ListCell *cell;

	if (event == XACT_EVENT_PRE_COMMIT || event == XACT_EVENT_PRE_PREPARE)
	{
		foreach (cell, guarded_functions)
			LockDatabaseObject(ProcedureRelationId, lfirst_oid(cell), COMMIT_LOCK_SUBID, ExclusiveLock);
	}
	guarded_functions = NIL;
}

void
locks_guard_commit(Oid function)
{
	static bool registered = false;
	MemoryContext caller = MemoryContextSwitchTo(TopTransactionContext);

	if (!registered)
		RegisterXactCallback(end_transaction, NULL);
	registered = true;
	guarded_functions = list_append_unique_oid(guarded_functions, function);
	list_sort(guarded_functions, list_oid_cmp);
	MemoryContextSwitchTo(caller);
}

static bool
prepare_for_call(HeapTuple type, void *argument)
{
	Form_pg_type form = (Form_pg_type) GETSTRUCT(type);

	if (form->typtype == TYPTYPE_ENUM)
		LockDatabaseObject(TypeRelationId, form->oid, 0, AccessShareLock);
	else if (form->typtype == TYPTYPE_COMPOSITE)
		(void) lookup_type_cache(form->oid, TYPECACHE_TUPDESC);
	return false;
}

void
locks_prepare_call(const Definition *definition)
{
	List *types = prototype_type_list(&definition->prototype);

	/* Taking a lock also takes in invalidations. */
	LockDatabaseObject(ProcedureRelationId, definition->function, COMMIT_LOCK_SUBID, RowShareLock);
	UnlockDatabaseObject(ProcedureRelationId, definition->function, COMMIT_LOCK_SUBID, RowShareLock);
	(void) type_walk(types, prepare_for_call, NULL);
	list_free(types);
}
