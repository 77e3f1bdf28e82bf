/*
 * Describes a join to EXPLAIN.
 */
#include "postgres.h"

#include "commands/explain.h"
#include "nodes/makefuncs.h"
#include "storage/spin.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "join/run/explain.h"
#include "join/run/state.h"

#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

typedef struct SharedCounters
{
	slock_t lock;
	Counters total;
} SharedCounters;

static const char *
type_name(JoinType type)
{
	return type == JOIN_INNER ? "Inner" : type == JOIN_LEFT ? "Left" : type == JOIN_SEMI ? "Semi" : "Anti";
}

static void
show_conditions(const char *label, List *conditions, List *context, ExplainState *explain)
{
	if (conditions != NIL)
		ExplainPropertyText(label,
							deparse_expression((Node *) make_ands_explicit(conditions), context, true, false),
							explain);
}

/* Counts are totals over all loops and workers, as an index-only scan's are.  Memory is one process's most.
 */
static void
show_counters(const JoinNode *join, ExplainState *explain)
{
	const Instrumentation *measured = join->node.ss.ps.instrument;

	if (measured->nfiltered2 > 0 || explain->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyFloat("Rows Removed by Join Filter", NULL,
							 measured->nfiltered2 / Max(measured->nloops, 1), 0, explain);
	ExplainPropertyUInteger("Probes", NULL, join->counters.probes, explain);
	ExplainPropertyUInteger("Heap Fetches", NULL, join->counters.fetches, explain);
	ExplainPropertyUInteger("Memory Usage", "kB", (join->counters.peak_memory + 1023) / 1024, explain);
}

void
join_explain(CustomScanState *node, List *ancestors, ExplainState *explain)
{
	const JoinNode *join = (JoinNode *) node;
	List *context = set_deparse_context_plan(explain->deparse_cxt, node->ss.ps.plan, ancestors);
	const char *index = get_rel_name(join->plan.index);

	ExplainPropertyText("Join Type", type_name(join->plan.type), explain);
	ExplainPropertyText("Index", explain->format == EXPLAIN_FORMAT_TEXT ? quote_identifier(index) : index,
						explain);
	show_conditions("Index Cond", join->plan.conditions, context, explain);
	show_conditions("Inner Filter", join->plan.inner_filter, context, explain);
	show_conditions("Join Filter", join->plan.join_filter, context, explain);
	if (explain->analyze && node->ss.ps.instrument != NULL)
		show_counters(join, explain);
}

Size
counters_size(CustomScanState *node, ParallelContext *parallel)
{
	return sizeof(SharedCounters);
}

void
counters_share(CustomScanState *node, ParallelContext *parallel, void *memory)
{
	SharedCounters *shared = memory;

	SpinLockInit(&shared->lock);
	shared->total = (Counters){0};
	((JoinNode *) node)->shared = shared;
}

void
counters_attach(CustomScanState *node, shm_toc *contents, void *memory)
{
	((JoinNode *) node)->shared = memory;
}

static void
add_counters(Counters *total, const Counters *part)
{
	total->probes += part->probes;
	total->fetches += part->fetches;
	total->peak_memory = Max(total->peak_memory, part->peak_memory);
}

/* This is the leader's last chance at the shared memory.  It misses a worker that LIMIT has cut short. */
void
counters_hand_over(CustomScanState *node)
{
	JoinNode *join = (JoinNode *) node;
	SharedCounters *shared = join->shared;

	if (shared == NULL)
		return;
	SpinLockAcquire(&shared->lock);
	if (IsParallelWorker())
		add_counters(&shared->total, &join->counters);
	else
		add_counters(&join->counters, &shared->total);
	SpinLockRelease(&shared->lock);
	join->shared = NULL;
}
