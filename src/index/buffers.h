/*
 * Index pages in PostgreSQL's buffers: opening them, reporting their damage,
 * following links between pending pages, and logging small changes.
 */
#ifndef DETMPHF_INDEX_BUFFERS_H
#define DETMPHF_INDEX_BUFFERS_H

#include "access/generic_xlog.h"
#include "pgstat.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "index/page/pending.h"
#include "index/page/sealed.h"
#include "pg/base/compat.h"

/* A link that has been read and is yet to be followed, with no lock held in between. */
typedef struct Route
{
	BlockNumber block;
	PendingPlace place;
	uint64 frees; /* the root's count when the route left it */
} Route;

/* Bytes of a page that have changed. */
typedef struct Fragment
{
	uint16 at;
	uint16 size;
} Fragment;

/* A change of a few bytes of one page, whose places the caller knows. */
typedef struct SmallChange
{
	Relation index;
	Buffer buffer;
	uint8 *bytes;			  /* what to change: the page itself, or the record's copy of it */
	GenericXLogState *record; /* NULL where we compose the record ourselves */
} SmallChange;

extern _Noreturn void report_damage(Relation index, BlockNumber block, Damage damage) pg_attribute_cold;

/* These open a locked buffer, or raise an error. */
extern void open_sealed_buffer(Relation index, Buffer buffer, LocatorFormat locator, SealedPage *page);
extern void open_pending_buffer(Relation index, Buffer buffer, PendingPage *page);
/* False if VACUUM has freed the page since the route left the root, so that the link may be stale. */
extern bool open_route_buffer(Relation index, Buffer buffer, Route *route, PendingPage *page);
/* Goes back to the root after that. */
extern void route_restart(Relation index, Route *route, BlockNumber root_block);

/* A copy of the root's links.  It takes and releases the root's lock. */
extern PendingLinks read_root(Relation index, BlockNumber root_block);

/* Adds a change of a pending page's links to a record.  The buffer is locked exclusively. */
extern void record_links(GenericXLogState *record, Buffer buffer, const PendingLinks *links);
/* The same, in a record of its own. */
extern void write_links(Relation index, Buffer buffer, const PendingLinks *links);

/* The buffer is locked exclusively.  Nothing between these two may raise an error. */
extern SmallChange small_change_begin(Relation index, Buffer buffer);
/* Applies and logs the change.  The fragments cover every byte that has changed. */
extern void small_change_finish(const SmallChange *change, const Fragment *fragments, Size count);

static inline Route
route_from_root(const Meta *meta)
{
	return (Route){meta->root_block, PENDING_ROOT_PLACE, 0};
}

static inline Route
route_to_child(const Route *route, const PendingPage *node, uint32 child)
{
	return (Route){node->links.children[child], pending_child_place(node, &route->place, child),
				   route->frees};
}

static inline Route
route_along_chain(const Route *route, const PendingPage *page)
{
	return (Route){page->links.chain, pending_chain_place(page, &route->place), route->frees};
}

/* Raises an error unless the damage is NULL. */
static inline void
check_damage(Relation index, BlockNumber block, Damage damage)
{
	if (unlikely(damage != NULL))
		report_damage(index, block, damage);
}

static inline uint8 *
buffer_bytes(Buffer buffer)
{
	return (uint8 *) BufferGetPage(buffer);
}

/* As ReadBuffer, but it first tries the buffer in which the page was last seen, if there is one. */
static inline Buffer
pin_recent_buffer(Relation relation, BlockNumber block, Buffer recent)
{
	if (recent == InvalidBuffer || BufferIsLocal(recent) ||
		!ReadRecentBuffer(relation_file(relation), MAIN_FORKNUM, block, recent))
		return ReadBuffer(relation, block);
	pgstat_count_buffer_read(relation);
	pgstat_count_buffer_hit(relation);
	return recent;
}

/* Tells PostgreSQL which part of a pending page is free, and so left out of WAL. */
static inline void
set_free_space(Page page, const PendingPage *pending)
{
	((PageHeader) page)->pd_lower = (LocationIndex) pending->lower;
	((PageHeader) page)->pd_upper = (LocationIndex) pending->upper;
}

#endif
