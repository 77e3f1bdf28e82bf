/*
 * Collects a join's counters, and adds those of parallel workers to the leader's.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "storage/spin.h"

#include "join/run/state.h"

typedef struct SharedCounters
{
	slock_t lock;
	Counters total;
} SharedCounters;

Counters
counters_of(const JoinNode *join)
{
	const KeyFilter *filter = join->inner.loader.filter;
	Counters counters = join->counters;

	counters.probes += join->inner.prober.probes;
	counters.fetches += join->inner.prober.fetches;
	counters.filtered_rows += filter != NULL ? filter->removed : 0;
	return counters;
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
	total->loads += part->loads;
	total->loads_given_up += part->loads_given_up;
	total->loaded_rows += part->loaded_rows;
	total->filtered_rows += part->filtered_rows;
	total->probes_before_load = Max(total->probes_before_load, part->probes_before_load);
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

	Counters own = counters_of(join);

	SpinLockAcquire(&shared->lock);
	if (IsParallelWorker())
		add_counters(&shared->total, &own);
	else
		add_counters(&join->counters, &shared->total);
	SpinLockRelease(&shared->lock);
	join->shared = NULL;
}
