/*
 * Stores the keys and values that a build is given.
 */
#include "core/keys/key_list.h"

#include <inttypes.h>

#include "core/layout/layout.h"
#include "core/keys/signature.h"

/* Small at first, because GROUP BY may hold very many piles. */
#define FIRST_CAPACITY 8
#define MIN_CHUNK_BYTES 128
#define MAX_CHUNK_BYTES ((size_t) 8 << 20)

typedef struct dm_chunk
{
	struct dm_chunk *older;
	uint8_t data[];
} dm_chunk;

void
dm_pile_init(dm_pile *pile, dm_env *env, bool long_keys, bool has_values)
{
	*pile = (dm_pile){.env = env, .long_keys = long_keys, .has_values = has_values};
}

void
dm_pile_free(dm_pile *pile)
{
	while (pile->chunk != NULL)
	{
		dm_chunk *older = pile->chunk->older;

		dm_free(pile->env, pile->chunk);
		pile->chunk = older;
	}
	dm_free(pile->env, pile->words);
	dm_free(pile->env, pile->items);
	dm_pile_init(pile, pile->env, pile->long_keys, pile->has_values);
}

void
dm_pile_reserve(dm_pile *pile, uint64_t more)
{
	if (more <= pile->capacity - pile->count)
		return;
	if (more > DM_MAX_KEYS - pile->count)
		dm_fail(pile->env, DM_ERROR_LIMIT, "too many keys for one detmphf value",
				"Split the keys over several values, or use a detmphf index.",
				"The limit is %" PRIu32 " keys, repeats included.", DM_MAX_KEYS);

	/* Growing by half keeps the room that is never used to 4 bytes a word. */
	uint64_t capacity = (uint64_t) pile->capacity + pile->capacity / 2 + FIRST_CAPACITY;

	if (capacity < pile->count + more)
		capacity = pile->count + more;
	if (capacity > DM_MAX_KEYS)
		capacity = DM_MAX_KEYS;
	pile->words = dm_realloc(pile->env, pile->words, capacity, sizeof(uint64_t));
	if (pile->long_keys || pile->has_values)
		pile->items = dm_realloc(pile->env, pile->items, capacity, sizeof(uint64_t));
	pile->capacity = (uint32_t) capacity;
}

static uint8_t *
new_chunk(dm_pile *pile, size_t size)
{
	dm_chunk *chunk = dm_alloc(pile->env, 1, sizeof(dm_chunk) + size);

	chunk->older = pile->chunk;
	pile->chunk = chunk;
	return chunk->data;
}

static uint8_t *
room_for_item(dm_pile *pile, size_t size)
{
	pile->item_bytes += size;
	if (size > pile->free_bytes)
	{
		size_t chunk_bytes = pile->item_bytes / 8 < MAX_CHUNK_BYTES
								 ? (size_t) (pile->item_bytes / 8) + MIN_CHUNK_BYTES
								 : MAX_CHUNK_BYTES;

		/* A long item gets a chunk to itself, so that no chunk is left half empty. */
		if (size > chunk_bytes / 4)
			return new_chunk(pile, size);
		pile->free = new_chunk(pile, chunk_bytes);
		pile->free_bytes = chunk_bytes;
	}
	pile->free += size;
	pile->free_bytes -= size;
	return pile->free - size;
}

static void
add_item(dm_pile *pile, uint64_t word, dm_bytes key, dm_bytes value)
{
	dm_pile_add_word(pile, word);
	if (pile->items == NULL)
		return;

	uint8_t *item = room_for_item(pile, dm_item_bytes(key.size, value.size));

	dm_item_put(item, key, value);
	pile->items[pile->count - 1] = (uintptr_t) item;
}

static void
check_length(const dm_pile *pile, dm_bytes bytes, const char *message)
{
	if (dm_unlikely(bytes.size > DM_MAX_ITEM_BYTES))
		dm_fail(pile->env, DM_ERROR_LIMIT, message, NULL, "It has %zu bytes, and the limit is %zu bytes.",
				bytes.size, DM_MAX_ITEM_BYTES);
}

void
dm_pile_add(dm_pile *pile, dm_key key, dm_bytes value)
{
	if (!pile->has_values)
		value = DM_NULL_VALUE;
	check_length(pile, value, "value of a key is too long");
	if (pile->long_keys)
	{
		check_length(pile, key.bytes, "key is too long");
		add_item(pile, dm_xxh3(key.bytes.data, key.bytes.size, 0), key.bytes, value);
	}
	else
		add_item(pile, key.word, DM_NULL_VALUE, value);
}

/* A flat pile is its count, its words, and then any items in the same order. */
uint64_t
dm_pile_flat_size(const dm_pile *pile)
{
	return sizeof(uint32_t) + (uint64_t) pile->count * sizeof(uint64_t) + pile->item_bytes;
}

void
dm_pile_flatten(const dm_pile *pile, uint8_t *flat)
{
	uint8_t *words = flat + sizeof(uint32_t);
	uint8_t *items = words + pile->count * sizeof(uint64_t);

	dm_store32(flat, pile->count);
	for (uint32_t i = 0; i < pile->count; i++)
	{
		dm_key key;
		dm_bytes value;

		dm_pile_get(pile, i, &key, &value);
		dm_store64(words + i * sizeof(uint64_t), key.word);
		if (pile->items != NULL)
			items = dm_item_put(items, key.bytes, value);
		dm_poll_at(pile->env, i);
	}
}

void
dm_pile_add_flat(dm_pile *pile, dm_bytes flat)
{
	uint32_t count = dm_load32(flat.data);
	const uint8_t *words = flat.data + sizeof(uint32_t);
	size_t fixed_bytes = sizeof(uint32_t) + count * sizeof(uint64_t);
	dm_bytes items = {flat.data + fixed_bytes, flat.size - fixed_bytes};

	dm_pile_reserve(pile, count);
	for (uint32_t i = 0; i < count; i++)
	{
		dm_bytes key = DM_NULL_VALUE;
		dm_bytes value = DM_NULL_VALUE;

		if (pile->items != NULL)
			(void) dm_item_take(&items, &key, &value);
		add_item(pile, dm_load64(words + i * sizeof(uint64_t)), key, value);
		dm_poll_at(pile->env, i);
	}
}
