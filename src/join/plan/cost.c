/*
 * Costs the node from PostgreSQL's own hash join of the same pair.
 *
 * Where the node can load, it costs a little less than that join, so it takes the
 * hash join's place and the order of joins stays PostgreSQL's.  It goes lower only
 * where probing takes less than what it saves: the inner scan, the build and the spill.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/spccache.h"

#include "index/plan.h"
#include "join/base/prices.h"
#include "join/plan/cost.h"
#include "pg/base/compat.h"

#define JUST_UNDER 0.999

/* In operator calls.  It leaves a join of a few rows to the nested loop, which sets less up. */
#define START_OPERATORS 100.0

/* What a row of a batch takes besides its columns. */
#define ROW_OVERHEAD_BYTES 32

/*
 * Each worker loads all inner rows, where Parallel Hash divides them.  The node's
 * faster lookups make up for that as long as it is at most this share of the outer side.
 */
#define REPEATED_LOAD_SHARE 0.1

/* A hash join's own costs. */
typedef struct HashCosts
{
	Cost startup; /* the inner side, and building its table */
	Cost run;
	Cost spill; /* the part of run that is for writing and reading batches */
	double rows;
	bool fits;
} HashCosts;

/* What probing is expected to do. */
typedef struct Work
{
	double price;
	Cost reads;
	double matches;
} Work;

/* The planner may have discarded its hash join, or not have made one, so this costs it again. */
static HashCosts
hash_costs(const JoinPair *pair, const Probing *probing, Path *outer, Path *inner, bool shared_table)
{
	List *clauses = probing->joining_conditions;
	JoinCostWorkspace workspace;
	HashPath hash = {
		.jpath = {.path = {.type = T_HashPath,
						   .pathtype = T_HashJoin,
						   .parent = pair->joined,
						   .pathtarget = pair->joined->reltarget,
						   .parallel_workers = outer->parallel_workers},
				  .jointype = pair->type,
				  .inner_unique = pair->extra->inner_unique,
				  .outerjoinpath = outer,
				  .innerjoinpath = inner,
				  .joinrestrictinfo = pair->extra->restrictlist},
		.path_hashclauses = clauses,
	};

	initial_cost_hashjoin(pair->root, &workspace, pair->type, clauses, outer, inner, pair->extra,
						  shared_table);
	final_cost_hashjoin(pair->root, &hash, &workspace, pair->extra);

	const Path *path = &hash.jpath.path;
	Cost outer_run = outer->total_cost - outer->startup_cost;

	return (HashCosts){
		.startup = path->startup_cost - outer->startup_cost - cost_of_switching_off(enable_hashjoin),
		.run = path->total_cost - path->startup_cost - outer_run,
		.spill = workspace.numbatches == 1 ? 0
										   : workspace.run_cost - outer_run -
												 cpu_operator_cost * list_length(clauses) * outer->rows,
		.rows = path->rows,
		.fits = workspace.numbatches == 1,
	};
}

/* The time that a cost of scanning or testing stands for. */
static double
price_of_scanning(Cost cost)
{
	return cost / (cpu_operator_cost > 0 ? cpu_operator_cost : DEFAULT_CPU_OPERATOR_COST) *
		   TIME_OF_SCAN_OPERATOR;
}

/* How many of some things are hit, if this many visits fall on them at random. */
static double
distinct_hits(double visits, double things)
{
	return things * -expm1(-visits / things);
}

/*
 * Adds visits that are sorted a batch at a time.  A batch pins each of its pages once, and the
 * more of all pages it needs, the more it reads them as a sequential scan would.
 */
static void
visit_pages(PlannerInfo *root, const IndexOptInfo *index, Oid tablespace, double visits, double batches,
			double pages, double pin_price, Work *work)
{
	double in_batch = distinct_hits(visits / batches, pages);
	double pins = in_batch * batches;
	double reads = Min(pins, index_pages_fetched(pins, (BlockNumber) pages, index->pages, root));
	Cost random;
	Cost sequential;

	get_tablespace_page_costs(tablespace, &random, &sequential);
	work->reads += reads * (random - (random - sequential) * sqrt(in_batch / pages));

	/* The reads above are from the disk.  These are of pages that were pushed out of the buffers since. */
	work->price += pins * pin_price + (pins - reads) * Max(1 - NBuffers / pages, 0) * PRICE_READ;
}

/* What one probe finds in one table.  As for a nested loop's inner scan, it is taken to find its key. */
static double
entries_per_probe(const JoinPair *pair, const Probing *probing, const RelOptInfo *table, double share_of_key)
{
	double entries = table->tuples * share_of_key;

	if (pair->extra->inner_unique ||
		(probing->single_match && table->baserestrictinfo == NIL && probing->join_filter == NIL))
		return Min(entries, 1);
	return entries;
}

static void
probe_table(const JoinPair *pair, const Probing *probing, const IndexOptInfo *index, double probes,
			double batches, double entries, Work *work)
{
	const RelOptInfo *table = index->rel;
	Meta meta = plan_meta(index);
	double pending_visits = plan_pending_visits(&meta, index->pages);
	bool covered = meta.store_keys && bms_is_empty(probing_missing_columns(probing, index));
	double unvouched = covered ? 1 - table->allvisfrac : 1;
	double fetches = probes * entries * unvouched;

	work->price +=
		probes * ((batches < probes ? PRICE_BATCHED_PROBE : PRICE_SINGLE_PROBE) +
				  Max(entries - 1, 0) * PRICE_ENTRY + Min(pending_visits, 1) * PRICE_PENDING_PROBE);
	visit_pages(pair->root, index, index->reltablespace, probes, batches, Max(meta.sealed_pages, 1),
				PRICE_PIN, work);
	if (pending_visits > 0)
		visit_pages(pair->root, index, index->reltablespace, probes * pending_visits, batches,
					index->pages - meta.root_block, PRICE_PENDING_PAGE, work);
	if (probing_table_conditions(index) != NIL)
		work->price += probes * entries * (PRICE_TEST + price_of_scanning(table->baserestrictcost.per_tuple));
	if (fetches <= 0)
		return;

	/* A covered join asks only whether a row is visible, and remembers the answer. */
	if (covered)
		fetches = distinct_hits(fetches, Max(table->tuples * unvouched, 1));
	work->price += fetches * PRICE_FETCH;
	visit_pages(pair->root, index, table->reltablespace, fetches, batches,
				Max(ceil(table->pages * unvouched), 1), PRICE_PIN, work);
}

/* The share of the inner rows that have one key.  Finding it out is a good part of planning a pair. */
static double
estimate_share_of_key(const JoinPair *pair, const Probing *probing)
{
	const RelOptInfo *first = linitial(probing->scan.tables);
	List *constants = list_difference_ptr(probing->keys.conditions, probing->joining_conditions);

	return clauselist_selectivity(pair->root, probing->joining_conditions, (int32) pair->inner->relid,
								  JOIN_INNER, NULL) *
		   clauselist_selectivity(pair->root, constants, (int32) first->relid, JOIN_INNER, NULL);
}

static Work
probing_work(const JoinPair *pair, const Probing *probing, double probes, bool batched)
{
	bool key_is_unique =
		pair->extra->inner_unique && probing->join_filter == NIL && pair->inner->baserestrictinfo == NIL;
	double share_of_key =
		key_is_unique ? 1 / Max(pair->inner->tuples, 1) : estimate_share_of_key(pair, probing);
	double batch_rows = (double) get_hash_memory_limit() * (1 - 1.0 / VISIBILITY_SHARE) /
						(ROW_OVERHEAD_BYTES + pair->joined->reltarget->width);
	double batches = batched ? ceil(probes / Max(batch_rows, 1)) : probes;
	Work work = {0};
	ListCell *cell;

	foreach (cell, probing->indexes)
	{
		const IndexOptInfo *index = lfirst(cell);
		double entries = entries_per_probe(pair, probing, index->rel, share_of_key);

		probe_table(pair, probing, index, probes, batches, entries, &work);
		work.matches += probes * entries;
	}
	return work;
}

/*
 * What is charged for joining the rows that were found.  With a skewed key, PostgreSQL charges a hash join
 * for far more rows than a nested loop.  The node must not lose to a nested loop over its own index for that.
 */
static Cost
cost_of_joining(const JoinPair *pair, const HashCosts *hash, double probes, double matches)
{
	QualCost tests;

	cost_qual_eval(&tests, pair->extra->restrictlist, pair->root);
	return Min(hash->run - hash->spill, Max(probes, matches) * (cpu_tuple_cost + tests.per_tuple) +
											hash->rows * pair->joined->reltarget->cost.per_tuple);
}

/* The hash join that a loading node has to be under: Parallel Hash, if the node is as good. */
static HashCosts
rival_in_workers(const JoinPair *pair, const Probing *probing, Path *outer, HashCosts alone)
{
	if (!enable_parallel_hash || pair->inner->partial_pathlist == NIL)
		return alone;

	HashCosts shared = hash_costs(pair, probing, outer, linitial(pair->inner->partial_pathlist), true);

	if (alone.startup - shared.startup > REPEATED_LOAD_SHARE * outer->total_cost)
		return alone;
	alone.startup = Min(alone.startup, shared.startup);
	alone.run = Min(alone.run, shared.run);
	return alone;
}

JoinCosts
join_costs(const JoinPair *pair, const Probing *probing, Path *outer, bool batched, bool partial)
{
	const RelOptInfo *first = linitial(probing->scan.tables);
	Path *inner = probing->scan.path;
	HashCosts hash = hash_costs(pair, probing, outer, inner, false);
	Work work = probing_work(pair, probing, Max(outer->rows, 1), batched);
	JoinCosts costs = {
		.startup = START_OPERATORS * cpu_operator_cost + first->baserestrictcost.startup,
		.rows = hash.rows,
		.fits = hash.fits,
		.probe_price = work.price,
		.load_price =
			PRICE_LOAD_START + price_of_scanning(inner->total_cost) + inner->rows * PRICE_LOADED_ROW,
		.test_price = PRICE_TEST + price_of_scanning(first->baserestrictcost.per_tuple),
	};

	costs.total = costs.startup + cost_of_joining(pair, &hash, outer->rows, work.matches) + work.reads +
				  work.price / TIME_OF_JOIN_OPERATOR * cpu_operator_cost;
	if (hash.fits)
	{
		HashCosts rival = partial ? rival_in_workers(pair, probing, outer, hash) : hash;
		Cost loading = JUST_UNDER * (rival.startup + rival.run);

		if (loading < costs.total)
		{
			costs.startup = JUST_UNDER * rival.startup;
			costs.total = loading;
		}
	}
	if (outer->pathtarget->width > WIDE_ROW_BYTES)
		costs.probe_price += outer->rows * outer->pathtarget->width / BYTES_COPIED_PER_PRICE;
	if (pair->type == JOIN_INNER || pair->type == JOIN_SEMI)
		costs.probe_price += Max(outer->rows - hash.rows, 0) * PRICE_WASTED_ROW;
	return costs;
}
