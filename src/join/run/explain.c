/*
 * Describes a join to EXPLAIN.
 */
#include "postgres.h"

#include "catalog/index.h"
#include "catalog/partition.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "join/base/explain.h"
#include "join/run/state.h"

static const char *
type_name(JoinType type)
{
	return type == JOIN_INNER ? "Inner" : type == JOIN_LEFT ? "Left" : type == JOIN_SEMI ? "Semi" : "Anti";
}

/* For a partitioned table, its own index if the first partition's belongs to one. */
static const char *
index_name(const JoinPlan *plan)
{
	Oid index = linitial_oid(plan->indexes);
	const char *hypothetical =
		explain_get_index_name_hook != NULL ? explain_get_index_name_hook(index) : NULL;
	ListCell *cell;

	if (hypothetical != NULL)
		return hypothetical;
	if (get_rel_relispartition(index))
	{
		foreach (cell, get_partition_ancestors(index))
			if (IndexGetRelation(lfirst_oid(cell), false) == plan->table)
				index = lfirst_oid(cell);
	}
	return get_rel_name(index);
}

static void
show_names(const JoinPlan *plan, ExplainState *explain)
{
	const char *index = index_name(plan);

	if (explain->format == EXPLAIN_FORMAT_TEXT)
	{
		ExplainPropertyText("Index", quote_identifier(index), explain);
		return;
	}
	ExplainPropertyText("Index", index, explain);
	ExplainPropertyText("Index Name", index, explain);
	ExplainPropertyText("Relation Name", get_rel_name(plan->table), explain);
	if (explain->verbose)
		ExplainPropertyText("Schema", get_namespace_name_or_temp(get_rel_namespace(plan->table)), explain);
}

static void
show_filter_keys(const JoinNode *join, List *ancestors, ExplainState *explain)
{
	List *context = set_deparse_context_plan(explain->deparse_cxt, join->node.ss.ps.plan, ancestors);
	List *names = NIL;
	ListCell *cell;

	foreach (cell, join->plan.outer_keys)
		if (join->plan.filter_keys >> foreach_current_index(cell) & 1)
			names = lappend(names, deparse_expression(lfirst(cell), context, true, false));
	ExplainPropertyList("Key Filter", names, explain);
}

static const char *
way_of_running(const Counters *counters)
{
	return counters->loads_given_up > 0 ? "Too Large" : counters->loads > 0 ? "Loaded" : "Probed";
}

/* Counts are totals over all loops and workers, as an index-only scan's are.  Memory is one process's most.
 */
static void
show_counters(const JoinNode *join, ExplainState *explain)
{
	const Instrumentation *measured = join->node.ss.ps.instrument;
	Counters counters = counters_of(join);

	if (join->plan.filter_parameter != NO_FILTER)
		ExplainPropertyUInteger("Rows Removed by Key Filter", NULL, counters.filtered_rows, explain);
	explain_removed_rows("Rows Removed by Join Filter", measured->nfiltered2, measured, explain);
	ExplainPropertyText("Inner Side", way_of_running(&counters), explain);
	if (counters.loads + counters.loads_given_up > 0)
		ExplainPropertyUInteger("Probes Before Loading", NULL, counters.probes_before_load, explain);
	if (counters.loads > 0)
		ExplainPropertyUInteger("Loaded Rows", NULL, counters.loaded_rows, explain);
	ExplainPropertyUInteger("Probes", NULL, counters.probes, explain);
	ExplainPropertyUInteger("Heap Fetches", NULL, counters.fetches, explain);
	ExplainPropertyUInteger("Memory Usage", "kB", (counters.peak_memory + 1023) / 1024, explain);
}

void
join_explain(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const JoinNode *join = (JoinNode *) node;
	Plan *plan = node->ss.ps.plan;
	Plan *first_table = list_nth(((CustomScan *) plan)->custom_plans, FIRST_TABLE_CHILD);

	ExplainPropertyText("Join Type", type_name(join->plan.type), explain);
	show_names(&join->plan, explain);
	explain_conditions("Index Cond", join->plan.conditions, plan, true, ancestors, explain);
	explain_conditions("Inner Filter", first_table->qual, first_table, true,
					   lcons(plan, list_copy(ancestors)), explain);
	explain_conditions("Join Filter", join->plan.join_filter, plan, true, ancestors, explain);
	if (join->plan.filter_parameter != NO_FILTER)
		show_filter_keys(join, ancestors, explain);
	if (explain->analyze && node->ss.ps.instrument != NULL)
		show_counters(join, explain);
}
