/*
 * Opens an inner table, and works out how its entries and rows give the join's inner columns.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "optimizer/optimizer.h"

#include "index/page/row_fields.h"
#include "join/probe/table.h"

/* The index is opened at once, so that it cannot be dropped or rebuilt under an open cursor. */
void
table_open_for_join(InnerTable *table, Plan *plan, Oid index, EState *estate)
{
	Index number = ((Scan *) plan)->scanrelid;

	Assert(IsA(plan, SeqScan));
	*table = (InnerTable){
		.plan = plan,
		.table = ExecOpenScanRelation(estate, number, 0),
		.index = index_open(index, exec_rt_fetch(number, estate)->rellockmode),
	};
	if (ReindexIsProcessingIndex(index))
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				errmsg("cannot access index \"%s\" while it is being reindexed",
					   RelationGetRelationName(table->index)));
	table->meta = amcache_get(table->index)->meta;
}

static int32
position_in_index(Relation index, int32 attribute)
{
	for (int32 i = 0; attribute > 0 && i < IndexRelationGetNumberOfAttributes(index); i++)
		if (index->rd_index->indkey.values[i] == attribute)
			return i;
	return -1;
}

/* Goes by what the index stores now: a REINDEX since the plan was made may have taken its keys away. */
static bool
index_covers(const InnerTable *table, List *expressions)
{
	Bitmapset *used = NULL;

	pull_varattnos((Node *) expressions, ((Scan *) table->plan)->scanrelid, &used);
	for (int32 i = -1; (i = bms_next_member(used, i)) >= 0;)
		if (position_in_index(table->index, i + FirstLowInvalidHeapAttributeNumber) < 0)
			return false;
	return table->meta.store_keys;
}

static bool
is_plain_column(const Expr *expression)
{
	return IsA(expression, Var) && ((const Var *) expression)->varattno > 0;
}

static void
find_sources(InnerTable *table, const Shape *shape, EState *estate)
{
	List *expressions = NIL;
	bool only_copies = table->plan->qual == NIL;
	ListCell *cell;

	for (int32 i = shape->outer_count; i < shape->column_count; i++)
	{
		expressions =
			lappend(expressions,
					list_nth_node(TargetEntry, table->plan->targetlist, shape->columns[i].in_child)->expr);
		only_copies = only_copies && is_plain_column(llast(expressions));
	}
	if (!only_copies)
		table->tester = ExecInitNode(table->plan, estate, 0);
	table->reach = !index_covers(table, list_make2(expressions, table->plan->qual)) ? REACH_FETCH
				   : only_copies													? REACH_COPY
																					: REACH_DECODE;
	table->sources = palloc0(list_length(expressions) * sizeof(ColumnSource));
	foreach (cell, expressions)
	{
		ColumnSource *source = &table->sources[foreach_current_index(cell)];

		if (!is_plain_column(lfirst(cell)))
		{
			source->expression = ExecInitExpr(lfirst(cell), table->tester);
			continue;
		}
		source->in_table = lfirst_node(Var, cell)->varattno - 1;
		source->in_index = position_in_index(table->index, source->in_table + 1);
		table->attributes = Max(table->attributes, source->in_table + 1);
	}
}

static void
describe_entries(InnerTable *table)
{
	IndexForm form = amcache_get(table->index)->form;
	TupleDesc columns = RelationGetDescr(table->index);

	for (int32 i = 0; i < table->meta.columns; i++)
		table->lengths[i] = TupleDescAttr(columns, i)->attlen;
	table->keys = palloc(form.key_columns * sizeof(StoredKey));
	for (int32 i = 0; i < form.key_columns; i++)
	{
		Oid type = form.types[i]->type;

		table->keys[i] = (StoredKey){form.types[i], TupleDescAttr(columns, i)->attbyval,
									 type == TEXTOID || type == BYTEAOID || type == UUIDOID};
	}
}

static void
find_fixed_layout(InnerTable *table, const Shape *shape)
{
	FixedField fields[INDEX_MAX_KEYS] = {0};
	uint32 size = row_bitmap_size(table->meta.columns);

	table->fixed_payload_size = UINT32_MAX;
	if (!shape->word_is_key || !table->meta.store_keys || table->reach == REACH_DECODE ||
		!key_is_integer(table->keys[0].type))
		return;
	for (int32 i = 0; i < table->meta.columns; i++)
	{
		Form_pg_attribute column = TupleDescAttr(RelationGetDescr(table->index), i);

		/* Whether a datum of one byte has a sign depends on the machine, which a boolean can ignore. */
		if (!column->attbyval || (column->attlen == 1 && column->atttypid != BOOLOID))
			return;
		fields[i] = (FixedField){table->meta.locator.bytes + size, unused_bits(column->attlen)};
		size += column->attlen;
	}
	table->fixed_payload_size = size;
	table->fixed_key = fields[0];
	for (int32 i = 0; table->reach == REACH_COPY && i < shape->column_count - shape->outer_count; i++)
		table->sources[i].fixed = fields[table->sources[i].in_index];
}

void
table_prepare(InnerTable *table, const Shape *shape, EState *estate)
{
	find_sources(table, shape, estate);
	describe_entries(table);
	find_fixed_layout(table, shape);
	table->last_block = InvalidBlockNumber;
	table->fetched = table_slot_create(table->table, &estate->es_tupleTable);
	table->fetch = table_index_fetch_begin(table->table);
	if (table->reach == REACH_DECODE)
	{
		table->decoded = ExecStoreAllNullTuple(
			ExecAllocTableSlot(&estate->es_tupleTable, RelationGetDescr(table->table), &TTSOpsVirtual));
	}

	/* Replay does not wait for a pin, so on a standby the walk's entries are checked in the table. */
	walk_init(&table->walk, table->index, estate->es_snapshot,
			  table->reach != REACH_FETCH && !TransactionStartedDuringRecovery());
}

void
table_parameters_changed(InnerTable *table)
{
	PlanState *tester = table->tester;
	ListCell *cell;

	if (tester == NULL || tester->subPlan == NIL)
		return;

	MemoryContext caller = MemoryContextSwitchTo(tester->state->es_query_cxt);

	UpdateChangedParamSet(tester, tester->plan->extParam);
	ExecReScan(tester);
	foreach (cell, tester->subPlan)
	{
		SubPlanState *use = lfirst(cell);

		if (use->subplan->useHashTable && use->planstate->chgParam != NULL)
			table->stale_hashes = list_append_unique_ptr(table->stale_hashes, use->planstate);
	}
	MemoryContextSwitchTo(caller);
}

/*
 * Each partition has its own hash table of a subplan's rows, but they share the plan, and
 * the first to run it takes the news of a changed parameter away.  An Append rescans each
 * partition just before reading it.  Probing goes back and forth, so it repeats the news.
 */
void
table_flag_stale_hashes(InnerTable *table)
{
	MemoryContext caller = MemoryContextSwitchTo(table->tester->state->es_query_cxt);
	ListCell *cell;

	foreach (cell, table->stale_hashes)
	{
		PlanState *subplan = lfirst(cell);

		UpdateChangedParamSet(subplan, subplan->plan->extParam);
	}
	MemoryContextSwitchTo(caller);
}

/* A subplan that was not needed stays stale here, and must not look so to other partitions. */
void
table_unflag_stale_hashes(InnerTable *table)
{
	ListCell *cell;

	foreach (cell, table->stale_hashes)
	{
		PlanState *subplan = lfirst(cell);

		if (subplan->chgParam == NULL)
			table->stale_hashes = foreach_delete_current(table->stale_hashes, cell);
		bms_free(subplan->chgParam);
		subplan->chgParam = NULL;
	}
}

void
table_drop_pin(InnerTable *table)
{
	if (table->last_block == InvalidBlockNumber)
		return;
	ExecClearTuple(table->fetched);
	table_index_fetch_reset(table->fetch);
	table->last_block = InvalidBlockNumber;
}

void
table_close_for_join(InnerTable *table)
{
	if (table->fetch != NULL)
	{
		table_drop_pin(table);
		table_index_fetch_end(table->fetch);
		walk_free(&table->walk);
	}
	if (table->tester != NULL)
		ExecEndNode(table->tester);
	if (table->map_buffer != InvalidBuffer)
		ReleaseBuffer(table->map_buffer);
	index_close(table->index, NoLock);
}
