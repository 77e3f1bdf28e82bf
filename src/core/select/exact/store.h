/*
 * The memory of exact selection: pools of equal blocks, and lists of pairs.
 *
 * Levels come and go all through a search, so each takes over the memory of
 * those before it rather than fault in pages of its own.
 */
#ifndef DM_STORE_H
#define DM_STORE_H

#include "core/base/env.h"

typedef struct dm_pool
{
	dm_env *env;
	uint64_t block_bytes; /* no fewer than a pointer has */
	void *unused;		  /* each unused block starts with the address of the next */
} dm_pool;

extern void *dm_pool_take(dm_pool *pool);
/* Accepts NULL. */
extern void dm_pool_give(dm_pool *pool, void *block);
/* Frees the blocks that have been given back. */
extern void dm_pool_free(dm_pool *pool);

/* The most pairs that can be added to a list at once. */
#define DM_PAIRS_BATCH 256
/* A vector store may run this many words past them. */
#define DM_PAIRS_SLACK 8

typedef struct dm_pair_chunk
{
	struct dm_pair_chunk *older;
	size_t count;
	uint64_t differences[];
} dm_pair_chunk;

/* Pairs of keys, each reduced to one word of difference, in no order.  All zeros is empty. */
typedef struct dm_pairs
{
	dm_pair_chunk *newest;
	size_t room; /* in that chunk */
} dm_pairs;

/* A pool for the lists of a search among this many words. */
extern dm_pool dm_pairs_pool(dm_env *env, size_t words);
extern void dm_pairs_grow(dm_pool *pool, dm_pairs *pairs);
extern void dm_pairs_clear(dm_pool *pool, dm_pairs *pairs);

/* Where to write a batch, before calling dm_pairs_commit. */
static inline uint64_t *
dm_pairs_reserve(dm_pool *pool, dm_pairs *pairs)
{
	if (dm_unlikely(pairs->room < DM_PAIRS_BATCH + DM_PAIRS_SLACK))
		dm_pairs_grow(pool, pairs);
	return pairs->newest->differences + pairs->newest->count;
}

static inline void
dm_pairs_commit(dm_pairs *pairs, size_t count)
{
	DM_ASSERT(count <= DM_PAIRS_BATCH && count <= pairs->room);
	pairs->newest->count += count;
	pairs->room -= count;
}

/* Writes to kept what becomes of each difference that it keeps, and returns their number. */
typedef size_t (*dm_pairs_filter_fn)(void *context, const uint64_t *differences, size_t count,
									 uint64_t *kept);

/* Passes the whole list through the filter, and gives back the chunks that this empties. */
extern void dm_pairs_filter(dm_pool *pool, dm_pairs *pairs, dm_pairs_filter_fn filter, void *context);

#endif
