/*
 * Pools of equal blocks, and lists of pairs.
 */
#include "core/select/exact/store.h"

/* A chunk has about as many words as the search, within these limits. */
#define CHUNK_MIN_WORDS ((size_t) 2 * DM_PAIRS_BATCH)
#define CHUNK_MAX_WORDS ((size_t) 8192)
#define CHUNKS_PER_POLL 64

void *
dm_pool_take(dm_pool *pool)
{
	void *block = pool->unused;

	if (block == NULL)
		return dm_alloc(pool->env, pool->block_bytes, 1);
	pool->unused = *(void **) block;
	return block;
}

void
dm_pool_give(dm_pool *pool, void *block)
{
	if (block == NULL)
		return;
	*(void **) block = pool->unused;
	pool->unused = block;
}

void
dm_pool_free(dm_pool *pool)
{
	for (uint64_t freed = 0; pool->unused; freed++)
	{
		dm_free(pool->env, dm_pool_take(pool));
		dm_poll_at(pool->env, freed);
	}
}

dm_pool
dm_pairs_pool(dm_env *env, size_t words)
{
	if (words < CHUNK_MIN_WORDS)
		words = CHUNK_MIN_WORDS;
	if (words > CHUNK_MAX_WORDS)
		words = CHUNK_MAX_WORDS;
	return (dm_pool){env, sizeof(dm_pair_chunk) + words * sizeof(uint64_t), NULL};
}

void
dm_pairs_grow(dm_pool *pool, dm_pairs *pairs)
{
	dm_pair_chunk *chunk = dm_pool_take(pool);

	chunk->older = pairs->newest;
	chunk->count = 0;
	pairs->newest = chunk;
	pairs->room = (size_t) (pool->block_bytes - sizeof(dm_pair_chunk)) / sizeof(uint64_t);
}

static void
drop_newest(dm_pool *pool, dm_pairs *pairs)
{
	dm_pair_chunk *chunk = pairs->newest;

	*pairs = (dm_pairs){chunk->older, 0};
	dm_pool_give(pool, chunk);
}

void
dm_pairs_clear(dm_pool *pool, dm_pairs *pairs)
{
	while (pairs->newest)
		drop_newest(pool, pairs);
}

/* A chunk that has just been read is the next to be written, while it is in the cache. */
void
dm_pairs_filter(dm_pool *pool, dm_pairs *pairs, dm_pairs_filter_fn filter, void *context)
{
	dm_pairs kept = {NULL, 0};

	for (uint64_t chunks = 1; pairs->newest; chunks++)
	{
		const dm_pair_chunk *chunk = pairs->newest;

		for (size_t at = 0; at < chunk->count; at += DM_PAIRS_BATCH)
		{
			size_t size = chunk->count - at < DM_PAIRS_BATCH ? chunk->count - at : DM_PAIRS_BATCH;

			dm_pairs_commit(&kept,
							filter(context, chunk->differences + at, size, dm_pairs_reserve(pool, &kept)));
		}
		drop_newest(pool, pairs);
		if (chunks % CHUNKS_PER_POLL == 0)
			dm_poll(pool->env);
	}
	if (kept.newest && kept.newest->count == 0)
		drop_newest(pool, &kept);
	*pairs = kept;
}
