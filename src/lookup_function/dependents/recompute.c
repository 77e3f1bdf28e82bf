/*
 * Brings the dependents of a function into line with its dictionary: first the
 * rows and indexes of each table, then the foreign keys, then the statistics.
 * This is the last step of a refresh, and all of detmphf_recompute.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "access/relation.h"
#include "access/table.h"
#include "commands/tablecmds.h"
#include "commands/vacuum.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "storage/bufmgr.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "lookup_function/dependents/recompute.h"
#include "lookup_function/dependents/reindex.h"
#include "lookup_function/dependents/rows.h"
#include "lookup_function/dependents/table_work.h"
#include "pg/base/compat.h"

/*
 * Such a table needs none of its owner's expressions run, so it cannot make a
 * refresh fail.  The size of the file shows it for another session's temporary
 * table too, since a page is added to the file before it is used.
 */
static bool
has_no_pages(Relation table)
{
	return table->rd_tableam == GetHeapamTableAmRoutine() && RelationGetNumberOfBlocks(table) == 0;
}

/* Returns how many rows were corrected.  The table must be locked. */
static uint64
recompute_table(const DependentTable *entry, const List *domain_checks, KeyChecks *keys)
{
	Relation table = table_open(entry->table, NoLock);
	uint64 corrected = 0;
	ListCell *cell;

	CheckTableNotInUse(table, "recompute");
	if (entry->partitioned || has_no_pages(table))
	{
		foreach (cell, entry->indexes)
			reindex_forget_constants(lfirst_oid(cell));
	}
	else if (RELATION_IS_OTHER_TEMP(table))
		ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
				errmsg("cannot refresh a function on which a temporary table of another session depends"),
				errdetail("The table is %s.%s.", get_namespace_name(RelationGetNamespace(table)),
						  RelationGetRelationName(table)),
				errhint("Refresh in that session, or after it has dropped or truncated the table."));
	else
		corrected = rows_recompute(table, entry, domain_checks, keys);
	table_close(table, NoLock);
	return corrected;
}

/* The table is given by its OID, since its owner may lack the privilege to look up its name. */
static void
analyze(void *table)
{
	VacuumStmt *statement = makeNode(VacuumStmt);

	statement->rels = list_make1(makeVacuumRelation(NULL, RelationGetRelid((Relation) table), NIL));
	ExecVacuum(make_parsestate(NULL), statement, false);
}

static void
update_statistics(Oid table_id)
{
	Relation table = try_relation_open(table_id, ShareUpdateExclusiveLock);

	if (table == NULL)
		return;
	if (!RELATION_IS_OTHER_TEMP(table) && table->rd_rel->relkind != RELKIND_FOREIGN_TABLE &&
		!has_no_pages(table))
	{
		const char *dependent =
			psprintf("the statistics of %s", table_work_describe(RelationRelationId, table_id, 0));

		table_work_run(table_id, InvalidOid, &dependent, analyze, table);
	}
	relation_close(table, NoLock);
}

uint64
recompute_dependents(const Dependents *dependents)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf recompute", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	KeyChecks *keys = foreign_keys_begin();
	uint64 corrected = 0;
	ListCell *cell;

	foreach (cell, dependents->tables)
		corrected += recompute_table(lfirst(cell), dependents->domain_checks, keys);

	/* Both ends of a key may have changed, so this comes after all the tables. */
	foreign_keys_check(keys);
	foreach (cell, dependents->statistics_tables)
		update_statistics(lfirst_oid(cell));

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return corrected;
}
