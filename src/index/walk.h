/*
 * Visiting the pages that can hold a word, or all pages, and copying out their
 * live entries a page at a time.
 */
#ifndef DETMPHF_INDEX_WALK_H
#define DETMPHF_INDEX_WALK_H

#include "utils/snapshot.h"

#include "index/buffers.h"

typedef struct WalkItem
{
	ItemPointerData tid;
	uint16 payload_at; /* the same for entries that share their payload */
	uint16 payload_size;
	uint16 position; /* the locator's offset on a sealed page, or the item's number on a pending one */
} WalkItem;

typedef enum WalkStep
{
	WALK_DONE,
	WALK_FIND_SEALED,
	WALK_SEALED,
	WALK_PENDING,
	WALK_ALL
} WalkStep;

typedef struct Walk
{
	Relation index;
	Snapshot snapshot;
	bool keep_pin;
	bool skip_killed;

	WalkStep step;
	uint64 word;
	BlockNumber next;
	BlockNumber end;	/* for WALK_ALL */
	bool links_checked; /* for WALK_ALL too */
	bool has_pending;

	Route route;	   /* to the next pending page */
	Route after_chain; /* to the node at which to go on */
	/* Pending pages before this depth and rank have been visited, and a restart passes over them. */
	uint32 new_depth;
	uint64 new_rank;

	/* From the last page.  The entries may belong to other words. */
	BlockNumber block;
	uint32 selector; /* equal for two words that get the same entries from this block */
	Buffer pinned;
	XLogRecPtr lsn;
	WalkItem *items;
	uint32 count;
	uint8 *payloads;

	const uint8 *last_payload;
	uint32 payload_bytes;
	uint32 items_room;
	uint32 payloads_room;
} Walk;

/* With keep_pin, the last page stays pinned, which makes VACUUM wait.  The snapshot may be NULL. */
extern void walk_init(Walk *walk, Relation index, Snapshot snapshot, bool keep_pin);
extern void walk_free(Walk *walk);

static inline void
walk_start(Walk *walk, uint64 word)
{
	walk->step = WALK_FIND_SEALED;
	walk->word = word;
}

extern void walk_start_all(Walk *walk);

/* The same two, for a caller that reads the sealed pages itself. */
extern void walk_start_pending(Walk *walk, uint64 word);
extern void walk_start_all_pending(Walk *walk);
/* The part of walk_next that reads pages. */
extern bool walk_read_on(Walk *walk);

/* Releases the last page's pin and items.  The walk can go on. */
static inline void
walk_drop_page(Walk *walk)
{
	if (walk->pinned != InvalidBuffer)
		ReleaseBuffer(walk->pinned);
	walk->pinned = InvalidBuffer;
	walk->count = walk->payload_bytes = 0;
	walk->last_payload = NULL;
}

/* Goes to the next page that has entries; false if there is none. */
static inline bool
walk_next(Walk *walk)
{
	walk_drop_page(walk);
	return walk->step != WALK_DONE && walk_read_on(walk);
}

static inline void
walk_stop(Walk *walk)
{
	walk_drop_page(walk);
	walk->step = WALK_DONE;
}

/* Good until the walk leaves the page. */
static inline dm_bytes
walk_payload(const Walk *walk, const WalkItem *item)
{
	return (dm_bytes){walk->payloads + item->payload_at, item->payload_size};
}

#endif
