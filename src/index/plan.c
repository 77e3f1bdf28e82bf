/*
 * What the planner asks of the index.
 */
#include "postgres.h"

#include <math.h>

#include "access/xlog.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"

#include "index/amcache.h"
#include "index/index.h"

/* In operator calls: what a B-tree charges for each page on its way down. */
#define PAGE_VISIT_OPERATORS 50
/* About how many rows a pending page holds. */
#define PENDING_ROWS_PER_PAGE 100

bool
detmphf_can_return(Relation index, int column)
{
	/* The question is also asked of indexes that have no pages, or none that we can read. */
	if (index->rd_rel->relkind != RELKIND_INDEX || !index->rd_index->indisready ||
		RELATION_IS_OTHER_TEMP(index) || (!RelationIsPermanent(index) && RecoveryInProgress()))
		return option_store_keys(index);
	return amcache_get(index)->meta.store_keys;
}

static Meta
meta_for_planning(const IndexOptInfo *info)
{
	if (info->hypothetical)
		return (Meta){.store_keys = true, .sealed_pages = info->pages, .root_block = info->pages};

	Relation index = index_open(info->indexoid, NoLock);
	Meta meta = amcache_get(index)->meta;

	index_close(index, NoLock);
	return meta;
}

static bool
constrains_every_column(const IndexPath *path)
{
	Bitmapset *columns = NULL;
	ListCell *cell;

	foreach (cell, path->indexclauses)
		columns = bms_add_member(columns, lfirst_node(IndexClause, cell)->indexcol);
	return bms_num_members(columns) == path->indexinfo->nkeycolumns;
}

/* How many pending pages a lookup visits, on average. */
static double
pending_visits(const Meta *meta, BlockNumber blocks)
{
	if (blocks <= meta->root_block + 1)
		return 0;

	double pages = blocks - meta->root_block;
	double flagged = Min(1, pages * PENDING_ROWS_PER_PAGE / meta->sealed_pages);

	return flagged * (1 + log(pages) / log(PENDING_FANOUT));
}

void
detmphf_cost_estimate(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
					  Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	IndexOptInfo *info = path->indexinfo;
	Meta meta = meta_for_planning(info);
	bool lookup = constrains_every_column(path);
	GenericCosts costs = {0};

	/* The word depends on all key columns, so without one the scan reads every page. */
	if (!lookup)
		costs.numIndexTuples = Max(info->tuples, 1);
	genericcostestimate(root, path, loop_count, &costs);

	*startup_cost = costs.indexStartupCost;
	*total_cost = costs.indexTotalCost;
	*selectivity = costs.indexSelectivity;
	*correlation = costs.indexCorrelation;
	*pages = costs.numIndexPages;

	if (lookup)
	{
		/* Keys are compared without calling the operator, which settles a tie with a hash index. */
		*total_cost -= costs.num_sa_scans * cpu_operator_cost / 2;
		*total_cost += costs.num_sa_scans * pending_visits(&meta, info->pages) * PAGE_VISIT_OPERATORS *
					   cpu_operator_cost;
	}
	else if (!meta.store_keys)
	{
		/* Nor can it rule out any row, so each is fetched. */
		*selectivity = info->rel->tuples > 0 ? Min(1, info->tuples / info->rel->tuples) : 1;
	}
}
