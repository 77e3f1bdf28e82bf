/*
 * Finds the tables that must not be planned unasked.  The planner evaluates what is constant in a
 * table's indexes, constraints, statistics, partition key and policies, and does so as the caller.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/relation.h"
#include "access/stratnum.h"
#include "catalog/partition.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_depend.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_statistic_ext.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "join/advice/study.h"

/* Such a role gains nothing by running code as the caller. */
static bool
is_trusted(Oid role)
{
	return has_privs_of_role(role, GetUserId());
}

static bool
has_trusted_owner(int cache, AttrNumber owner_column, Oid object)
{
	return is_trusted(GetSysCacheOid1(cache, owner_column, ObjectIdGetDatum(object)));
}

/* Copies of the rows of pg_depend in which the object is the dependent one, or else the referenced one. */
static List *
dependencies(Oid class, Oid object, bool dependent)
{
	Relation catalog = relation_open(DependRelationId, AccessShareLock);
	ScanKeyData keys[2];
	List *rows = NIL;
	HeapTuple row;

	ScanKeyInit(&keys[0], dependent ? Anum_pg_depend_classid : Anum_pg_depend_refclassid,
				BTEqualStrategyNumber, F_OIDEQ, ObjectIdGetDatum(class));
	ScanKeyInit(&keys[1], dependent ? Anum_pg_depend_objid : Anum_pg_depend_refobjid, BTEqualStrategyNumber,
				F_OIDEQ, ObjectIdGetDatum(object));

	SysScanDesc scan = systable_beginscan(catalog, dependent ? DependDependerIndexId : DependReferenceIndexId,
										  true, NULL, lengthof(keys), keys);

	while ((row = systable_getnext(scan)) != NULL)
		rows = lappend(rows, GETSTRUCT(heap_copytuple(row)));
	systable_endscan(scan);
	relation_close(catalog, AccessShareLock);
	return rows;
}

static bool
calls_untrusted_code(Oid class, Oid object)
{
	List *uses = dependencies(class, object, true);
	ListCell *cell;

	foreach (cell, uses)
	{
		const FormData_pg_depend *use = lfirst(cell);

		if (use->refclassid == ProcedureRelationId &&
			!has_trusted_owner(PROCOID, Anum_pg_proc_proowner, use->refobjid))
			return true;
		if (use->refclassid == OperatorRelationId &&
			!has_trusted_owner(OPEROID, Anum_pg_operator_oprowner, use->refobjid))
			return true;
	}
	return false;
}

static bool
holds_untrusted_code(Oid table)
{
	Relation relation = try_relation_open(table, AccessShareLock);
	ListCell *cell;

	if (relation == NULL)
		return false;

	List *relations = lappend_oid(RelationGetIndexList(relation), table);
	List *parts = dependencies(RelationRelationId, table, false);

	relation_close(relation, NoLock);
	foreach (cell, relations)
		if (calls_untrusted_code(RelationRelationId, lfirst_oid(cell)))
			return true;
	foreach (cell, parts)
	{
		const FormData_pg_depend *part = lfirst(cell);

		if ((part->classid == ConstraintRelationId || part->classid == StatisticExtRelationId) &&
			calls_untrusted_code(part->classid, part->objid))
			return true;
	}
	return false;
}

bool
planning_may_run_untrusted_code(Oid table)
{
	List *family = list_make1_oid(table);
	ListCell *cell;

	/* A policy can reach any function, by way of a subquery. */
	if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED &&
		!has_trusted_owner(RELOID, Anum_pg_class_relowner, table))
		return true;
	if (get_rel_relkind(table) == RELKIND_PARTITIONED_TABLE)
		family = find_all_inheritors(table, AccessShareLock, NULL);
	if (get_rel_relispartition(table))
		family = list_concat(family, get_partition_ancestors(table));
	foreach (cell, family)
		if (holds_untrusted_code(lfirst_oid(cell)))
			return true;
	return false;
}
