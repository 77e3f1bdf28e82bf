/*
 * The locks between a refresh and the transactions that store results.
 *
 * Table locks deal with the dependents that exist.  But PostgreSQL takes no
 * lock on a function when it records a new dependent, so:
 *
 * 1. A refresh closes a gate, which is a lock on the function, and then reads
 *    pg_depend with a dirty snapshot.  If that shows an uncommitted dependent or
 *    a table not yet locked, it opens the gate, waits, and starts again.
 * 2. A dependent that it did not see was therefore recorded behind a closed
 *    gate.  Whoever fills it must call the function, and a new call site that
 *    finds the gate closed waits if it holds a write lock on a dependent.
 *
 * So readers never wait at the gate.  They seldom even look at it, because a
 * new dependent announces itself with an invalidation.
 */
#include "postgres.h"

#include "access/transam.h"
#include "access/xlog.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_proc.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "lookup_function/dependents/interlock.h"
#include "pg/base/compat.h"

#define CLAIM_LOCK ShareUpdateExclusiveLock
#define CLOSE_GATE_LOCK ShareRowExclusiveLock
#define PASS_GATE_LOCK RowExclusiveLock

/* Advances whenever a dependent may have been added. */
static uint64 current_epoch = 1;

static void
note_relation_change(Datum argument, Oid relation)
{
	current_epoch++;
}

static void
note_constraint_change(Datum argument, int cache, uint32 hash)
{
	current_epoch++;
}

void
interlock_init(void)
{
	CacheRegisterRelcacheCallback(note_relation_change, (Datum) 0);
	CacheRegisterSyscacheCallback(CONSTROID, note_constraint_change, (Datum) 0);
}

void
interlock_claim(Oid function)
{
	LockDatabaseObject(ProcedureRelationId, function, 0, CLAIM_LOCK);
}

static bool
holds_lock(Oid table, LOCKMODE weakest)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, table);
	for (LOCKMODE mode = weakest; mode <= AccessExclusiveLock; mode++)
	{
		if (lock_held_by_me(&tag, mode))
			return true;
	}
	return false;
}

/*
 * Rebuilding an index shuts out the table's readers anyway.  Asking for that
 * at once avoids a deadlock with a reader that goes on to write.
 */
static LOCKMODE
lock_needed(const DependentTable *entry)
{
	return entry->indexes != NIL ? AccessExclusiveLock : ExclusiveLock;
}

static bool
all_locked(List *tables)
{
	ListCell *cell;

	foreach (cell, tables)
	{
		const DependentTable *entry = lfirst(cell);

		if (!holds_lock(entry->table, lock_needed(entry)))
			return false;
	}
	return true;
}

static void
name_table(void *name)
{
	errcontext("while waiting for table \"%s\", which depends on the lookup function", (const char *) name);
}

/* The name is for the report of a timeout or a deadlock. */
static void
lock_table(const DependentTable *entry)
{
	char *name = get_rel_name(entry->table);

	/* The catalog cache may not know a table yet that the walk has seen. */
	ErrorContextCallback context = {error_context_stack, name_table,
									name != NULL ? name : psprintf("%u", entry->table)};

	error_context_stack = &context;
	LockRelationOid(entry->table, lock_needed(entry));
	error_context_stack = context.previous;
}

/*
 * Returns with the gate closed, once no transaction is adding a dependent.  It
 * opens the gate to wait for one, or for a table.
 */
static Dependents *
exclude_writers(Oid function, Dependents *(*find)(Oid function), bool lock_tables)
{
	/* The catalog caches can be trusted only for tables that were locked before the walk. */
	for (;;)
	{
		LockDatabaseObject(ProcedureRelationId, function, 0, CLOSE_GATE_LOCK);

		Dependents *dependents = find(function);
		ListCell *cell;

		if (!TransactionIdIsValid(dependents->adding) && (!lock_tables || all_locked(dependents->tables)))
			return dependents;
		UnlockDatabaseObject(ProcedureRelationId, function, 0, CLOSE_GATE_LOCK);

		if (TransactionIdIsValid(dependents->adding))
		{
			XactLockTableWait(dependents->adding, NULL, NULL, XLTW_None);
			continue;
		}
		foreach (cell, dependents->tables)
			lock_table(lfirst(cell));
	}
}

Dependents *
interlock_exclude_writers(Oid function, bool lock_tables)
{
	return exclude_writers(function, dependents_find, lock_tables);
}

Dependents *
interlock_exclude_possible_writers(Oid function)
{
	return exclude_writers(function, dependents_find_possible, true);
}

static bool
pass_gate(Oid function, bool wait)
{
	LOCKTAG tag;

	SET_LOCKTAG_OBJECT(tag, MyDatabaseId, ProcedureRelationId, function, 0);
	if (LockAcquire(&tag, PASS_GATE_LOCK, false, !wait) == LOCKACQUIRE_NOT_AVAIL)
		return false;
	LockRelease(&tag, PASS_GATE_LOCK, false);
	AcceptInvalidationMessages();
	return true;
}

static bool
writes_to_dependent(Oid function)
{
	Dependents *dependents = dependents_find(function);
	ListCell *cell;

	if (dependents->obstacle.classId == RelationRelationId &&
		holds_lock(dependents->obstacle.objectId, RowExclusiveLock))
		return true;
	foreach (cell, dependents->tables)
	{
		if (holds_lock(((DependentTable *) lfirst(cell))->table, RowExclusiveLock))
			return true;
	}
	return false;
}

void
interlock_wait_if_writer(Oid function, uint64 *epoch)
{
	uint64 seen = current_epoch;

	if (*epoch == seen || RecoveryInProgress())
		return;
	if (pass_gate(function, false))
		*epoch = seen;
	else if (writes_to_dependent(function))
		pass_gate(function, true);
}

/*
 * PostgreSQL knows which plans name the function, but not which folded it
 * within another.  It discards all plans when a schema changes, and its
 * planned domain constraints when a constraint does.
 */
void
interlock_discard_plans(void)
{
	CacheInvalidateCatalog(NamespaceRelationId);
	CacheInvalidateCatalog(ConstraintRelationId);
}
