/*
 * What the planner asks of the index.
 */
#include "postgres.h"

#include <math.h>

#include "access/xlog.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "index/amcache.h"
#include "index/index.h"
#include "index/plan.h"

/* In operator calls: what a B-tree charges for each page on its way down. */
#define PAGE_VISIT_OPERATORS 50
/* About how many rows a pending page holds. */
#define PENDING_ROWS_PER_PAGE 200
/* How many times as many pending pages each level has as the one above. */
#define PENDING_GROWTH 3

/* The work of a scan, where testing one entry during a pass counts as 1. */
#define SEALED_LOOKUP_WORK 7
#define PENDING_VISIT_WORK 8
#define PASS_PAGE_WORK 8
/* Without keys, a pass has every row fetched and compared with the arrays. */
#define KEYLESS_ENTRY_WORK 100

bool
detmphf_can_return(Relation index, int column)
{
	/* The question is also asked of indexes that have no pages, or none that we can read. */
	if (index->rd_rel->relkind != RELKIND_INDEX || !index->rd_index->indisready ||
		RELATION_IS_OTHER_TEMP(index) || (!RelationIsPermanent(index) && RecoveryInProgress()))
		return option_store_keys(index);
	return amcache_get(index)->meta.store_keys;
}

Meta
plan_meta(const IndexOptInfo *info)
{
	if (info->hypothetical)
		return (Meta){.store_keys = true,
					  .sealed_pages = info->pages,
					  .sealed_entries = (uint64) info->tuples,
					  .root_block = info->pages};

	Relation index = index_open(info->indexoid, NoLock);
	Meta meta = amcache_get(index)->meta;

	index_close(index, NoLock);
	return meta;
}

/* The clauses are in the order of their columns. */
static bool
constrains_every_column(const IndexPath *path)
{
	int columns = 0;
	ListCell *cell;

	foreach (cell, path->indexclauses)
		columns += lfirst_node(IndexClause, cell)->indexcol == columns;
	return columns == path->indexinfo->nkeycolumns;
}

double
plan_pending_visits(const Meta *meta, BlockNumber blocks)
{
	if (blocks <= meta->root_block + 1)
		return 0;

	double pages = blocks - meta->root_block;
	double flagged = Min(1, pages * PENDING_ROWS_PER_PAGE / meta->sealed_pages);

	return flagged * (1 + log(pages) / log(PENDING_GROWTH));
}

double
plan_entries(const Meta *meta, BlockNumber blocks)
{
	double pending_pages = blocks > meta->root_block + 1 ? blocks - meta->root_block : 0;

	return (double) meta->sealed_entries + pending_pages * PENDING_ROWS_PER_PAGE;
}

bool
plan_prefers_pass(const Meta *meta, BlockNumber blocks, double words)
{
	if (words < MIN_WORDS_FOR_PASS)
		return false;

	/* Comparing even one row with an array takes about as long as looking up its elements. */
	if (!meta->store_keys && meta->key_columns == 1)
		return false;

	double lookup = SEALED_LOOKUP_WORK + PENDING_VISIT_WORK * plan_pending_visits(meta, blocks);
	double pass = plan_entries(meta, blocks) * (meta->store_keys ? 1 : KEYLESS_ENTRY_WORK) +
				  (double) blocks * PASS_PAGE_WORK;

	return words * lookup > pass;
}

/* Reading every page and testing every entry, however few of them are live. */
static Cost
pass_cost(PlannerInfo *root, const IndexPath *path, const Meta *meta, double loop_count)
{
	const IndexOptInfo *info = path->indexinfo;
	double pages = Max(info->pages, 1);
	double fetched = loop_count > 1
						 ? index_pages_fetched(pages * loop_count, info->pages, pages, root) / loop_count
						 : pages;
	double entries = Max(info->tuples, (double) meta->sealed_entries);
	double page_cost;

	get_tablespace_page_costs(info->reltablespace, &page_cost, NULL);
	return fetched * page_cost + pages * PAGE_VISIT_OPERATORS * cpu_operator_cost +
		   entries * (cpu_index_tuple_cost + cpu_operator_cost * list_length(path->indexclauses));
}

void
detmphf_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
					  Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	IndexOptInfo *info = path->indexinfo;
	Meta meta = plan_meta(info);
	GenericCosts costs = {0};

	genericcostestimate(root, path, loop_count, &costs);
	*startup_cost = costs.indexStartupCost;
	*selectivity = costs.indexSelectivity;
	*correlation = costs.indexCorrelation;

	/* The word depends on all key columns, so without one the scan reads every page. */
	if (!constrains_every_column(path) || plan_prefers_pass(&meta, info->pages, costs.num_sa_scans))
	{
		*total_cost = costs.indexStartupCost + pass_cost(root, path, &meta, loop_count);
		*pages = info->pages;

		/* Without keys it cannot rule out any row, so each is fetched. */
		if (!meta.store_keys)
			*selectivity = info->rel->tuples > 0 ? Min(1, info->tuples / info->rel->tuples) : 1;
		return;
	}

	/* Keys are compared without calling the operator, which settles a tie with a hash index. */
	*total_cost = costs.indexTotalCost - costs.num_sa_scans * cpu_operator_cost / 2;

	/* Repeated lookups are charged almost nothing for reading pages, but each still pins and locks one. */
	double visits = plan_pending_visits(&meta, info->pages) + (loop_count > 1 ? 1 : 0);

	*total_cost += costs.num_sa_scans * visits * PAGE_VISIT_OPERATORS * cpu_operator_cost;
	*pages = costs.numIndexPages;
}
