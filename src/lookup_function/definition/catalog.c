/*
 * Scans of the catalogs, and snapshots of them.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "access/xact.h"
#include "catalog/pg_type.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "lookup_function/definition/catalog.h"

static List *
scan_rows(Oid catalog, Oid index, ScanKey keys, int32 key_count, Snapshot snapshot)
{
	Relation table = table_open(catalog, AccessShareLock);
	SysScanDesc scan = systable_beginscan(table, index, true, snapshot, key_count, keys);
	List *rows = NIL;

	for (HeapTuple row; HeapTupleIsValid(row = systable_getnext(scan));)
		rows = lappend(rows, heap_copytuple(row));
	systable_endscan(scan);
	table_close(table, AccessShareLock);
	return rows;
}

List *
catalog_rows(Oid catalog, Oid index, AttrNumber column, Oid key, Snapshot snapshot)
{
	ScanKeyData scan_key;

	ScanKeyInit(&scan_key, column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(key));
	return scan_rows(catalog, index, &scan_key, 1, snapshot);
}

/* The rows of pg_depend with this object on one side.  Its OID is in the column after that of its class. */
static List *
scan_dependencies(Oid index, AttrNumber class_column, Oid class, Oid object)
{
	ScanKeyData keys[2];

	ScanKeyInit(&keys[0], class_column, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(class));
	ScanKeyInit(&keys[1], (AttrNumber) (class_column + 1), BTEqualStrategyNumber, F_OIDEQ,
				ObjectIdGetDatum(object));
	return scan_rows(DependRelationId, index, keys, lengthof(keys), NULL);
}

List *
catalog_dependents(Oid class, Oid object)
{
	return scan_dependencies(DependReferenceIndexId, Anum_pg_depend_refclassid, class, object);
}

List *
catalog_references(Oid class, Oid object)
{
	return scan_dependencies(DependDependerIndexId, Anum_pg_depend_classid, class, object);
}

Snapshot
catalog_snapshot_now(void)
{
	/* GetLatestSnapshot would do, but is not allowed in parallel mode. */
	InvalidateCatalogSnapshot();
	return RegisterSnapshot(GetCatalogSnapshot(TypeRelationId));
}

Snapshot
catalog_snapshot_before(Snapshot now, CommandId command)
{
	SnapshotData earlier = *now;

	/* Registering a snapshot that is not marked as a copy makes one. */
	earlier.curcid = command;
	earlier.copied = false;
	return RegisterSnapshot(&earlier);
}

CommandId
catalog_writing_command(HeapTuple row)
{
	if (!TransactionIdIsCurrentTransactionId(HeapTupleHeaderGetXmin(row->t_data)))
		return InvalidCommandId;
	return HeapTupleHeaderGetCmin(row->t_data);
}
