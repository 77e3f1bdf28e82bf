/*
 * Refusing a command that would leave an index that cannot be built.
 *
 * The build is too late for that.  A partitioned index has none, ALTER COLUMN
 * TYPE may keep the old file, ALTER INDEX waits for the next one, and by then
 * CONCURRENTLY has committed the index.  Each of these commands loads the
 * library before it calls the hook.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/reloptions.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/objectaccess.h"
#include "miscadmin.h"
#include "utils/fmgroids.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"

#include "index/form.h"
#include "index/index.h"
#include "pg/base/role.h"

typedef struct SizeCheck
{
	IndexForm form;
	MemoryContext row_context;
} SizeCheck;

static object_access_hook_type next_object_access_hook;

static void
check_no_include(Relation index)
{
	if (IndexRelationGetNumberOfAttributes(index) > IndexRelationGetNumberOfKeyAttributes(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" cannot have INCLUDE columns with store_keys = off",
							   RelationGetRelationName(index)),
						errdetail("An index without keys cannot answer index-only scans."),
						errhint("Leave out INCLUDE, or set store_keys = on.")));
}

/* Refuses a detmphf index that cannot be built.  Any other relation passes. */
static void
check_new_index(Oid relation_id)
{
	Relation index = RelationIdGetRelation(relation_id);

	if (!RelationIsValid(index))
		return;
	if (is_detmphf_index(index))
	{
		/* Completes the relation's cache entry.  It is also the next thing that our caller does. */
		CommandCounterIncrement();

		/* PostgreSQL's own refusal offers no way out, so amcanunique lets the command get this far. */
		if (index->rd_index->indisunique)
			ereport(ERROR,
					(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					 errmsg("access method \"detmphf\" does not support unique indexes"),
					 errhint("Use a B-tree, or add the constraint EXCLUDE USING detmphf (key WITH =).")));

		/* pg_upgrade must carry over whatever release 0.1.0 allowed. */
		if (!IsBinaryUpgrade)
		{
			if (!options_store_keys(index->rd_options))
				check_no_include(index);
			form_check_types(index);
			form_check_collations(index);
		}
	}
	RelationClose(index);
}

static void
check_row_size(Relation index, ItemPointer tid, Datum *values, bool *nulls, bool alive, void *state)
{
	SizeCheck *check = state;
	MemoryContext caller = MemoryContextSwitchTo(check->row_context);

	form_check_size(&check->form, index, tid, values, nulls);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(check->row_context);
}

static bool
has_column_of_varying_size(Relation index)
{
	for (int i = 0; i < IndexRelationGetNumberOfAttributes(index); i++)
		if (TupleDescAttr(RelationGetDescr(index), i)->attlen < 0)
			return true;
	return false;
}

/* Rows that are not yet committed count too.  Later ones are checked as they are inserted. */
static void
check_keys_fit(Relation index)
{
	if (!has_column_of_varying_size(index))
		return;

	Relation heap = table_open(index->rd_index->indrelid, AccessShareLock);
	SavedRole saved = role_enter_index_owner(index);
	IndexInfo *info = BuildIndexInfo(index);
	SizeCheck check;

	form_init(&check.form, index, true);
	check.row_context =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf size check", ALLOCSET_DEFAULT_SIZES);
	info->ii_ExclusionOps = NULL; /* or the scan would wait for other writers */
	table_index_build_range_scan(heap, index, info, true, true, false, 0, InvalidBlockNumber, check_row_size,
								 &check, NULL);
	MemoryContextDelete(check.row_context);
	role_leave(saved);
	table_close(heap, NoLock);
}

/* The catalog caches do not see the current command's change yet. */
static bool
altered_store_keys(Oid index_id)
{
	Relation catalog = table_open(RelationRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_class_oid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(index_id));

	SysScanDesc scan = systable_beginscan(catalog, ClassOidIndexId, true, SnapshotSelf, 1, &key);
	HeapTuple row = systable_getnext(scan);

	if (!HeapTupleIsValid(row))
		elog(ERROR, "could not find relation %u", index_id);

	bool store_keys = options_store_keys(extractRelOptions(row, RelationGetDescr(catalog), detmphf_options));

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return store_keys;
}

/* Refuses a change of store_keys that the next build could not follow. */
static void
check_altered_index(Oid relation_id)
{
	HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(relation_id));

	if (!HeapTupleIsValid(row))
		return;

	Form_pg_class class = (Form_pg_class) GETSTRUCT(row);
	bool ours = class->relkind == RELKIND_INDEX && is_detmphf_method(class->relam);

	ReleaseSysCache(row);
	if (!ours)
		return;

	Relation index = index_open(relation_id, AccessShareLock);
	bool before = options_store_keys(index->rd_options);
	bool after = altered_store_keys(relation_id);

	if (before && !after)
		check_no_include(index);
	if (!before && after)
		check_keys_fit(index);
	index_close(index, AccessShareLock);
}

/* The object access hook.  It calls the earlier hook first. */
static void
check_object(ObjectAccessType access, Oid catalog, Oid object, int column, void *argument)
{
	if (next_object_access_hook)
		next_object_access_hook(access, catalog, object, column, argument);
	if (catalog != RelationRelationId || column != 0)
		return;
	if (access == OAT_POST_CREATE)
		check_new_index(object);
	else if (access == OAT_POST_ALTER && !((ObjectAccessPostAlter *) argument)->is_internal)
		check_altered_index(object);
}

void
ddl_checks_init(void)
{
	next_object_access_hook = object_access_hook;
	object_access_hook = check_object;
}
