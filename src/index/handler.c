/*
 * What the access method tells PostgreSQL about itself.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/table.h"
#include "catalog/objectaccess.h"
#include "catalog/pg_index.h"
#include "commands/vacuum.h"
#include "utils/fmgroids.h"
#include "utils/snapmgr.h"

#include "index/index.h"

PG_FUNCTION_INFO_V1(detmphf_index_handler);

static object_access_hook_type next_object_access_hook;

bool
is_detmphf_index(Relation relation)
{
	Form_pg_class class = relation->rd_rel;

	return (class->relkind == RELKIND_INDEX || class->relkind == RELKIND_PARTITIONED_INDEX) &&
		   GetIndexAmRoutineByAmId(class->relam, false)->ambuild == detmphf_build_index;
}

/* A new index's row is not yet visible to the catalog caches. */
static bool
new_index_is_unique(Oid index)
{
	Relation catalog = table_open(IndexRelationId, AccessShareLock);
	ScanKeyData key;

	ScanKeyInit(&key, Anum_pg_index_indexrelid, BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(index));

	SysScanDesc scan = systable_beginscan(catalog, IndexRelidIndexId, true, SnapshotSelf, 1, &key);
	HeapTuple row = systable_getnext(scan);
	bool unique = HeapTupleIsValid(row) && ((Form_pg_index) GETSTRUCT(row))->indisunique;

	systable_endscan(scan);
	table_close(catalog, AccessShareLock);
	return unique;
}

/*
 * PostgreSQL's own refusal of UNIQUE offers no way out, so amcanunique lets the
 * command get this far.  The build would be too late: by then CONCURRENTLY has
 * committed the index, and even an invalid one breaks ON CONFLICT.
 */
static void
refuse_unique(ObjectAccessType access, Oid catalog, Oid object, int column, void *argument)
{
	if (next_object_access_hook)
		next_object_access_hook(access, catalog, object, column, argument);
	if (access != OAT_POST_CREATE || catalog != RelationRelationId || column != 0)
		return;

	Relation relation = RelationIdGetRelation(object);

	if (!RelationIsValid(relation))
		return;

	bool ours = is_detmphf_index(relation);

	RelationClose(relation);
	if (ours && new_index_is_unique(object))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("access method \"detmphf\" does not support unique indexes"),
						errhint("Use a B-tree, or add the constraint EXCLUDE USING detmphf (key WITH =).")));
}

static bool
detmphf_property(Oid index, int column, IndexAMProperty property, const char *name, bool *result,
				 bool *isnull)
{
	if (property != AMPROP_CAN_UNIQUE || OidIsValid(index))
		return false;
	*result = false;
	return true;
}

void
index_init(void)
{
	options_init();
	next_object_access_hook = object_access_hook;
	object_access_hook = refuse_unique;
}

/*
 * What is not set is false or NULL, in every version.  That includes the
 * translation of strategies in 18, which would let logical replication search
 * the index for nulls.
 */
Datum
detmphf_index_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);

	routine->amstrategies = DETMPHF_EQUAL_STRATEGY;
	routine->amcanunique = true; /* see refuse_unique */
	routine->amcanmulticol = true;
	routine->amsearcharray = true;
	routine->amcaninclude = true;
	routine->amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL;

	routine->ambuild = detmphf_build_index;
	routine->ambuildempty = detmphf_build_empty;
	routine->ambuildphasename = detmphf_phase_name;
	routine->aminsert = detmphf_insert;
	routine->ambulkdelete = detmphf_bulk_delete;
	routine->amvacuumcleanup = detmphf_vacuum_cleanup;
	routine->amcanreturn = detmphf_can_return;
	routine->amcostestimate = detmphf_cost_estimate;
	routine->amoptions = detmphf_options;
	routine->amproperty = detmphf_property;
	routine->amvalidate = detmphf_validate;
	routine->ambeginscan = detmphf_begin_scan;
	routine->amrescan = detmphf_rescan;
	routine->amgettuple = detmphf_get_tuple;
	routine->amgetbitmap = detmphf_get_bitmap;
	routine->amendscan = detmphf_end_scan;

	PG_RETURN_POINTER(routine);
}
