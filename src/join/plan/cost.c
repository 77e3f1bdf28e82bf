/*
 * What the node costs, beside the hash join that is its rival.
 *
 * PostgreSQL charges about one operator call for probing a hash table, although
 * a probe takes several times as long once the table outgrows the CPU's caches.
 * For the two to be ranked as they run, the node's work is priced in probes of
 * the very table that the hash join would build.
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/spccache.h"

#include "index/plan.h"
#include "join/plan/cost.h"

/* In probes of a hash table that fits in the cache. */
#define PROBE_WORK 0.6
#define FURTHER_MATCH_WORK 0.5
#define TEST_WORK_PER_OPERATOR 0.4
#define PAGE_PIN_WORK 5.0
#define PENDING_PAGE_WORK 8.0
#define FETCH_WORK 2.5

/* A hash table's probes slow down by this much each time that it doubles beyond the cache, up to a limit. */
#define CACHE_BYTES (512.0 * 1024)
#define HASH_ROW_OVERHEAD_BYTES 48
#define SLOWDOWN_PER_DOUBLING 0.6
#define MAX_SLOWDOWN 5.0

/* In operator calls.  It leaves a join of a few rows to the nested loop, which sets less up. */
#define START_OPERATORS 100.0

/* What a row of a batch takes besides its columns, and the part of the memory that is left for rows. */
#define ROW_OVERHEAD_BYTES 32
#define BATCH_SHARE 0.75
/* The verdicts on one block of the table, and the part of the memory that they may take. */
#define VERDICT_BYTES 80
#define VERDICT_SHARE 0.2

/* The share of probes that search pending pages in vain, once the filter of their words is there. */
#define FILTER_FALSE_POSITIVES 0.05

/* How many of some things are hit, if this many visits fall on them at random. */
static double
distinct_hits(double visits, double things)
{
	return things * -expm1(-visits / things);
}

static Cost
cost_of_unit_work(const RelOptInfo *table)
{
	double bytes = table->rows * (HASH_ROW_OVERHEAD_BYTES + table->reltarget->width);

	return cpu_operator_cost /
		   Min(1 + SLOWDOWN_PER_DOUBLING * log2(Max(bytes / CACHE_BYTES, 1)), MAX_SLOWDOWN);
}

/* As for a nested loop's inner scan, each probe is taken to find its key. */
static double
matches_per_probe(PlannerInfo *root, const Probing *probing)
{
	const RelOptInfo *table = probing->index->rel;
	double matches = table->tuples * clauselist_selectivity(root, probing->conditions, (int32) table->relid,
															JOIN_INNER, NULL);
	bool first_suffices =
		probing->single_match && probing->inner_filter == NIL && probing->join_filter == NIL;

	return first_suffices ? Min(matches, 1) : matches;
}

static double
pending_visits_per_probe(const IndexOptInfo *index, const Meta *meta, double matches)
{
	double pending_share = 1 - (double) meta->sealed_entries / Max(plan_entries(meta, index->pages), 1);
	double searches = meta->store_keys ? Min(1, pending_share * Max(matches, 1) + FILTER_FALSE_POSITIVES) : 1;

	return searches * plan_pending_visits(meta, index->pages);
}

JoinCosts
join_cost_prepare(PlannerInfo *root, const Probing *probing, const JoinPathExtraData *extra)
{
	const IndexOptInfo *index = probing->index;
	Meta meta = plan_meta(index);
	double matches = matches_per_probe(root, probing);
	Cost unit = cost_of_unit_work(index->rel);
	QualCost keys;
	QualCost inner_tests;
	QualCost join_tests;

	cost_qual_eval(&keys, probing->keys, root);
	cost_qual_eval(&inner_tests, probing->inner_filter, root);
	cost_qual_eval(&join_tests, list_concat_copy(probing->join_filter, probing->result_filter), root);

	double work = PROBE_WORK * index->nkeycolumns + FURTHER_MATCH_WORK * Max(matches - 1, 0) +
				  PENDING_PAGE_WORK * pending_visits_per_probe(index, &meta, matches);

	/* A hash join tests the inner table's rows once, and the node at each match. */
	if (cpu_operator_cost > 0)
		work += TEST_WORK_PER_OPERATOR * matches * inner_tests.per_tuple / cpu_operator_cost;

	return (JoinCosts){
		.probing = probing,
		.unit = unit,
		.startup = START_OPERATORS * cpu_operator_cost + keys.startup + inner_tests.startup +
				   join_tests.startup + probing->joined->reltarget->cost.startup,
		.per_probe = work * unit + keys.per_tuple,
		.per_pair = cpu_tuple_cost + join_tests.per_tuple,
		.pairs = !probing->single_match ? matches * Min(1, index->rel->rows / Max(index->rel->tuples, 1))
				 : probing->type == JOIN_ANTI ? 1 - extra->semifactors.outer_match_frac
											  : extra->semifactors.outer_match_frac,
		.matches = matches,
		.sealed_pages = Max(meta.sealed_pages, 1),
		.batch_rows = Max(1, (double) get_hash_memory_limit() * BATCH_SHARE /
								 (ROW_OVERHEAD_BYTES + probing->joined->reltarget->width)),
	};
}

/*
 * Visits that are sorted a batch at a time.  A batch pins each of its pages once,
 * and the more of all pages it needs, the more it reads them as a sequential scan would.
 */
static Cost
cost_of_pages(PlannerInfo *root, const JoinCosts *costs, double visits, double batches, double pages,
			  Oid tablespace)
{
	double in_batch = distinct_hits(visits / batches, pages);
	double pins = in_batch * batches;
	double reads =
		Min(pins, index_pages_fetched(pins, (BlockNumber) pages, costs->probing->index->pages, root));
	Cost random;
	Cost sequential;

	get_tablespace_page_costs(tablespace, &random, &sequential);
	return reads * (random - (random - sequential) * sqrt(in_batch / pages)) +
		   pins * PAGE_PIN_WORK * costs->unit;
}

static Cost
cost_of_table(PlannerInfo *root, const JoinCosts *costs, double probes, double batches)
{
	const RelOptInfo *table = costs->probing->index->rel;
	double share = costs->probing->covered ? 1 - table->allvisfrac : 1;
	double blocks = Max(ceil(table->pages * share), 1);
	double fetches = probes * costs->matches * share;

	if (fetches <= 0)
		return 0;

	/* A covered join asks only whether a row is visible, and remembers the answer if it has the room. */
	if (costs->probing->covered && blocks * VERDICT_BYTES <= (double) get_hash_memory_limit() * VERDICT_SHARE)
		fetches = distinct_hits(fetches, Max(table->tuples * share, 1));
	return fetches * FETCH_WORK * costs->unit +
		   cost_of_pages(root, costs, fetches, batches, blocks, table->reltablespace);
}

void
join_cost_path(PlannerInfo *root, const JoinCosts *costs, const Path *outer, Path *path)
{
	const Probing *probing = costs->probing;
	double probes = Max(outer->rows, 1);
	double batches = ceil(probes / costs->batch_rows);

	/* Few outer rows find their key, if the join is expected to give few rows and nothing else explains it.
	 */
	double pairs = probes * costs->pairs;

	if (!probing->single_match && probing->join_filter == NIL && probing->result_filter == NIL)
		pairs = Min(pairs, path->rows);
	path->startup_cost = outer->startup_cost + costs->startup;
	path->total_cost =
		outer->total_cost + costs->startup + probes * costs->per_probe + pairs * costs->per_pair +
		path->rows * probing->joined->reltarget->cost.per_tuple +
		cost_of_pages(root, costs, probes, batches, costs->sealed_pages, probing->index->reltablespace) +
		cost_of_table(root, costs, probes, batches);
}
