/*
 * Recomputes a table's generated columns, rechecks its constraints and rebuilds its indexes.
 *
 * This works below SQL, so no policy can hide a row and no trigger or rule can
 * skip or change one.  Only the rows whose value changes are updated, and in
 * the ordinary way, so older snapshots keep seeing the table as it was.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/namespace.h"
#include "catalog/pg_constraint.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "rewrite/rewriteHandler.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"
#include "utils/tuplestore.h"

#include "lookup_function/dependents/domains.h"
#include "lookup_function/dependents/reindex.h"
#include "lookup_function/dependents/rows.h"
#include "lookup_function/dependents/table_work.h"
#include "pg/base/compat.h"

/* The columns of Pass.updated */
enum
{
	UPDATED_TID,
	UPDATED_ONLY_SUMMARIZING,
	UPDATED_COLUMNS
};

/* A generated column, a column that holds a domain, or a check constraint. */
typedef struct Step
{
	const char *description;
	AttrNumber column;
	Oid constraint;
	ExprState *expression;
	DomainCheck *domains;
} Step;

/* The work on one table. */
typedef struct Pass
{
	const DependentTable *entry;
	const List *domain_checks;
	KeyChecks *keys;
	Relation table;
	const char *table_description;
	const char *dependent; /* what an error would name now */

	EState *estate;
	ResultRelInfo *target;
	TupleTableSlot *old_row;
	TupleTableSlot *new_row;
	TupleTableSlot *stored_row; /* of the table's own kind of slot */

	/* Lists of Steps */
	List *generated;
	List *domains;
	List *checks;

	uint64 changed_rows;
	Tuplestorestate *updated; /* the new row versions that need index entries */
	TupleDesc updated_columns;
} Pass;

static Step *
add_step(Pass *pass, List **steps, Oid class, Oid object, AttrNumber column)
{
	Step *step = palloc0(sizeof(Step));

	step->description = pass->dependent = table_work_describe(class, object, column);
	step->column = column;
	*steps = lappend(*steps, step);
	return step;
}

/*
 * Makes a step, ready to run on a row, for each generated column, domain column and
 * constraint that the table's entry lists.
 */
static void
prepare_steps(Pass *pass)
{
	const DependentTable *entry = pass->entry;
	ListCell *cell;

	for (int32 column = -1; (column = bms_next_member(entry->generated_columns, column)) >= 0;)
	{
		Step *step = add_step(pass, &pass->generated, RelationRelationId, entry->table, (AttrNumber) column);

		step->expression = ExecPrepareExpr((Expr *) build_column_default(pass->table, column), pass->estate);
	}
	for (int32 column = -1; (column = bms_next_member(entry->domain_columns, column)) >= 0;)
	{
		Step *step = add_step(pass, &pass->domains, RelationRelationId, entry->table, (AttrNumber) column);

		step->domains =
			domain_check_prepare(TupleDescAttr(RelationGetDescr(pass->table), column - 1)->atttypid,
								 pass->domain_checks, pass->estate);
	}
	foreach (cell, entry->checks)
	{
		Step *step = add_step(pass, &pass->checks, ConstraintRelationId, lfirst_oid(cell), 0);

		step->constraint = lfirst_oid(cell);
		step->expression = ExecPrepareExpr(
			expand_virtual_columns(check_constraint_expression(step->constraint), pass->table), pass->estate);
	}
}

/* Fills new_row, and returns whether it differs from old_row. */
static bool
compute_row(Pass *pass, ExprContext *context)
{
	TupleTableSlot *before = pass->old_row;
	TupleTableSlot *after = ExecClearTuple(pass->new_row);
	TupleDesc columns = after->tts_tupleDescriptor;
	bool changed = false;
	ListCell *cell;

	slot_getallattrs(before);
	memcpy(after->tts_values, before->tts_values, columns->natts * sizeof(Datum));
	memcpy(after->tts_isnull, before->tts_isnull, columns->natts * sizeof(bool));
	context->ecxt_scantuple = before;
	foreach (cell, pass->generated)
	{
		const Step *step = lfirst(cell);
		int32 i = step->column - 1;
		Form_pg_attribute column = TupleDescAttr(columns, i);
		bool is_null;

		pass->dependent = step->description;

		Datum datum = ExecEvalExpr(step->expression, context, &is_null);

		if (is_null == before->tts_isnull[i] &&
			(is_null || datum_image_eq(datum, before->tts_values[i], column->attbyval, column->attlen)))
			continue;
		after->tts_values[i] = datum;
		after->tts_isnull[i] = is_null;
		changed = true;
	}
	ExecStoreVirtualTuple(after);
	after->tts_tableOid = pass->entry->table;
	return changed;
}

static int
errhint_change_rows(void)
{
	return errhint("Change or delete such rows before the refresh, in the same transaction if need be.");
}

static void
report_domain_violation(Relation table, AttrNumber column, Oid constraint)
{
	const char *name = get_constraint_name(constraint);

	ereport(ERROR, errcode(ERRCODE_CHECK_VIOLATION),
			errmsg("column \"%s\" of relation \"%s\" contains a value that violates domain constraint \"%s\"",
				   get_attname(RelationGetRelid(table), column, false), RelationGetRelationName(table), name),
			errhint_change_rows(), errtablecol(table, column),
			err_generic_string(PG_DIAG_CONSTRAINT_NAME, name));
}

/* Raises an error if the new row violates a dependent domain or check constraint. */
static void
check_row(Pass *pass, ExprContext *context)
{
	TupleTableSlot *row = pass->new_row;
	ListCell *cell;

	context->ecxt_scantuple = row;
	foreach (cell, pass->domains)
	{
		const Step *step = lfirst(cell);

		pass->dependent = step->description;

		Oid violated = domain_check_run(step->domains, row->tts_values[step->column - 1],
										row->tts_isnull[step->column - 1], context);

		if (OidIsValid(violated))
			report_domain_violation(pass->table, step->column, violated);
	}
	foreach (cell, pass->checks)
	{
		const Step *step = lfirst(cell);

		pass->dependent = step->description;
		if (ExecCheck(step->expression, context))
			continue;

		const char *name = get_constraint_name(step->constraint);

		ereport(ERROR, errcode(ERRCODE_CHECK_VIOLATION),
				errmsg("check constraint \"%s\" of relation \"%s\" is violated by some row", name,
					   RelationGetRelationName(pass->table)),
				errhint_change_rows(), errtableconstraint(pass->table, name));
	}
}

/*
 * pg_repack copies a table, keeps the copy up to date through a trigger, and
 * then swaps the files.  Updates from here fire no trigger, and would be lost.
 * It takes a lock that conflicts with ours to create that trigger.
 */
static bool
is_being_repacked(Relation table)
{
	Oid schema = get_namespace_oid("repack", true);

	for (int32 i = 0; OidIsValid(schema) && table->trigdesc != NULL && i < table->trigdesc->numtriggers; i++)
	{
		Oid function = table->trigdesc->triggers[i].tgfoid;

		if (get_func_namespace(function) == schema && strcmp(get_func_name(function), "repack_trigger") == 0)
			return true;
	}
	return false;
}

static void
begin_updates(Pass *pass)
{
	if (is_being_repacked(pass->table))
		ereport(
			ERROR, errcode(ERRCODE_OBJECT_IN_USE),
			errmsg("cannot recompute table \"%s\" while pg_repack is copying it",
				   RelationGetRelationName(pass->table)),
			errdetail("The new values would not reach the copy."),
			errhint(
				"Try again when pg_repack has finished.  If it was interrupted, drop its trigger from the table."),
			errtable(pass->table));
	CheckCmdReplicaIdentity(pass->table, CMD_UPDATE);
	foreign_keys_watch_table(pass->keys, pass->table);
}

/* Checks and stores the new row.  Its index entries are left for later, and no trigger fires. */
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
	foreign_keys_note_update(pass->keys, pass->table, pass->old_row, pass->stored_row);
	if (indexes)
	{
		Datum values[] = {PointerGetDatum(&pass->stored_row->tts_tid),
						  BoolGetDatum(only_summarizing(indexes))};
		bool nulls[UPDATED_COLUMNS] = {false};

		tuplestore_putvalues(pass->updated, pass->updated_columns, values, nulls);
	}
}

/* Computes and checks every row, and updates only those that change. */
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
		pass->dependent = pass->table_description;
		if (changed)
		{
			if (pass->changed_rows++ == 0)
				begin_updates(pass);
			update_row(pass);
		}
		MemoryContextSwitchTo(caller);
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

/* One pass over the table, after which its indexes are brought up to date. */
static void
recompute_table(void *argument)
{
	Pass *pass = argument;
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

	prepare_steps(pass);
	pass->dependent = pass->table_description;
	if (pass->generated != NIL || pass->domains != NIL || pass->checks != NIL)
		scan_rows(pass);

	List *rebuild = pass->changed_rows > 0 ? index_updated_rows(pass) : pass->entry->indexes;
	ListCell *cell;

	tuplestore_end(pass->updated);
	ExecResetTupleTable(pass->estate->es_tupleTable, false);
	foreach (cell, rebuild)
	{
		pass->dependent = psprintf("%s of %s", table_work_describe(RelationRelationId, lfirst_oid(cell), 0),
								   pass->table_description);
		reindex_afresh(lfirst_oid(cell));
	}
	pass->dependent = pass->table_description;
	MemoryContextSwitchTo(caller);
	FreeExecutorState(pass->estate);
}

uint64
rows_recompute(Relation table, const DependentTable *entry, const List *domain_checks, KeyChecks *keys)
{
	Pass pass = {.entry = entry, .domain_checks = domain_checks, .keys = keys, .table = table};

	pass.dependent = pass.table_description = table_work_describe(RelationRelationId, entry->table, 0);
	table_work_run(entry->table, InvalidOid, &pass.dependent, recompute_table, &pass);
	return pass.changed_rows;
}
