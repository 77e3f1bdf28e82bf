/*
 * Getting rid of the entries of dead rows, without waiting for VACUUM.
 */
#ifndef DETMPHF_INDEX_KILL_H
#define DETMPHF_INDEX_KILL_H

#include "index/walk.h"

/* Marks the entries that a scan took from this block and whose rows it found dead. */
extern void kill_entries(Relation index, Relation heap, BlockNumber block, const WalkItem *items,
						 uint32 count);

/* Have scans killed enough on the page, since the last purge, to try another? */
static inline bool
kill_suggests_purge(const PendingPage *page)
{
	return page->bytes[PAGE_AT_FLAG] != 0;
}

/* The rest need an exclusive lock.  This one tries to make room, and withdraws the suggestion. */
extern void kill_purge(Relation index, Relation heap, Buffer buffer, PendingPage *page);

/* Says for each item whether it is killed and no standby needs it, and returns how many are. */
extern uint32 kill_find_removable(Relation index, Relation heap, BlockNumber block, const PendingPage *page,
								  bool *removable);

/* Writes the page again with page->links and without these items, and opens it again. */
extern void kill_remove_entries(Relation index, Buffer buffer, PendingPage *page, const bool *removable);

#endif
