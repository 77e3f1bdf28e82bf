/*
 * Deals words out by a hash, into heaps whose hash table fits in the cache.
 */
#include "core/keys/distinct_unsorted.h"

#include <string.h>

#define HEAP_WORDS 8192
#define HEAP_ROOM (HEAP_WORDS + HEAP_WORDS / 8 + 8) /* an odd number of cache lines */
#define TABLE_BITS 15
#define MAX_PROBES 32

/* The heap in the high half, and a place in its table below that. */
static inline uint64_t
place_of(uint64_t word, uint32_t heaps)
{
	return ((word * UINT64_C(0x9E3779B97F4A7C15)) >> 32) * heaps;
}

static bool
deal(dm_env *env, const uint64_t *words, uint32_t count, uint32_t heaps, uint64_t *dealt, uint32_t *filled)
{
	for (uint32_t i = 0; i < count; i++)
	{
		size_t heap = (size_t) (place_of(words[i], heaps) >> 32);

		if (dm_unlikely(filled[heap] == HEAP_ROOM))
			return false;
		dealt[heap * HEAP_ROOM + filled[heap]++] = words[i];
		dm_poll_at(env, i);
	}
	return true;
}

/* The table counts the kept words from 1.  A word whose search is cut off is kept. */
static uint32_t
keep_new_words(const uint64_t *heap, uint32_t count, uint32_t heaps, uint16_t *table, uint64_t *kept)
{
	uint32_t size = 0;

	memset(table, 0, ((1 << TABLE_BITS) + MAX_PROBES) * sizeof(uint16_t));
	for (uint32_t i = 0; i < count; i++)
	{
		uint16_t *at = table + ((uint32_t) place_of(heap[i], heaps) >> (32 - TABLE_BITS));
		const uint16_t *last = at + MAX_PROBES;

		while (*at != 0 && kept[*at - 1] != heap[i] && at < last)
			at++;
		if (*at != 0 && kept[*at - 1] == heap[i])
			continue;
		kept[size++] = heap[i];
		*at = (uint16_t) size;
	}
	return size;
}

uint32_t
dm_drop_repeats_unsorted(dm_env *env, uint64_t *words, uint32_t count)
{
	if (count < HEAP_WORDS)
		return count;

	uint32_t heaps = count / HEAP_WORDS + 1;
	uint64_t *dealt = dm_alloc(env, (uint64_t) heaps * HEAP_ROOM, sizeof(uint64_t));
	uint32_t *filled = dm_alloc_zero(env, heaps, sizeof(uint32_t));
	uint16_t *table = dm_alloc(env, (1 << TABLE_BITS) + MAX_PROBES, sizeof(uint16_t));

	if (deal(env, words, count, heaps, dealt, filled))
	{
		count = 0;
		for (size_t heap = 0; heap < heaps; heap++)
		{
			count += keep_new_words(dealt + heap * HEAP_ROOM, filled[heap], heaps, table, words + count);
			dm_poll(env);
		}
	}
	dm_free(env, table);
	dm_free(env, filled);
	dm_free(env, dealt);
	return count;
}
