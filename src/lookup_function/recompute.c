/*
 * Recomputes generated columns, rechecks constraints and rebuilds indexes.
 *
 * This works below SQL, so no policy can hide a row and no trigger or rule can
 * skip or change one.  Only the rows whose value changes are updated, and in
 * the ordinary way, so older snapshots keep seeing the table as it was.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/pg_constraint.h"
#include "commands/tablecmds.h"
#include "executor/executor.h"
#include "executor/spi.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "rewrite/rewriteHandler.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/tuplestore.h"

#include "pg/base/compat.h"
#include "lookup_function/foreign_keys.h"
#include "lookup_function/recompute.h"
#include "lookup_function/reindex.h"
#include "lookup_function/role.h"

/* The columns of Pass.updated */
enum
{
	UPDATED_TID,
	UPDATED_ONLY_SUMMARIZING,
	UPDATED_COLUMNS
};

/* The work on one table. */
typedef struct Pass
{
	const DependentTable *entry;
	Relation table;
	EState *estate;
	ResultRelInfo *target;
	TupleTableSlot *old_row;
	TupleTableSlot *new_row;
	TupleTableSlot *stored_row; /* of the table's own kind of slot */

	ExprState **generated; /* by column, and NULL where there is nothing to compute */
	List *checks;		   /* an ExprState for each of entry->checks */
	List *domains;		   /* ExprStates that fail on a value outside its domain */

	uint64 changed_rows;
	Bitmapset *changed_columns;
	Tuplestorestate *updated; /* the new row versions that need index entries */
	TupleDesc updated_columns;
} Pass;

static Expr *
check_expression(Oid constraint)
{
	HeapTuple tuple = SearchSysCache1(CONSTROID, ObjectIdGetDatum(constraint));
	bool is_null;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for constraint %u", constraint);

	Expr *expression = stringToNode(
		TextDatumGetCString(SysCacheGetAttr(CONSTROID, tuple, Anum_pg_constraint_conbin, &is_null)));

	ReleaseSysCache(tuple);
	return expression;
}

/* Reading a value back from text checks its domains, however deep in arrays and rows they lie. */
static Expr *
domain_expression(Form_pg_attribute column)
{
	CoerceViaIO *reread = makeNode(CoerceViaIO);

	reread->arg =
		(Expr *) makeVar(1, column->attnum, column->atttypid, column->atttypmod, column->attcollation, 0);
	reread->resulttype = column->atttypid;
	reread->resultcollid = column->attcollation;
	reread->coerceformat = COERCE_IMPLICIT_CAST;
	reread->location = -1;
	return (Expr *) reread;
}

static void
prepare_expressions(Pass *pass)
{
	TupleDesc columns = RelationGetDescr(pass->table);
	ListCell *cell;

	pass->generated = palloc0(columns->natts * sizeof(ExprState *));
	for (int32 i = 0; i < columns->natts; i++)
	{
		if (bms_is_member(i + 1, pass->entry->generated_columns))
			pass->generated[i] =
				ExecPrepareExpr((Expr *) build_column_default(pass->table, i + 1), pass->estate);
		if (bms_is_member(i + 1, pass->entry->domain_columns))
			pass->domains = lappend(
				pass->domains, ExecPrepareExpr(domain_expression(TupleDescAttr(columns, i)), pass->estate));
	}
	foreach (cell, pass->entry->checks)
	{
		Expr *check = expand_virtual_columns(check_expression(lfirst_oid(cell)), pass->table);

		pass->checks = lappend(pass->checks, ExecPrepareExpr(check, pass->estate));
	}
}

/* Fills new_row, and returns whether it differs from old_row. */
static bool
compute_row(Pass *pass, ExprContext *context)
{
	TupleTableSlot *before = pass->old_row;
	TupleTableSlot *after = ExecClearTuple(pass->new_row);
	bool changed = false;

	slot_getallattrs(before);
	context->ecxt_scantuple = before;
	for (int32 i = 0; i < after->tts_tupleDescriptor->natts; i++)
	{
		after->tts_values[i] = before->tts_values[i];
		after->tts_isnull[i] = before->tts_isnull[i];
		if (pass->generated[i] == NULL)
			continue;

		Form_pg_attribute column = TupleDescAttr(after->tts_tupleDescriptor, i);
		bool is_null;
		Datum value = ExecEvalExpr(pass->generated[i], context, &is_null);

		if (is_null == before->tts_isnull[i] &&
			(is_null || datum_image_eq(value, before->tts_values[i], column->attbyval, column->attlen)))
			continue;
		after->tts_values[i] = value;
		after->tts_isnull[i] = is_null;
		changed = true;

		MemoryContext row_context = MemoryContextSwitchTo(pass->estate->es_query_cxt);

		pass->changed_columns = bms_add_member(pass->changed_columns, i + 1);
		MemoryContextSwitchTo(row_context);
	}
	ExecStoreVirtualTuple(after);
	after->tts_tableOid = pass->entry->table;
	return changed;
}

static void
check_row(Pass *pass, ExprContext *context)
{
	ListCell *cell;
	ListCell *constraint;
	bool is_null;

	context->ecxt_scantuple = pass->new_row;
	foreach (cell, pass->domains)
		ExecEvalExpr(lfirst(cell), context, &is_null);
	forboth (cell, pass->checks, constraint, pass->entry->checks)
	{
		if (ExecCheck(lfirst(cell), context))
			continue;

		const char *name = get_constraint_name(lfirst_oid(constraint));

		ereport(ERROR, errcode(ERRCODE_CHECK_VIOLATION),
				errmsg("check constraint \"%s\" of relation \"%s\" is violated by some row", name,
					   RelationGetRelationName(pass->table)),
				errhint("Change or delete such rows before the refresh, in the same transaction if need be."),
				errtableconstraint(pass->table, name));
	}
}

static void
update_row(Pass *pass)
{
	/* This transaction would otherwise see the row twice, or see one that it should not. */
	if (IsolationUsesXactSnapshot() &&
		!table_tuple_fetch_row_version(pass->table, &pass->old_row->tts_tid, GetTransactionSnapshot(),
									   pass->stored_row))
		ereport(ERROR, errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				errmsg("could not serialize access due to concurrent update"));

	ExecConstraints(pass->target, pass->new_row, pass->estate);
	if (pass->table->rd_rel->relispartition)
		ExecPartitionCheck(pass->target, pass->new_row, pass->estate, true);

	ExecCopySlot(pass->stored_row, pass->new_row);

	UpdateIndexes indexes;

	simple_table_tuple_update(pass->table, &pass->old_row->tts_tid, pass->stored_row, GetActiveSnapshot(),
							  &indexes);
	if (indexes)
	{
		Datum values[] = {PointerGetDatum(&pass->stored_row->tts_tid),
						  BoolGetDatum(only_summarizing(indexes))};
		bool nulls[UPDATED_COLUMNS] = {false};

		tuplestore_putvalues(pass->updated, pass->updated_columns, values, nulls);
	}
}

static void
scan_rows(Pass *pass)
{
	/* No writer is left, so the latest snapshot has every row that will ever matter. */
	PushActiveSnapshot(GetLatestSnapshot());

	TableScanDesc scan = table_beginscan_strat(pass->table, GetActiveSnapshot(), 0, NULL, true, false);
	ExprContext *context = GetPerTupleExprContext(pass->estate);

	while (table_scan_getnextslot(scan, ForwardScanDirection, pass->old_row))
	{
		CHECK_FOR_INTERRUPTS();

		MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
		bool changed = compute_row(pass, context);

		check_row(pass, context);
		MemoryContextSwitchTo(caller);
		if (changed)
		{
			if (pass->changed_rows++ == 0)
				CheckCmdReplicaIdentity(pass->table, CMD_UPDATE);
			update_row(pass);
		}
		ResetExprContext(context);
	}
	table_endscan(scan);
	PopActiveSnapshot();
	CommandCounterIncrement();
}

/*
 * Indexes the new row versions once all the old ones are dead, so that rows
 * may trade values under a unique index.  Returns the indexes to rebuild.  A
 * deferrable one that has seen a conflict is among them, to have it reported.
 */
static List *
index_updated_rows(Pass *pass)
{
	List *rebuild = list_copy(pass->entry->indexes);
	TupleTableSlot *updated =
		ExecInitExtraTupleSlot(pass->estate, pass->updated_columns, &TTSOpsMinimalTuple);

	ExecOpenIndices(pass->target, false);
	for (int32 i = 0; i < pass->target->ri_NumIndices; i++)
	{
		if (list_member_oid(rebuild, RelationGetRelid(pass->target->ri_IndexRelationDescs[i])))
			pass->target->ri_IndexRelationInfo[i]->ii_ReadyForInserts = false;
	}
	while (tuplestore_gettupleslot(pass->updated, true, false, updated))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(updated);
		if (!table_tuple_fetch_row_version(pass->table,
										   (ItemPointer) DatumGetPointer(updated->tts_values[UPDATED_TID]),
										   SnapshotAny, pass->old_row))
			elog(ERROR, "could not fetch a row that was just updated");

		List *doubtful = insert_index_entries(pass->target, pass->old_row, pass->estate,
											  DatumGetBool(updated->tts_values[UPDATED_ONLY_SUMMARIZING]));

		rebuild = list_concat_unique_oid(rebuild, doubtful);
		list_free(doubtful);
		ResetPerTupleExprContext(pass->estate);
	}
	ExecCloseIndices(pass->target);
	return rebuild;
}

static void
recompute_table(void *argument)
{
	Pass *pass = argument;
	const DependentTable *entry = pass->entry;
	MemoryContext caller = CurrentMemoryContext;

	pass->estate = CreateExecutorState();
	MemoryContextSwitchTo(pass->estate->es_query_cxt);
	pass->target = makeNode(ResultRelInfo);
	InitResultRelInfo(pass->target, pass->table, 0, NULL, 0);
	pass->old_row = table_slot_create(pass->table, &pass->estate->es_tupleTable);
	pass->stored_row = table_slot_create(pass->table, &pass->estate->es_tupleTable);
	pass->new_row = ExecInitExtraTupleSlot(pass->estate, RelationGetDescr(pass->table), &TTSOpsVirtual);
	pass->updated = tuplestore_begin_heap(false, false, maintenance_work_mem);
	pass->updated_columns = CreateTemplateTupleDesc(UPDATED_COLUMNS);
	TupleDescInitEntry(pass->updated_columns, UPDATED_TID + 1, NULL, TIDOID, -1, 0);
	TupleDescInitEntry(pass->updated_columns, UPDATED_ONLY_SUMMARIZING + 1, NULL, BOOLOID, -1, 0);

	prepare_expressions(pass);
	if (entry->generated_columns != NULL || pass->checks != NIL || pass->domains != NIL)
		scan_rows(pass);

	List *rebuild = index_updated_rows(pass);
	ListCell *cell;

	tuplestore_end(pass->updated);
	ExecResetTupleTable(pass->estate->es_tupleTable, false);
	foreach (cell, rebuild)
		reindex_afresh(lfirst_oid(cell));

	MemoryContextSwitchTo(caller);
	pass->changed_columns = bms_copy(pass->changed_columns);
	FreeExecutorState(pass->estate);
}

static void
analyze_table(void *argument)
{
	Relation table = argument;

	SPI_connect();
	SPI_execute(
		psprintf("ANALYZE %s", quote_qualified_identifier(get_namespace_name(RelationGetNamespace(table)),
														  RelationGetRelationName(table))),
		false, 0);
	SPI_finish();
}

uint64
recompute_dependents(const Dependents *dependents)
{
	List *foreign_keys = NIL;
	uint64 corrected = 0;
	ListCell *cell;

	foreach (cell, dependents->tables)
	{
		Pass pass = {.entry = lfirst(cell)};

		pass.table = table_open(pass.entry->table, NoLock);
		if (RELATION_IS_OTHER_TEMP(pass.table))
			ereport(ERROR, errcode(ERRCODE_OBJECT_IN_USE),
					errmsg("cannot refresh a function on which a temporary table of another session depends"),
					errdetail("The table is %s.%s.", get_namespace_name(RelationGetNamespace(pass.table)),
							  RelationGetRelationName(pass.table)),
					errhint("Refresh in that session, or after it has dropped the table."));
		CheckTableNotInUse(pass.table, "recompute");
		if (!pass.entry->partitioned)
			role_work_on_table(pass.entry->table, InvalidOid, recompute_table, &pass);
		foreign_keys = foreign_keys_add(foreign_keys, pass.entry->table, pass.changed_columns);
		corrected += pass.changed_rows;
		table_close(pass.table, NoLock);
	}

	/* Both ends of a key may have changed, so this comes after all the tables. */
	foreach (cell, foreign_keys)
		foreign_keys_check(lfirst_oid(cell));

	foreach (cell, dependents->statistics_tables)
	{
		Relation table = try_relation_open(lfirst_oid(cell), ShareUpdateExclusiveLock);

		if (table == NULL)
			continue;
		if (!RELATION_IS_OTHER_TEMP(table) && table->rd_rel->relkind != RELKIND_FOREIGN_TABLE)
			role_work_on_table(lfirst_oid(cell), InvalidOid, analyze_table, table);
		relation_close(table, NoLock);
	}
	return corrected;
}
