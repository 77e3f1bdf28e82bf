/*
 * From a word to its sealed page.  The metapage and the directory never change
 * after the build, so a backend reads each of their pages at most once.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "index/amcache.h"
#include "pg/base/compat.h"

#define CACHE_LINE 64
/* Enough for the header and the table of a full page, with and without keys. */
#define PREFETCH_WITH_KEYS (5 * CACHE_LINE)
#define PREFETCH_WITHOUT_KEYS (10 * CACHE_LINE)

/* ReadRecentBuffer does not tell the clock sweep that a page is in use; ReadBuffer does. */
#define READS_PER_USAGE_COUNT 17

/* After this many steps from the interpolated place, bisect. */
#define LINEAR_STEPS 4

static uint32
level_pages(const Meta *meta, uint32 level)
{
	return (meta->level_bounds[level] + DIRECTORY_FANOUT - 1) / DIRECTORY_FANOUT;
}

/* The page above this one must be loaded. */
static void
load_bounds(Relation index, IndexCache *cache, uint32 level, uint32 page, const uint8 *bytes)
{
	const Meta *meta = &cache->meta;
	BlockNumber block = meta->level_block[level] + page;
	Size first = (Size) page * DIRECTORY_FANOUT;
	uint32 count = meta_bounds_on_page(meta, level, page);
	uint64 last = level + 1 == meta->levels ? UINT64_MAX : cache->bounds[level + 1][page];

	check_damage(index, block, directory_read(bytes, block, count, last, cache->bounds[level] + first));
	if (level == 0)
		memset(cache->buffers + first, 0, count * sizeof(Buffer));
	cache->loaded[level][page] = true;
}

/* Loads the pages above it first, if they are not loaded yet. */
static pg_noinline void
load_directory_page(Relation index, IndexCache *cache, uint32 level, uint32 page)
{
	if (!cache->loaded[level + 1][page / DIRECTORY_FANOUT])
		load_directory_page(index, cache, level + 1, page / DIRECTORY_FANOUT);

	Buffer buffer = ReadBuffer(index, cache->meta.level_block[level] + page);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	load_bounds(index, cache, level, page, buffer_bytes(buffer));
	UnlockReleaseBuffer(buffer);
}

/* Lays out all the arrays in one chunk of the current context.  No page is marked as loaded. */
static IndexCache *
allocate_cache(const Meta *meta)
{
	Size bounds = 0;
	Size pages = 0;

	for (uint32 level = 0; level < meta->levels; level++)
	{
		bounds += meta->level_bounds[level];
		pages += level_pages(meta, level);
	}

	Size size =
		add_size(MAXALIGN(sizeof(IndexCache)) + pages,
				 add_size(mul_size(bounds, sizeof(uint64)), mul_size(meta->sealed_pages, sizeof(Buffer))));
	IndexCache *cache = MemoryContextAllocHuge(CurrentMemoryContext, size);
	uint64 *next_bound = (uint64 *) ((char *) cache + MAXALIGN(sizeof(IndexCache)));

	cache->meta = *meta;
	cache->reads = 0;
	cache->buffers = (Buffer *) (next_bound + bounds);

	bool *next_loaded = (bool *) (cache->buffers + meta->sealed_pages);

	memset(next_loaded, 0, pages);
	for (uint32 level = 0; level < meta->levels; level++)
	{
		cache->bounds[level] = next_bound;
		cache->loaded[level] = next_loaded;
		next_bound += meta->level_bounds[level];
		next_loaded += level_pages(meta, level);
	}
	return cache;
}

/* Copies the metapage, so that the catalogs can be used without a buffer lock. */
static void
read_metapage(Relation index, uint8 *bytes, Meta *meta)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index);

	if (blocks == 0)
		report_damage(index, META_BLOCK, "is missing");

	Buffer buffer = ReadBuffer(index, META_BLOCK);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	memcpy(bytes, buffer_bytes(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);

	check_damage(index, META_BLOCK, meta_read(bytes, meta));
	if (meta->version != PAGE_FORMAT_VERSION)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("index \"%s\" has an unknown format", RelationGetRelationName(index)),
						errdetail("Its format is %u, and this release of detmphf reads format %d.",
								  meta->version, PAGE_FORMAT_VERSION),
						errhint("Install a newer release, or rebuild the index with REINDEX.")));
	if (meta->columns != IndexRelationGetNumberOfAttributes(index) ||
		meta->key_columns != IndexRelationGetNumberOfKeyAttributes(index))
		report_damage(index, META_BLOCK, "has the wrong number of columns");
	if (blocks <= meta->root_block)
		report_damage(index, blocks, "is missing");
}

IndexCache *
amcache_load(Relation index)
{
	uint8 bytes[BLCKSZ];
	uint64 top[DIRECTORY_FANOUT];
	Meta meta;
	IndexForm form;

	/* Whatever can fail or bring an invalidation comes before the allocation. */
	read_metapage(index, bytes, &meta);
	check_damage(index, META_BLOCK,
				 directory_read(bytes, META_BLOCK, meta.level_bounds[meta.levels - 1], UINT64_MAX, top));
	form_init(&form, index, meta.store_keys);

	MemoryContext caller = MemoryContextSwitchTo(index->rd_indexcxt);
	IndexCache *cache = allocate_cache(&meta);

	MemoryContextSwitchTo(caller);
	cache->form = form;
	load_bounds(index, cache, meta.levels - 1, 0, bytes);
	index->rd_amcache = cache;
	return cache;
}

void
amcache_forget(Relation index)
{
	if (index->rd_amcache != NULL)
		pfree(index->rd_amcache);
	index->rd_amcache = NULL;
}

/*
 * The first of count bounds that is not below the word, given that the last is
 * not.  Words are spread evenly, so interpolating is rarely a step off.
 */
static inline uint32
search_bounds(const uint64 *bounds, uint32 count, uint64 floor, uint64 word)
{
	double share =
		(double) (int64) ((word - floor) >> 1) / ((double) (int64) ((bounds[count - 1] - floor) >> 1) + 1);
	uint32 low = 0;
	uint32 high = count - 1;
	uint32 at = (uint32) (Min(share, 1) * count);

	for (uint32 step = 0; low < high; step++)
	{
		at = step < LINEAR_STEPS ? Min(Max(at, low), high - 1) : (low + high) / 2;
		if (bounds[at] < word)
			low = at + 1;
		else
			high = at;
	}
	return low;
}

BlockNumber
amcache_find_block(Relation index, IndexCache *cache, uint64 word)
{
	uint32 page = 0;
	uint64 floor = 0;

	for (uint32 level = cache->meta.levels; level-- > 0;)
	{
		if (unlikely(!cache->loaded[level][page]))
			load_directory_page(index, cache, level, page);

		const uint64 *bounds = cache->bounds[level] + (Size) page * DIRECTORY_FANOUT;
		uint32 at = search_bounds(bounds, meta_bounds_on_page(&cache->meta, level, page), floor, word);

		if (at > 0)
			floor = bounds[at - 1];
		page = page * DIRECTORY_FANOUT + at;
	}
	return FIRST_SEALED_BLOCK + page;
}

const uint64 *
amcache_sealed_bounds(Relation index, IndexCache *cache)
{
	for (uint32 page = 0; page < level_pages(&cache->meta, 0); page++)
		if (!cache->loaded[0][page])
			load_directory_page(index, cache, 0, page);
	return cache->bounds[0];
}

/*
 * Knowing the buffer saves the search of the buffer table, and lets the page's
 * first lines arrive while it is pinned and locked.
 */
static inline Buffer
pin_sealed(Relation index, IndexCache *cache, BlockNumber block, Buffer recent)
{
	if (recent == InvalidBuffer || BufferIsLocal(recent))
		return ReadBuffer(index, block);

	const uint8 *bytes = buffer_bytes(recent);

	for (int at = 0; at < (cache->meta.store_keys ? PREFETCH_WITH_KEYS : PREFETCH_WITHOUT_KEYS);
		 at += CACHE_LINE)
		__builtin_prefetch(bytes + at);
	return pin_recent_buffer(index, block,
							 ++cache->reads % READS_PER_USAGE_COUNT == 0 ? InvalidBuffer : recent);
}

Buffer
amcache_read_sealed(Relation index, IndexCache *cache, BlockNumber block, SealedPage *page)
{
	uint32 number = block - FIRST_SEALED_BLOCK;

	if (unlikely(number >= cache->meta.sealed_pages))
		report_damage(index, block - 1, "continues past the last sealed page");
	if (unlikely(!cache->loaded[0][number / DIRECTORY_FANOUT]))
		load_directory_page(index, cache, 0, number / DIRECTORY_FANOUT);

	Buffer buffer = pin_sealed(index, cache, block, cache->buffers[number]);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	if (likely(buffer == cache->buffers[number]))
	{
		check_damage(index, block, sealed_open(buffer_bytes(buffer), cache->meta.locator, page));
		return buffer;
	}

	/* The page is new to this backend, or has been to disk since. */
	open_sealed_buffer(index, buffer, cache->meta.locator, page);
	if (page->bound != cache->bounds[0][number])
		report_damage(index, block, "disagrees with the directory");
	cache->buffers[number] = buffer;
	return buffer;
}
