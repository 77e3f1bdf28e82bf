/*
 * Reading index pages, and what a backend remembers of them: the metapage, the
 * directory, and the buffer in which it last saw each sealed page.
 */
#ifndef DETMPHF_INDEX_AMCACHE_H
#define DETMPHF_INDEX_AMCACHE_H

#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "index/page/pending.h"
#include "index/page/sealed.h"
#include "index/form.h"

/*
 * One chunk, as rd_amcache must be.  Its arrays are filled a directory page at
 * a time, so the parts that no lookup has needed are never touched.
 */
typedef struct IndexCache
{
	Meta meta;
	IndexForm form;
	uint32 reads;
	uint64 *bounds[DIRECTORY_MAX_LEVELS];
	bool *loaded[DIRECTORY_MAX_LEVELS]; /* for each page of a level */
	Buffer *buffers;
} IndexCache;

extern IndexCache *amcache_load(Relation index);

/* Good until the next invalidation, which any use of the catalogs or of TOAST can bring. */
static inline IndexCache *
amcache_get(Relation index)
{
	return likely(index->rd_amcache != NULL) ? (IndexCache *) index->rd_amcache : amcache_load(index);
}

extern void amcache_forget(Relation index);

/* The first sealed page that can hold the word. */
extern BlockNumber amcache_find_block(Relation index, IndexCache *cache, uint64 word);

/* Returns a sealed page's buffer with a share lock. */
extern Buffer amcache_read_sealed(Relation index, IndexCache *cache, BlockNumber block, SealedPage *page);

/* These two open a locked buffer, or raise an error. */
extern void open_sealed_buffer(Relation index, Buffer buffer, LocatorFormat locator, SealedPage *page);
extern void open_pending_buffer(Relation index, Buffer buffer, PendingPage *page);

extern _Noreturn void report_damage(Relation index, BlockNumber block, Damage damage) pg_attribute_cold;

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

/* Tells PostgreSQL which part of a pending page is free, and so left out of WAL. */
static inline void
set_free_space(Page page, const PendingPage *pending)
{
	((PageHeader) page)->pd_lower = (LocationIndex) pending->lower;
	((PageHeader) page)->pd_upper = (LocationIndex) pending->upper;
}

#endif
