/*
 * Sorted runs of entries in temporary files, and their merge.
 */
#ifndef DETMPHF_INDEX_RUNS_H
#define DETMPHF_INDEX_RUNS_H

#include "index/page/page.h"

typedef struct Runs Runs;

/* The order among the entries of one word. */
static inline int
entry_compare(const Entry *a, const Entry *b)
{
	int order = dm_bytes_compare(a->payload, b->payload);

	if (order != 0)
		return order;
	if (a->block != b->block)
		return a->block < b->block ? -1 : 1;
	return (int) a->offset - (int) b->offset;
}

/* It lives in the current memory context, and uses about this much of it. */
extern Runs *runs_create(Size memory);
/* Appends to the current run.  Its entries must come in order. */
extern void runs_write(Runs *runs, uint64 word, const Entry *entry);
/* Ends a run, which must have an entry. */
extern void runs_end_run(Runs *runs);
/* Ends the writing.  From here on, runs_next gives the entries of all runs in order. */
extern void runs_start_merge(Runs *runs);
/* The payload is good until the next call. */
extern bool runs_next(Runs *runs, uint64 *word, Entry *entry);
extern void runs_free(Runs *runs);

#endif
