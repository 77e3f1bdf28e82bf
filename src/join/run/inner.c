/*
 * Chooses between probing and loading, and sizes each batch to suit.
 *
 * The join loads once probing has cost as much as loading would.  So a wrong
 * estimate of either side costs it at most about twice the better choice.  It
 * switches between batches, and cuts a batch short where that point is expected.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "utils/lsyscache.h"

#include "join/base/prices.h"
#include "join/base/settings.h"
#include "join/run/state.h"

/* A query that may stop early never has more rows read ahead than it has already taken. */
#define CAUTIOUS_GROWTH 2
#define GROWTH 8

/* Enough for the waits for memory to overlap, and few enough to stay in the CPU's first cache. */
#define LOADED_BATCH_ROWS 256

/* Kept free for the allocator's own needs, and for the value that overflows the batch. */
#define SPARE_BYTES 8192

/* The least share of the memory that a batch gets while probing, and the most beside loaded rows. */
#define PROBING_BATCH_SHARE 4
#define LOADED_BATCH_SHARE 16

static KeyFilter *
make_filter(const JoinPlan *plan)
{
	KeyFilter *filter = palloc0(sizeof(KeyFilter));
	ListCell *cell;

	foreach (cell, plan->outer_key_types)
	{
		if ((plan->filter_keys >> foreach_current_index(cell) & 1) == 0)
			continue;
		filter->types[filter->key_count] = key_type_find(lfirst_oid(cell));
		filter->lengths[filter->key_count++] = get_typlen(lfirst_oid(cell));
	}
	return filter;
}

void
inner_init(JoinNode *join, EState *estate, int flags)
{
	PlanState *state = &join->node.ss.ps;
	const List *children = ((CustomScan *) state->plan)->custom_plans;
	const EPQState *recheck = estate->es_epq_active;
	InnerSide *inner = &join->inner;

	*inner = (InnerSide){
		.state = INNER_PROBING,
		.prober = {.shape = &join->shape, .join = state, .test_price = (uint32) join->plan.test_price},
		.loader = {.child = ExecInitNode(list_nth(children, INNER_CHILD), estate, flags & ~EXEC_FLAG_REWIND),
				   .expressions = state->ps_ExprContext,
				   .shape = &join->shape,
				   .filter_keys = join->plan.filter_keys},

		/* A subplan of the recheck runs as always.  Only the nodes of the recheck itself have its parameter.
		 */
		.is_recheck = recheck != NULL && bms_is_member(recheck->epqParam, state->plan->extParam),
		.load_after = join_load_after,
	};
	if (join->plan.filter_parameter == NO_FILTER)
		return;

	KeyFilter *filter = make_filter(&join->plan);

	key_filter_publish(filter, estate, join->plan.filter_parameter);
	if (!inner->is_recheck)
		inner->loader.filter = filter;
}

static uint64
work_so_far(const InnerSide *inner)
{
	return inner->prober.work + inner->dropped_rows * PRICE_WASTED_ROW;
}

/* How many more outer rows to probe for before loading, judging by those so far. */
static uint64
rows_until_load(const JoinNode *join)
{
	const InnerSide *inner = &join->inner;
	uint64 price = (uint64) join->plan.load_price * 1000;
	uint64 work = work_so_far(inner);

	if (inner->state != INNER_PROBING)
		return UINT64_MAX;
	if (inner->is_recheck)
		return 0;
	if (inner->load_after != LOAD_WHEN_IT_PAYS)
		return (uint64) inner->load_after - Min(inner->outer_rows, (uint64) inner->load_after);
	if (join->plan.loads_at_once || work >= price)
		return 0;
	return work == 0 ? UINT64_MAX
					 : (price - work) / Max(work / Max(inner->outer_rows, 1), 1) + LOADED_BATCH_ROWS;
}

static void
note_memory(JoinNode *join, Size bytes)
{
	join->counters.peak_memory = Max(join->counters.peak_memory, bytes);
}

/* What is left of the limit, besides the batch. */
static Size
free_memory(const JoinNode *join)
{
	Size taken = MemoryContextMemAllocated(join->context, true) - join->batch.size + SPARE_BYTES;

	return join->memory_limit - Min(taken, join->memory_limit);
}

/* An estimate of all of a table's rows is good enough to spare the attempt, which would cost the prober its
 * set-up. */
static bool
is_plainly_too_large(const JoinNode *join)
{
	const Plan *first_table =
		list_nth(((CustomScan *) join->node.ss.ps.plan)->custom_plans, FIRST_TABLE_CHILD);
	double least_bytes =
		join->inner.loader.child->plan->plan_rows * (sizeof(Record) + DICTIONARY_BYTES_PER_RECORD);

	return first_table->qual == NIL && least_bytes > 2.0 * (double) join->memory_limit;
}

static void
load(JoinNode *join)
{
	InnerSide *inner = &join->inner;
	Loader *loader = &inner->loader;
	Counters *counters = &join->counters;
	bool filter_would_pay = 2 * inner->dropped_rows > inner->outer_rows;

	Assert(inner->state == INNER_PROBING);
	if (counters->loads + counters->loads_given_up == 0)
		counters->probes_before_load = inner->prober.probes;
	if (inner->load_after == LOAD_WHEN_IT_PAYS && !inner->is_recheck && !filter_would_pay &&
		is_plainly_too_large(join))
	{
		inner->state = INNER_TOO_LARGE;
		counters->loads_given_up++;
		return;
	}
	prober_release(&inner->prober);
	if (inner->child_has_run && loader->child->chgParam == NULL)
		ExecReScan(loader->child);

	Size before = MemoryContextMemAllocated(join->context, true);
	Size for_rows = free_memory(join) - Min(free_memory(join), join->memory_limit / LOADED_BATCH_SHARE);
	bool fits = loader_load(loader, inner->is_recheck ? SIZE_MAX / 2 : for_rows, filter_would_pay);

	note_memory(join, before + loader->peak_bytes);
	inner->state = fits ? INNER_LOADED : INNER_TOO_LARGE;
	inner->child_has_run = fits;
	if (fits)
	{
		counters->loads++;
		counters->loaded_rows += loader->dictionary.records.count;
		join->batch.inner_bytes = 0;
		return;
	}
	counters->loads_given_up++;

	/* A child that was cut short keeps a page pinned.  It also shares its subplans with the prober's scans.
	 */
	ExecReScan(loader->child);
	prober_parameters_changed(&inner->prober);
}

/* The first batch has one row, and each further one is several times the last. */
static void
start_batch(JoinNode *join, uint64 until_load)
{
	Batch *batch = &join->batch;
	Prober *prober = &join->inner.prober;
	uint64 grown = (uint64) batch->limit * (join->plan.may_stop_early ? CAUTIOUS_GROWTH : GROWTH);
	uint64 rows = join->plan.reads_ahead && !join->inner.is_recheck ? Max(Min(grown, until_load), 1) : 1;

	if (until_load == 0)
	{
		batch_release(batch);
		batch_start(batch, &join->shape, 1, 0);
	}
	else if (join->inner.state == INNER_LOADED)
		batch_start(batch, &join->shape,
					batch->outer_bytes > WIDE_ROW_BYTES ? 1 : Min(rows, LOADED_BATCH_ROWS),
					join->memory_limit / LOADED_BATCH_SHARE);
	else if (rows == 1)
		batch_start(batch, &join->shape, 1, join->memory_limit);
	else
	{
		rows = prober_plan_batch(prober, rows);

		Size memory = Max(free_memory(join), join->memory_limit / PROBING_BATCH_SHARE);
		Size in_batch = join->shape.row_size + batch->outer_bytes + batch->inner_bytes;

		batch_start(batch, &join->shape, rows, memory / (in_batch + prober_bytes_per_row(prober)) * in_batch);
	}
}

bool
inner_next_batch(JoinNode *join)
{
	InnerSide *inner = &join->inner;
	Batch *batch = &join->batch;

	if (join->outer.has_ended)
		return false;

	uint64 until_load = rows_until_load(join);

	start_batch(join, until_load);

	uint32 rows_with_keys = outer_read_batch(join);

	if (batch->count == 0)
		return false;
	inner->outer_rows += batch->count;
	if (batch->outer_bytes > WIDE_ROW_BYTES && batch->limit > 1)
		inner->prober.work += batch->count * batch->outer_bytes / BYTES_COPIED_PER_PRICE;

	/* Like a hash join, it does not read the inner side before it has an outer row. */
	if (until_load == 0)
		load(join);
	if (inner->state == INNER_LOADED)
		dictionary_look_up(&inner->loader.dictionary, batch, join->output.first_suffices);
	else
		prober_probe_batch(&inner->prober, batch, rows_with_keys);
	if (join->node.ss.ps.instrument != NULL)
		note_memory(join, MemoryContextMemAllocated(join->context, true));
	return true;
}

static void
start_afresh(InnerSide *inner)
{
	loader_unload(&inner->loader);
	inner->state = INNER_PROBING;
	inner->prober.work = inner->outer_rows = inner->dropped_rows = 0;
}

/* The child is rescanned only when it is next run, so it keeps all parameters that have changed since. */
void
inner_rescan(JoinNode *join)
{
	InnerSide *inner = &join->inner;
	Bitmapset *changed = join->node.ss.ps.chgParam;

	prober_stop_search(&inner->prober);
	if (!inner->is_recheck && !bms_overlap(changed, inner->loader.child->plan->allParam))
		return;
	UpdateChangedParamSet(inner->loader.child, changed);
	prober_parameters_changed(&inner->prober);
	start_afresh(inner);
}

/* A partitionwise join has a node for each partition, and only one of them runs at a time. */
void
inner_finish(JoinNode *join)
{
	if (!join->expects_rescans || join->batch.size > SPARE_BYTES)
		batch_release(&join->batch);
	if (join->expects_rescans)
		return;
	prober_release(&join->inner.prober);
	start_afresh(&join->inner);
}
