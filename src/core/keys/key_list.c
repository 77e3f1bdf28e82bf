/*
 * Stores the keys and payloads that a build is given.
 */
#include "core/keys/key_list.h"

#include <inttypes.h>

#include "core/keys/signature.h"

/* Small at first, because GROUP BY may hold very many key lists. */
#define FIRST_CAPACITY 8
#define MIN_CHUNK_BYTES 128
#define MAX_CHUNK_BYTES ((size_t) 8 << 20)

typedef struct dm_item_chunk
{
	struct dm_item_chunk *older;
	uint8_t data[];
} dm_item_chunk;

void
dm_key_list_init(dm_key_list *list, dm_env *env, bool long_keys, bool has_payloads)
{
	*list = (dm_key_list){.env = env, .long_keys = long_keys, .has_payloads = has_payloads};
}

void
dm_key_list_free(dm_key_list *list)
{
	while (list->chunk != NULL)
	{
		dm_item_chunk *older = list->chunk->older;

		dm_free(list->env, list->chunk);
		list->chunk = older;
	}
	dm_free(list->env, list->words);
	dm_free(list->env, list->items);
	dm_key_list_init(list, list->env, list->long_keys, list->has_payloads);
}

void
dm_key_list_reserve(dm_key_list *list, uint64_t more)
{
	if (more <= list->capacity - list->count)
		return;
	if (more > DM_MAX_KEYS - list->count)
		dm_fail(list->env, DM_ERROR_LIMIT, "too many keys for one detmphf value",
				"Split the keys over several values, or use a detmphf index.",
				"The limit is %" PRIu32 " keys, repeats included.", DM_MAX_KEYS);

	/* Growing by half keeps the room that is never used to 4 bytes a word. */
	uint64_t capacity = (uint64_t) list->capacity + list->capacity / 2 + FIRST_CAPACITY;

	if (capacity < list->count + more)
		capacity = list->count + more;
	if (capacity > DM_MAX_KEYS)
		capacity = DM_MAX_KEYS;
	list->words = dm_realloc(list->env, list->words, capacity, sizeof(uint64_t));
	if (list->long_keys || list->has_payloads)
		list->items = dm_realloc(list->env, list->items, capacity, sizeof(uint64_t));
	list->capacity = (uint32_t) capacity;
}

static uint8_t *
new_chunk(dm_key_list *list, size_t size)
{
	dm_item_chunk *chunk = dm_alloc(list->env, 1, sizeof(dm_item_chunk) + size);

	chunk->older = list->chunk;
	list->chunk = chunk;
	return chunk->data;
}

static uint8_t *
room_for_item(dm_key_list *list, size_t size)
{
	list->item_bytes += size;
	if (size > list->free_bytes)
	{
		size_t chunk_bytes = list->item_bytes / 8 < MAX_CHUNK_BYTES
								 ? (size_t) (list->item_bytes / 8) + MIN_CHUNK_BYTES
								 : MAX_CHUNK_BYTES;

		/* A long item gets a chunk to itself, so that no chunk is left half empty. */
		if (size > chunk_bytes / 4)
			return new_chunk(list, size);
		list->free = new_chunk(list, chunk_bytes);
		list->free_bytes = chunk_bytes;
	}
	list->free += size;
	list->free_bytes -= size;
	return list->free - size;
}

static void
add_item(dm_key_list *list, uint64_t word, dm_bytes key, dm_bytes payload)
{
	dm_key_list_add_word(list, word);
	if (list->items == NULL)
		return;

	uint8_t *item = room_for_item(list, dm_item_bytes(key.size, payload.size));

	dm_item_put(item, key, payload);
	list->items[list->count - 1] = (uintptr_t) item;
}

static void
check_length(const dm_key_list *list, dm_bytes bytes, const char *message)
{
	if (dm_unlikely(bytes.size > DM_MAX_ITEM_BYTES))
		dm_fail(list->env, DM_ERROR_LIMIT, message, NULL, "It has %zu bytes, and the limit is %zu bytes.",
				bytes.size, DM_MAX_ITEM_BYTES);
}

void
dm_key_list_add(dm_key_list *list, dm_key key, dm_bytes payload)
{
	if (!list->has_payloads)
		payload = DM_NULL_PAYLOAD;
	check_length(list, payload, "value of a key is too long");
	if (list->long_keys)
	{
		check_length(list, key.bytes, "key is too long");
		add_item(list, dm_xxh3(key.bytes.data, key.bytes.size, 0), key.bytes, payload);
	}
	else
		add_item(list, key.word, DM_NULL_PAYLOAD, payload);
}

/* A flat key list is its count, its words, and then any items in the same order. */
uint64_t
dm_key_list_flat_size(const dm_key_list *list)
{
	return sizeof(uint32_t) + (uint64_t) list->count * sizeof(uint64_t) + list->item_bytes;
}

void
dm_key_list_flatten(const dm_key_list *list, uint8_t *flat)
{
	uint8_t *words = flat + sizeof(uint32_t);
	uint8_t *items = words + list->count * sizeof(uint64_t);

	dm_store32(flat, list->count);
	for (uint32_t i = 0; i < list->count; i++)
	{
		dm_key key;
		dm_bytes payload;

		dm_key_list_get(list, i, &key, &payload);
		dm_store64(words + i * sizeof(uint64_t), key.word);
		if (list->items != NULL)
			items = dm_item_put(items, key.bytes, payload);
		dm_poll_at(list->env, i);
	}
}

void
dm_key_list_add_flat(dm_key_list *list, dm_bytes flat)
{
	uint32_t count = dm_load32(flat.data);
	const uint8_t *words = flat.data + sizeof(uint32_t);
	size_t fixed_bytes = sizeof(uint32_t) + count * sizeof(uint64_t);
	dm_bytes items = {flat.data + fixed_bytes, flat.size - fixed_bytes};

	dm_key_list_reserve(list, count);
	for (uint32_t i = 0; i < count; i++)
	{
		dm_bytes key = DM_NULL_PAYLOAD;
		dm_bytes payload = DM_NULL_PAYLOAD;

		if (list->items != NULL)
			(void) dm_item_take(&items, &key, &payload);
		add_item(list, dm_load64(words + i * sizeof(uint64_t)), key, payload);
		dm_poll_at(list->env, i);
	}
}
