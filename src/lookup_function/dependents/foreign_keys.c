/*
 * Checks the foreign keys from and to the rows that a refresh changes.
 *
 * A valid key is validated again with one query, as ALTER TABLE does when it
 * adds one, however many partitions it has at either end.  A key that is NOT
 * VALID may have orphans from before, which are not the refresh's doing.  For
 * it the changed rows are noted, and each gets the check that an UPDATE gets.
 *
 * The table at the other end needs no strong lock.  Its writers check the key
 * by locking rows in the recomputed table, and are held off there.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "catalog/objectaddress.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_namespace.h"
#include "catalog/pg_trigger.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/fmgroids.h"
#include "utils/fmgrprotos.h"
#include "utils/guc.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "lookup_function/dependents/foreign_keys.h"
#include "lookup_function/dependents/table_work.h"
#include "pg/base/compat.h"

typedef struct Update
{
	ItemPointerData old_row;
	ItemPointerData new_row;
} Update;

/* One end of a foreign key, in one recomputed table. */
typedef struct KeyEnd
{
	Oid table;
	bool referenced; /* else the table holds the referencing rows */
	Trigger trigger;

	/* A key on partitioned tables is a tree of constraints, of which this is the one that was declared. */
	Form_pg_constraint root;

	/* Kept for a key that is NOT VALID.  For a valid one, the count stops at 1. */
	Update *updates;
	size_t update_count;
	size_t capacity;
} KeyEnd;

struct KeyChecks
{
	MemoryContext context;
	List *watched; /* the KeyEnds of the table that is being recomputed */
	List *changed; /* the KeyEnds with an update */
};

static Form_pg_constraint
read_constraint(Oid constraint)
{
	HeapTuple tuple = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for constraint %u", constraint);
	return (Form_pg_constraint) GETSTRUCT(tuple);
}

/* A partition that is being detached counts as a table of its own, since a query on its parent omits it. */
static Form_pg_constraint
read_root(Oid constraint)
{
	Form_pg_constraint form = read_constraint(constraint);

	while (OidIsValid(form->conparentid))
	{
		Form_pg_constraint parent = read_constraint(form->conparentid);

		if (parent->conrelid != form->conrelid && PartitionHasPendingDetach(form->conrelid))
			break;
		form = parent;
	}
	return form;
}

KeyChecks *
foreign_keys_begin(void)
{
	KeyChecks *checks = palloc0(sizeof(KeyChecks));

	checks->context = CurrentMemoryContext;
	return checks;
}

/* As much of a trigger as PostgreSQL's checks look at. */
static Trigger
make_trigger(Form_pg_constraint constraint, Oid other_table)
{
	return (Trigger){
		.tgname = NameStr(constraint->conname),
		.tgenabled = TRIGGER_FIRES_ON_ORIGIN,
		.tgisinternal = true,
		.tgconstrrelid = other_table,
		.tgconstrindid = constraint->conindid,
		.tgconstraint = constraint->oid,
	};
}

/* The ends of keys in a table, from its triggers: each end has one on UPDATE, enabled or not. */
static List *
find_ends(Relation table)
{
	List *ends = NIL;

	/* Reading a catalog can rebuild the table's own list of triggers. */
	const TriggerDesc *triggers = CopyTriggerDesc(table->trigdesc);

	for (int32 i = 0; triggers != NULL && i < triggers->numtriggers; i++)
	{
		const Trigger *trigger = &triggers->triggers[i];
		int side = RI_FKey_trigger_type(trigger->tgfoid);

		if (side == RI_TRIGGER_NONE || !TRIGGER_FOR_UPDATE(trigger->tgtype) || !trigger->tgisinternal)
			continue;

		KeyEnd *end = palloc0(sizeof(KeyEnd));

		end->table = RelationGetRelid(table);
		end->referenced = side == RI_TRIGGER_PK;
		end->trigger = *trigger;
		end->root = read_root(trigger->tgconstraint);
		ends = lappend(ends, end);
	}
	return ends;
}

void
foreign_keys_watch_table(KeyChecks *checks, Relation table)
{
	MemoryContext caller = MemoryContextSwitchTo(checks->context);

	checks->watched = find_ends(table);
	MemoryContextSwitchTo(caller);
}

/* Keeps the update in the checks' own memory.  An end joins the list of changed ones at its first. */
static void
add_update(KeyChecks *checks, KeyEnd *end, Update update)
{
	MemoryContext caller = MemoryContextSwitchTo(checks->context);

	if (end->update_count == 0)
	{
		end->capacity = 1;
		end->updates = palloc(sizeof(Update));
		checks->changed = lappend(checks->changed, end);
	}
	else if (end->update_count == end->capacity)
	{
		end->capacity *= 2;
		end->updates = repalloc_huge(end->updates, end->capacity * sizeof(Update));
	}
	end->updates[end->update_count++] = update;
	MemoryContextSwitchTo(caller);
}

void
foreign_keys_note_update(KeyChecks *checks, Relation table, TupleTableSlot *old_row, TupleTableSlot *new_row)
{
	ListCell *cell;

	foreach (cell, checks->watched)
	{
		KeyEnd *end = lfirst(cell);

		if (end->root->convalidated && end->update_count > 0)
			continue;
		if (end->referenced ? RI_FKey_pk_upd_check_required(&end->trigger, table, old_row, new_row)
							: RI_FKey_fk_upd_check_required(&end->trigger, table, old_row, new_row))
			add_update(checks, end, (Update){old_row->tts_tid, new_row->tts_tid});
	}
}

/*
 * Calls one of PostgreSQL's trigger functions, for an insert if new_row is
 * NULL.  It queries the other table as that table's owner.
 */
static void
fire(PGFunction function, Trigger *trigger, Relation table, TupleTableSlot *row, TupleTableSlot *new_row)
{
	TriggerData event = {
		.type = T_TriggerData,
		.tg_event = TRIGGER_EVENT_ROW | (new_row == NULL ? TRIGGER_EVENT_INSERT : TRIGGER_EVENT_UPDATE),
		.tg_relation = table,
		.tg_trigger = trigger,
		.tg_trigslot = row,
		.tg_newslot = new_row,
	};
	FunctionCallInfoBaseData call = {.context = (Node *) &event};
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf key check", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	CHECK_FOR_INTERRUPTS();
	function(&call);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

/* Gives each noted row of one end of a key the check that an UPDATE would get. */
static void
check_updates(void *argument)
{
	KeyEnd *end = argument;
	Relation table = table_open(end->table, NoLock);
	TupleTableSlot *old_row = table_slot_create(table, NULL);
	TupleTableSlot *new_row = table_slot_create(table, NULL);

	for (size_t i = 0; i < end->update_count; i++)
	{
		if (!table_tuple_fetch_row_version(table, &end->updates[i].old_row, SnapshotAny, old_row) ||
			!table_tuple_fetch_row_version(table, &end->updates[i].new_row, SnapshotAny, new_row))
			elog(ERROR, "could not fetch a row that was just updated");

		/* NO ACTION, whatever the key declares, lets another row take over a referenced key. */
		fire(end->referenced ? RI_FKey_noaction_upd : RI_FKey_check_upd, &end->trigger, table, old_row,
			 new_row);
	}
	ExecDropSingleTupleTableSlot(old_row);
	ExecDropSingleTupleTableSlot(new_row);
	table_close(table, NoLock);
}

static void
check_each_row(KeyEnd *end, Relation table)
{
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	TableScanDesc scan = table_beginscan(table, snapshot, 0, NULL);
	TupleTableSlot *row = table_slot_create(table, NULL);

	while (table_scan_getnextslot(scan, ForwardScanDirection, row))
		fire(RI_FKey_check_ins, &end->trigger, table, row, NULL);
	ExecDropSingleTupleTableSlot(row);
	table_endscan(scan);
	UnregisterSnapshot(snapshot);
}

/* Checks each referencing row as if it had just been inserted, which takes no privileges. */
static void
validate_by_rows(Form_pg_constraint root, Relation referencing)
{
	List *tables = referencing->rd_rel->relkind == RELKIND_PARTITIONED_TABLE
					   ? find_all_inheritors(root->conrelid, AccessShareLock, NULL)
					   : list_make1_oid(root->conrelid);
	ListCell *cell;

	foreach (cell, tables)
	{
		Relation table = table_open(lfirst_oid(cell), NoLock);
		List *ends = table->rd_rel->relkind == RELKIND_RELATION ? find_ends(table) : NIL;
		ListCell *end_cell;

		foreach (end_cell, ends)
		{
			KeyEnd *end = lfirst(end_cell);

			if (!end->referenced && end->root->oid == root->oid)
				check_each_row(end, table);
		}
		table_close(table, NoLock);
	}
}

static bool
may_name(Relation table)
{
	return schema_aclcheck(RelationGetNamespace(table), GetUserId(), ACL_USAGE) == ACLCHECK_OK;
}

/* Raises an error if any row violates the key, whatever row-level security would hide. */
static void
validate(void *argument)
{
	Form_pg_constraint root = argument;
	Relation referencing = table_open(root->conrelid, AccessShareLock);
	Relation referenced = table_open(root->confrelid, RowShareLock);
	Trigger trigger = make_trigger(root, root->confrelid);
	Oid owner;
	int security_context;

	/* FORCE ROW LEVEL SECURITY must not hide rows from the owner here. */
	GetUserIdAndSecContext(&owner, &security_context);
	SetUserIdAndSecContext(owner, security_context | SECURITY_NOFORCE_RLS);

	/* Compiling a filter for each of thousands of partitions takes longer than the query. */
	set_config_option("jit", "off", PGC_USERSET, PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);

	/* RI_Initial_Check returns false if the owner may not read both tables. */
	if (constraint_has_period(root) || !may_name(referencing) || !may_name(referenced) ||
		!RI_Initial_Check(&trigger, referencing, referenced))
		validate_by_rows(root, referencing);
	table_close(referenced, NoLock);
	table_close(referencing, NoLock);
}

void
foreign_keys_check(const KeyChecks *checks)
{
	List *validated = NIL;
	ListCell *cell;

	foreach (cell, checks->changed)
	{
		KeyEnd *end = lfirst(cell);
		Form_pg_constraint root = end->root;

		if (list_member_oid(validated, root->oid))
			continue;

		const char *dependent = table_work_describe(ConstraintRelationId, root->oid, 0);

		if (root->convalidated)
		{
			table_work_run(root->conrelid, root->confrelid, &dependent, validate, root);
			validated = lappend_oid(validated, root->oid);
		}
		else
			table_work_run(end->table, end->trigger.tgconstrrelid, &dependent, check_updates, end);
	}
}
