/*
 * The keys and values that a build has been given so far, repeats included.
 */
#ifndef DM_PILE_H
#define DM_PILE_H

#include "core/base/env.h"
#include "core/keys/item.h"

typedef struct dm_pile
{
	dm_env *env;
	bool long_keys;
	bool has_values;
	uint32_t count;
	uint32_t capacity;
	uint64_t *words; /* of long keys, their signatures under the first seed */

	/* The address of each key's item, unless keys are words without values. */
	uint64_t *items;
	struct dm_chunk *chunk; /* the newest of those that hold the items */
	uint8_t *free;
	size_t free_bytes;
	uint64_t item_bytes;
} dm_pile;

extern void dm_pile_init(dm_pile *pile, dm_env *env, bool long_keys, bool has_values);
extern void dm_pile_free(dm_pile *pile);

/* Makes room for this many more keys. */
extern void dm_pile_reserve(dm_pile *pile, uint64_t more);

/* Copies the key, and the value if the pile has values. */
extern void dm_pile_add(dm_pile *pile, dm_key key, dm_bytes value);

/* The same, for a pile of words without values. */
static inline void
dm_pile_add_word(dm_pile *pile, uint64_t word)
{
	if (dm_unlikely(pile->count == pile->capacity))
		dm_pile_reserve(pile, 1);
	pile->words[pile->count++] = word;
}

static inline const uint8_t *
dm_item_address(uint64_t item)
{
	return (const uint8_t *) (uintptr_t) item; /* NOLINT(performance-no-int-to-ptr) */
}

/* Reads one of the pile's items, which need no bounds. */
static inline void
dm_pile_item(uint64_t item, dm_bytes *key, dm_bytes *value)
{
	dm_bytes input = {dm_item_address(item), SIZE_MAX};

	(void) dm_item_take(&input, key, value);
}

static inline void
dm_pile_get(const dm_pile *pile, uint32_t at, dm_key *key, dm_bytes *value)
{
	*key = (dm_key){.word = pile->words[at]};
	*value = DM_NULL_VALUE;
	if (pile->items != NULL)
		dm_pile_item(pile->items[at], &key->bytes, value);
}

/* A flat copy, to carry a pile to another process on the same machine. */
extern uint64_t dm_pile_flat_size(const dm_pile *pile);
extern void dm_pile_flatten(const dm_pile *pile, uint8_t *flat);
extern void dm_pile_add_flat(dm_pile *pile, dm_bytes flat);

#endif
