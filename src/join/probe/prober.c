/*
 * Opens the inner tables, and takes a batch through each.  Whatever a batch needs is set
 * up once the lookups so far would have paid for it, so a join of few rows pays for nothing.
 */
#include "postgres.h"

#include "access/xact.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "pgstat.h"
#include "port/pg_bitutils.h"
#include "storage/predicate.h"

#include "index/predicate.h"
#include "join/base/prices.h"
#include "join/probe/prober.h"

/* Prices, in lookups that are made one at a time. */
#define SET_UP_LOOKUPS 32
#define BLOCKS_COPIED_PER_LOOKUP 32
#define PAGES_SORTED_PER_LOOKUP 8

/* More rows than this to a page save no more pins, and push the batch out of the CPU's caches. */
#define ROWS_PER_INDEX_PAGE 64
#define ROWS_PER_TABLE_BLOCK 16
#define MIN_FULL_BATCH 512

/* About what a full pending page holds of short entries. */
#define ROWS_PER_PENDING_PAGE 400

/* A scan may lie below an Append, a Sort or a Result.  Subplans add tables that no caller asks for. */
static bool
list_scanned_tables(PlanState *node, void *context)
{
	Bitmapset **tables = context;

	if (IsA(node, SeqScanState) || IsA(node, IndexScanState) || IsA(node, IndexOnlyScanState) ||
		IsA(node, BitmapHeapScanState) || IsA(node, TidScanState) || IsA(node, TidRangeScanState))
		*tables = bms_add_member(*tables, (int32) ((Scan *) node->plan)->scanrelid);
	return planstate_tree_walker(node, list_scanned_tables, context);
}

void
prober_open(Prober *prober, const List *indexes, const List *plans, PlanState *inner_child)
{
	Bitmapset *scanned = NULL;
	ListCell *index;
	ListCell *plan;

	Assert(list_length(indexes) == list_length(plans));
	list_scanned_tables(inner_child, &scanned);
	prober->tables = palloc(bms_num_members(scanned) * sizeof(InnerTable));
	forboth (index, indexes, plan, plans)
		if (bms_is_member((int32) ((Scan *) lfirst(plan))->scanrelid, scanned))
			table_open_for_join(&prober->tables[prober->table_count++], lfirst(plan), lfirst_oid(index),
								prober->join->state);
}

void
prober_close(Prober *prober)
{
	for (int32 i = 0; i < prober->table_count; i++)
		table_close_for_join(&prober->tables[i]);
	prober->table_count = 0;
}

bool
prober_is_exact(const Prober *prober)
{
	for (int32 i = 0; i < prober->table_count; i++)
		if (!prober->tables[i].meta.store_keys)
			return false;
	return true;
}

/* A join that loads at once never comes here. */
static void
prepare(Prober *prober)
{
	EState *estate = prober->join->state;
	MemoryContext caller = MemoryContextSwitchTo(estate->es_query_cxt);

	for (int32 i = 0; i < prober->table_count; i++)
		table_prepare(&prober->tables[i], prober->shape, estate);
	prober->match_context = AllocSetContextCreate(prober->parent, "detmphf join match", ALLOCSET_SMALL_SIZES);
	memo_init(&prober->memo, prober->shape, prober->parent, prober->memory_limit / MEMO_SHARE);
	prober->is_prepared = true;
	prober_parameters_changed(prober);
	MemoryContextSwitchTo(caller);
}

static bool
batches_are_due(Prober *prober, uint64 probes)
{
	uint64 price = 0;

	if (probes < SET_UP_LOOKUPS || prober->table_count == 0)
		return false;
	for (int32 i = 0; i < prober->table_count; i++)
	{
		InnerTable *table = &prober->tables[i];

		if (table->blocks == 0)
			table->blocks = RelationGetNumberOfBlocks(table->table);
		if (table->reach != REACH_FETCH)
			price += table->blocks / BLOCKS_COPIED_PER_LOOKUP;
	}
	return probes >= SET_UP_LOOKUPS + price / prober->table_count;
}

static void
set_up_batches(Prober *prober)
{
	Snapshot snapshot = prober->join->state->es_snapshot;
	Size for_hints = prober->memory_limit / HINTS_SHARE / prober->table_count;
	uint32 largest = 1;

	prober->batch_context =
		AllocSetContextCreate(prober->parent, "detmphf join probing", ALLOCSET_SMALL_SIZES);

	MemoryContext caller = MemoryContextSwitchTo(prober->batch_context);

	for (int32 i = 0; i < prober->table_count; i++)
	{
		InnerTable *table = &prober->tables[i];
		BlockNumber below_root = RelationGetNumberOfBlocks(table->index) - table->meta.root_block - 1;

		index_lock_all_words(table->index, snapshot);
		table->pending_pages = below_root;
		table->only_pending =
			read_root(table->index, table->meta.root_block).dead_sealed_entries == table->meta.sealed_entries;
		largest = Max(largest, Max(table->meta.sealed_pages, table->blocks));
		table->pending_hints = hints_create(table->meta.root_block, below_root + 1, for_hints);
		if (table->reach == REACH_FETCH)
		{
			table->table_hints = hints_create(0, table->blocks, for_hints);
			continue;
		}

		/* A write between the copy and a later lock on its page would go unnoticed, so lock all first. */
		PredicateLockRelation(table->table, snapshot);
		visibility_init(&table->visibility, table->table, table->blocks,
						(double) below_root * ROWS_PER_PENDING_PAGE,
						prober->memory_limit / VISIBILITY_SHARE / prober->table_count);
	}
	prober->count_room =
		(uint32) Min(largest, Min(prober->memory_limit, MaxAllocSize) / SORTING_SHARE / sizeof(uint32));
	prober->counts = palloc((prober->count_room + 1) * sizeof(uint32));
	MemoryContextSwitchTo(caller);
}

/* Words are spread evenly, so with more places than pages a word's page is its place's or the next. */
static void
set_up_sorting(Prober *prober, InnerTable *table)
{
	uint32 bits = pg_ceil_log2_32(table->meta.sealed_pages) + 1;
	uint32 *pages = MemoryContextAlloc(prober->batch_context, sizeof(uint32) << bits);
	const uint64 *bounds = amcache_sealed_bounds(table->index, amcache_get(table->index));
	uint32 page = 0;

	table->first_page_shift = 64 - bits;
	for (uint64 place = 0; place >> bits == 0; place++)
	{
		while (bounds[page] < place << table->first_page_shift)
			page++;
		pages[place] = page;
	}
	table->first_pages = pages;
}

uint64
prober_plan_batch(Prober *prober, uint64 wanted_rows)
{
	uint64 full = MIN_FULL_BATCH;

	if (unlikely(!prober->is_prepared))
		prepare(prober);

	/* Rows that are yet to come count only if they are expected, and batches will not lock whole relations.
	 */
	bool counts_on_more = prober->expected_rows >= SET_UP_LOOKUPS && !IsolationIsSerializable();

	if (prober->batch_context == NULL &&
		batches_are_due(prober, prober->probes + (counts_on_more ? wanted_rows : 0)))
		set_up_batches(prober);
	for (int32 i = 0; i < prober->table_count; i++)
	{
		InnerTable *table = &prober->tables[i];
		uint32 pages = table->meta.sealed_pages;

		full = Max(full, ((uint64) pages + table->pending_pages) * ROWS_PER_INDEX_PAGE);
		if (table->reach == REACH_FETCH)
			full = Max(full, (uint64) table->blocks * ROWS_PER_TABLE_BLOCK);
		if (prober->batch_context != NULL && table->first_pages == NULL && pages <= prober->count_room &&
			(Size) pages * prober->table_count <= prober->memory_limit / SORTING_SHARE / sizeof(uint32) &&
			wanted_rows >= pages / PAGES_SORTED_PER_LOOKUP)
			set_up_sorting(prober, table);
	}
	return Min(wanted_rows, full);
}

/* Sorting by word takes the word and the row's place, and may take as much again. */
Size
prober_bytes_per_row(const Prober *prober)
{
	for (int32 i = 0; i < prober->table_count; i++)
		if (prober->tables[i].pending_pages > 0)
			return 3 * sizeof(uint64);
	return 0;
}

static void
probe_table(Prober *prober, InnerTable *table, Batch *batch)
{
	MemoryContext scratch = prober->join->ps_ExprContext->ecxt_per_tuple_memory;
	MemoryContext caller = MemoryContextSwitchTo(scratch);

	prober->pending_rows = prober->unsettled_matches = 0;
	prober->work += (uint64) batch->count * PRICE_BATCHED_PROBE;
	probe_sealed(prober, table, batch,
				 table->first_pages != NULL &&
					 batch->count >= table->meta.sealed_pages / PAGES_SORTED_PER_LOOKUP);
	if (prober->pending_rows > 0)
		probe_pending(prober, table, batch);
	if (prober->unsettled_matches > 0)
		settle_batch(prober, table, batch);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(scratch);
}

void
prober_probe_batch(Prober *prober, Batch *batch, uint32 rows_with_keys)
{
	Assert(prober->search.row == NULL);
	if (unlikely(!prober->is_prepared))
		prepare(prober);

	/* As in a nested loop, each lookup counts as a scan of the index. */
	prober->probes += rows_with_keys;
	for (int32 i = 0; i < prober->table_count; i++)
		for (uint32 row = 0; row < rows_with_keys; row++)
			pgstat_count_index_scan(prober->tables[i].index);
	if (prober->batch_context == NULL)
	{
		foreach_row (row, batch, prober->shape)
			if (row->status != MATCH_IMPOSSIBLE)
				row_defer(row);
		return;
	}

	const char *end = batch->space.end;

	for (int32 i = 0; i < prober->table_count; i++)
		probe_table(prober, &prober->tables[i], batch);

	Size used = batch_bytes_per_row(batch, (Size) (end - batch->space.end));

	batch->inner_bytes =
		Min(batch->ran_out ? 2 * used + prober->shape->row_size : used, prober->memory_limit);
}

void
prober_parameters_changed(Prober *prober)
{
	memo_release(&prober->memo);
	for (int32 i = 0; i < prober->table_count; i++)
		table_parameters_changed(&prober->tables[i]);
}

void
prober_release(Prober *prober)
{
	Assert(prober->search.row == NULL);
	memo_release(&prober->memo);
	if (prober->batch_context == NULL)
		return;
	for (int32 i = 0; i < prober->table_count; i++)
	{
		prober->tables[i].visibility = (Visibility){0};
		prober->tables[i].table_hints = prober->tables[i].pending_hints = (PageHints){0};
		prober->tables[i].first_pages = NULL;
	}
	MemoryContextDelete(prober->batch_context);
	prober->batch_context = NULL;
	prober->counts = NULL;
}
