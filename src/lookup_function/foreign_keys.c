/*
 * Validates foreign keys again, as ALTER TABLE does when it adds one.
 *
 * The table at the other end needs no strong lock.  Its writers check the key
 * by locking rows in the recomputed table, and are held off there.
 */
#include "postgres.h"

#include "access/table.h"
#include "access/tableam.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_inherits.h"
#include "commands/trigger.h"
#include "miscadmin.h"
#include "utils/fmgrprotos.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "pg/base/compat.h"
#include "lookup_function/dependents.h"
#include "lookup_function/foreign_keys.h"
#include "lookup_function/role.h"

static Form_pg_constraint
read_constraint(Oid constraint)
{
	HeapTuple tuple = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for constraint %u", constraint);
	return (Form_pg_constraint) GETSTRUCT(tuple);
}

/*
 * A key between partitioned tables is a tree of constraints.  Those that can
 * be validated lead from a plain table to the whole referenced table.
 */
static List *
add_for_each_partition(List *constraints, Form_pg_constraint root)
{
	List *tables = find_all_inheritors(root->conrelid, AccessShareLock, NULL);
	ListCell *cell;

	foreach (cell, tables)
	{
		Relation table = table_open(lfirst_oid(cell), NoLock);
		List *keys =
			table->rd_rel->relkind == RELKIND_RELATION ? copyObject(RelationGetFKeyList(table)) : NIL;
		ListCell *key;

		table_close(table, NoLock);
		foreach (key, keys)
		{
			Form_pg_constraint constraint = read_constraint(lfirst_node(ForeignKeyCacheInfo, key)->conoid);
			Form_pg_constraint ancestor = constraint;

			while (OidIsValid(ancestor->conparentid))
				ancestor = read_constraint(ancestor->conparentid);
			if (ancestor->oid == root->oid && constraint->confrelid == root->confrelid &&
				constraint->convalidated)
				constraints = list_append_unique_oid(constraints, constraint->oid);
		}
	}
	return constraints;
}

List *
foreign_keys_add(List *constraints, Oid table, const Bitmapset *columns)
{
	for (int32 column = -1; (column = bms_next_member(columns, column)) >= 0;)
	{
		List *on_column = dependents_column_constraints(table, (AttrNumber) column);
		ListCell *cell;

		foreach (cell, on_column)
		{
			Form_pg_constraint constraint = read_constraint(lfirst_oid(cell));

			if (constraint->contype != CONSTRAINT_FOREIGN)
				continue;
			while (OidIsValid(constraint->conparentid))
				constraint = read_constraint(constraint->conparentid);
			constraints = add_for_each_partition(constraints, constraint);
		}
	}
	return constraints;
}

/* Each row is checked as if it had just been inserted, which needs no rights on the referenced table. */
static void
check_each_row(Trigger *trigger, Relation table)
{
	Snapshot snapshot = RegisterSnapshot(GetLatestSnapshot());
	TableScanDesc scan = table_beginscan(table, snapshot, 0, NULL);
	TupleTableSlot *row = table_slot_create(table, NULL);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf key check", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	while (table_scan_getnextslot(scan, ForwardScanDirection, row))
	{
		TriggerData event = {
			.type = T_TriggerData,
			.tg_event = TRIGGER_EVENT_INSERT | TRIGGER_EVENT_ROW,
			.tg_relation = table,
			.tg_trigtuple = ExecFetchSlotHeapTuple(row, false, NULL),
			.tg_trigger = trigger,
			.tg_trigslot = row,
		};
		FunctionCallInfoBaseData call = {.context = (Node *) &event};

		CHECK_FOR_INTERRUPTS();
		RI_FKey_check_ins(&call);
		MemoryContextReset(context);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	ExecDropSingleTupleTableSlot(row);
	table_endscan(scan);
	UnregisterSnapshot(snapshot);
}

static void
check(void *argument)
{
	Form_pg_constraint constraint = argument;
	Relation table = table_open(constraint->conrelid, AccessShareLock);
	Relation referenced = table_open(constraint->confrelid, RowShareLock);
	Trigger trigger = {
		.tgname = NameStr(constraint->conname),
		.tgenabled = TRIGGER_FIRES_ON_ORIGIN,
		.tgisinternal = true,
		.tgconstrrelid = constraint->confrelid,
		.tgconstrindid = constraint->conindid,
		.tgconstraint = constraint->oid,
	};
	Oid owner;
	int security_context;

	/* FORCE ROW LEVEL SECURITY must not hide rows from the owner here. */
	GetUserIdAndSecContext(&owner, &security_context);
	SetUserIdAndSecContext(owner, security_context | SECURITY_NOFORCE_RLS);
	if (constraint_has_period(constraint) || !RI_Initial_Check(&trigger, table, referenced))
		check_each_row(&trigger, table);
	table_close(referenced, NoLock);
	table_close(table, NoLock);
}

void
foreign_keys_check(Oid constraint)
{
	Form_pg_constraint form = read_constraint(constraint);

	role_work_on_table(form->conrelid, form->confrelid, check, form);
}
