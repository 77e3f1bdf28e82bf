/*
 * Visiting the pages that can hold a word, or all pages, and copying out their
 * live entries a page at a time.
 */
#ifndef DETMPHF_INDEX_WALK_H
#define DETMPHF_INDEX_WALK_H

#include "storage/buf.h"
#include "storage/bufpage.h"
#include "utils/relcache.h"
#include "utils/snapshot.h"

#include "index/page/page.h"

typedef struct WalkItem
{
	ItemPointerData tid;
	uint16 payload_at; /* the same for entries that share their payload */
	uint16 payload_size;
} WalkItem;

typedef enum WalkStep
{
	WALK_DONE,
	WALK_FIND_SEALED,
	WALK_SEALED,
	WALK_NODE,
	WALK_CHAIN,
	WALK_ALL
} WalkStep;

typedef struct Walk
{
	Relation index;
	Snapshot snapshot;
	bool keep_pin;

	WalkStep step;
	uint64 word;
	BlockNumber next;
	BlockNumber end;		 /* for WALK_ALL */
	BlockNumber after_chain; /* the node at which to go on */
	uint32 depth;			 /* of the next node */
	bool has_pending;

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

extern void walk_start(Walk *walk, uint64 word);
extern void walk_start_all(Walk *walk);
/* Goes to the next page that has entries; false if there is none. */
extern bool walk_next(Walk *walk);
extern void walk_stop(Walk *walk);

static inline dm_bytes
walk_payload(const Walk *walk, const WalkItem *item)
{
	return (dm_bytes){walk->payloads + item->payload_at, item->payload_size};
}

#endif
