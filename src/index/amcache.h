/*
 * From a word to its sealed page, through what a backend remembers of an index:
 * the metapage, the directory, and the buffer in which it last saw each page.
 */
#ifndef DETMPHF_INDEX_AMCACHE_H
#define DETMPHF_INDEX_AMCACHE_H

#include "index/buffers.h"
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

/* Reads and checks the metapage, and leaves the cache in rd_amcache. */
extern IndexCache *amcache_load(Relation index);

/* Good until the next invalidation, which any use of the catalogs or of TOAST can bring. */
static inline IndexCache *
amcache_get(Relation index)
{
	return likely(index->rd_amcache != NULL) ? (IndexCache *) index->rd_amcache : amcache_load(index);
}

/* Frees the cache, so that the next use reads the metapage again. */
extern void amcache_forget(Relation index);

/* The first sealed page that can hold the word. */
extern BlockNumber amcache_find_block(Relation index, IndexCache *cache, uint64 word);

/* Loads the whole directory, and returns the bound of each sealed page.  They last as the cache does. */
extern const uint64 *amcache_sealed_bounds(Relation index, IndexCache *cache);

/* Returns a sealed page's buffer with a share lock. */
extern Buffer amcache_read_sealed(Relation index, IndexCache *cache, BlockNumber block, SealedPage *page);

#endif
