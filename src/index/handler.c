/*
 * What the access method tells PostgreSQL about itself.
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "index/build/reload.h"
#include "index/index.h"

PG_FUNCTION_INFO_V1(detmphf_index_handler);

bool
is_detmphf_method(Oid method)
{
	IndexAmRoutine *routine = GetIndexAmRoutineByAmId(method, false);
	bool ours = routine->ambuild == detmphf_build_index;

	pfree(routine);
	return ours;
}

bool
is_detmphf_index(Relation relation)
{
	Form_pg_class class = relation->rd_rel;

	return (class->relkind == RELKIND_INDEX || class->relkind == RELKIND_PARTITIONED_INDEX) &&
		   is_detmphf_method(class->relam);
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
	ddl_checks_init();
	reload_init();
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
	routine->amcanunique = true; /* see check_new_index */
	routine->amcanmulticol = true;
	routine->amsearcharray = true;
	routine->amcaninclude = true;
	routine->ampredlocks = true;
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
