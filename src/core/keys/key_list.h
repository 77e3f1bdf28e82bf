/*
 * The keys and payloads that a build has been given so far, repeats included.
 *
 * Layouts see only 64-bit words.  A short key is its own word, and a long key is
 * reduced to one by signature.c as it is added.  The bytes of long keys and of
 * payloads are copied into items.  If the words turn out not to be distinct,
 * distinct.c drops the repeated keys and parts the keys whose signatures collide.
 */
#ifndef DM_KEY_LIST_H
#define DM_KEY_LIST_H

#include "core/base/env.h"
#include "core/keys/item.h"

typedef struct dm_key_list
{
	dm_env *env;
	bool long_keys;
	bool has_payloads;
	uint32_t count;
	uint32_t capacity;
	uint64_t *words; /* of long keys, their signatures under the first seed */

	/* The address of each key's item, unless keys are words without payloads. */
	uint64_t *items;
	struct dm_item_chunk *chunk; /* the newest of those that hold the items */
	uint8_t *free;
	size_t free_bytes;
	uint64_t item_bytes;
} dm_key_list;

extern void dm_key_list_init(dm_key_list *list, dm_env *env, bool long_keys, bool has_payloads);
extern void dm_key_list_free(dm_key_list *list);

/* Makes room for this many more keys. */
extern void dm_key_list_reserve(dm_key_list *list, uint64_t more);

/* What dm_key_list_add does.  The key comes in parts, which travel in registers. */
extern void dm_key_list_add_parts(dm_key_list *list, uint64_t word, dm_bytes key, dm_bytes payload);

/* Copies the key, and the payload if the list has payloads. */
static inline void
dm_key_list_add(dm_key_list *list, dm_key key, dm_bytes payload)
{
	dm_key_list_add_parts(list, key.word, key.bytes, payload);
}

/* The same, for a key list of words without payloads. */
static inline void
dm_key_list_add_word(dm_key_list *list, uint64_t word)
{
	if (dm_unlikely(list->count == list->capacity))
		dm_key_list_reserve(list, 1);
	list->words[list->count++] = word;
}

static inline const uint8_t *
dm_item_address(uint64_t item)
{
	return (const uint8_t *) (uintptr_t) item; /* NOLINT(performance-no-int-to-ptr) */
}

/* Reads one of the key list's items, which need no bounds. */
static inline void
dm_key_list_item(uint64_t item, dm_bytes *key, dm_bytes *payload)
{
	dm_bytes input = {dm_item_address(item), SIZE_MAX};

	(void) dm_item_take(&input, key, payload);
}

static inline void
dm_key_list_get(const dm_key_list *list, uint32_t at, dm_key *key, dm_bytes *payload)
{
	*key = (dm_key){.word = list->words[at]};
	*payload = DM_NULL_PAYLOAD;
	if (list->items != NULL)
		dm_key_list_item(list->items[at], &key->bytes, payload);
}

/* A flat copy, to carry a key list to another process on the same machine. */
extern uint64_t dm_key_list_flat_size(const dm_key_list *list);
extern void dm_key_list_flatten(const dm_key_list *list, uint8_t *flat);
extern void dm_key_list_add_flat(dm_key_list *list, dm_bytes flat);

#endif
