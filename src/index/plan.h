/*
 * Estimates that the planner and a scan share, so that a scan does what it was
 * charged for.
 */
#ifndef DETMPHF_INDEX_PLAN_H
#define DETMPHF_INDEX_PLAN_H

#include "nodes/pathnodes.h"
#include "storage/block.h"

#include "index/page/page.h"

/* Fewer words are always looked up, and a scan need not ask how large the index is. */
#define MIN_WORDS_FOR_PASS 16

/* Made up for a hypothetical index. */
extern Meta plan_meta(const IndexOptInfo *info);

/* How many pending pages a lookup visits, on average. */
extern double plan_pending_visits(const Meta *meta, BlockNumber blocks);

/* About how many entries an index of this many blocks has. */
extern double plan_entries(const Meta *meta, BlockNumber blocks);

/* Is one pass over the index cheaper than a lookup of each word? */
extern bool plan_prefers_pass(const Meta *meta, BlockNumber blocks, double words);

#endif
