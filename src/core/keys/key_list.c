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

/* The two lengths that start the item of a short key without a payload take a byte each. */
#define SHORT_ITEM_LENGTHS 2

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

DM_INLINE uint8_t *
take_room(dm_key_list *list, size_t size)
{
	list->free += size;
	list->free_bytes -= size;
	return list->free - size;
}

/* Room that never moves: the list grows by further chunks. */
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
	return take_room(list, size);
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

static __attribute__((noinline)) void
add_any_key(dm_key_list *list, uint64_t word, dm_bytes key, dm_bytes payload)
{
	if (!list->has_payloads)
		payload = DM_NULL_PAYLOAD;
	check_length(list, payload, "value of a key is too long");
	if (list->long_keys)
	{
		check_length(list, key, "key is too long");
		add_item(list, dm_xxh3(key.data, key.size, 0), key, payload);
	}
	else
		add_item(list, word, DM_NULL_PAYLOAD, payload);
}

/*
 * Two moves that overlap cover any size from one move's to twice that.  The
 * cases are those of XXH3, so the CPU has only one choice to foresee for both.
 */
DM_INLINE void
copy_short(uint8_t *target, dm_bytes key)
{
	if (key.size > 16)
	{
		memcpy(target, key.data, 16);
		memcpy(target + key.size - 16, key.data + key.size - 16, 16);
	}
	else if (key.size > 8)
	{
		memcpy(target, key.data, 8);
		memcpy(target + key.size - 8, key.data + key.size - 8, 8);
	}
	else if (key.size >= 4)
	{
		memcpy(target, key.data, 4);
		memcpy(target + key.size - 4, key.data + key.size - 4, 4);
	}
	else if (key.size > 0)
	{
		target[0] = key.data[0];
		target[key.size / 2] = key.data[key.size / 2];
		target[key.size - 1] = key.data[key.size - 1];
	}
}

/* The usual long key is short, has no payload, and finds room.  That case calls nothing. */
void
dm_key_list_add_parts(dm_key_list *list, uint64_t word, dm_bytes key, dm_bytes payload)
{
	size_t size = SHORT_ITEM_LENGTHS + key.size;

	if (!list->long_keys || list->has_payloads || key.size > DM_SHORT_KEY_BYTES || size > list->free_bytes ||
		list->count == list->capacity)
	{
		add_any_key(list, word, key, payload);
		return;
	}

	uint8_t *item = take_room(list, size);
	uint32_t at = list->count++;

	list->item_bytes += size;
	list->items[at] = (uintptr_t) item;
	list->words[at] = dm_sign_short(key);
	item[0] = (uint8_t) key.size;
	item[1] = 0;
	copy_short(item + SHORT_ITEM_LENGTHS, key);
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
