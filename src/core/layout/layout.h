/*
 * A layout maps words to slots, and owns one section of a value's bytes.
 *
 * Building appends the section for a set of words.  Opening checks its size and
 * gives a dm_slot_map, which answers lookups from the bytes where they lie.  The
 * layouts of the literature have a file each in this folder, the tuned ones have
 * folders of their own, and value/layouts.c lists them all.
 */
#ifndef DM_LAYOUT_H
#define DM_LAYOUT_H

#include "core/base/buffer.h"
#include "core/keys/key.h"
#include "core/keys/slabs.h"
#include "core/layout/description.h"
#include "core/layout/options.h"

/* The numbers are part of the format. */
typedef enum dm_layout_id
{
	DM_LAYOUT_COMPACT = 1,
	DM_LAYOUT_DISPLACE = 2,
	DM_LAYOUT_DOUBLE = 3,
	DM_LAYOUT_FKS = 4,
	DM_LAYOUT_CHAINED = 5,
	DM_LAYOUT_SPREAD = 6,
	DM_LAYOUT_TIGHT = 7
} dm_layout_id;

/* An opened section.  It points into the section's bytes. */
typedef struct dm_slot_map
{
	const struct dm_layout *layout;
	uint32_t keys;
	uint64_t slots; /* at least 1; below 2^63 */
	void *state;	/* the layout's own, one block from dm_alloc */
} dm_slot_map;

typedef struct dm_layout
{
	const char *name;
	dm_layout_id id;

	/*
	 * A shortcut, or NULL.  It takes words in any order, repeats included, and
	 * either appends what build would and returns true, which proves that there
	 * were no repeats, or appends nothing.
	 */
	bool (*try_unsorted)(dm_env *env, dm_unsorted input, dm_buffer *out);

	/*
	 * Appends a section for distinct words in ascending order, and returns the
	 * layout that it is in: this one, or one that it fell back to.  Only a
	 * spread is built from no words.
	 */
	const struct dm_layout *(*build)(dm_env *env, const dm_options *options, const uint64_t *words,
									 uint32_t count, dm_buffer *out);

	/*
	 * Given map->keys, sets slots and state in constant time, or fails as
	 * damaged.  No later call may read out of bounds, whatever the bytes are or
	 * become.  Eight readable bytes follow the section.
	 */
	void (*open)(dm_env *env, dm_slot_map *map, dm_bytes section);

	/* Below map->slots, for any word and any bytes. */
	uint64_t (*slot)(const dm_slot_map *map, uint64_t word);

	/* The same for many words, or NULL.  The two arrays may be one. */
	void (*slot_many)(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots);

	/*
	 * NULL if each key has a slot of its own.  Otherwise returns the length of
	 * the run of slots from *first in which the word would be; the run lies
	 * within map->slots, and holds its words in ascending order.
	 */
	uint64_t (*chain)(const dm_slot_map *map, uint64_t word, uint64_t *first);

	/* Checks what open had no time for, or NULL if there is nothing. */
	void (*verify)(dm_env *env, const dm_slot_map *map);

	/* Fills in a zeroed description. */
	void (*describe)(const dm_slot_map *map, dm_description *description);
} dm_layout;

extern const dm_layout dm_layout_displace;
extern const dm_layout dm_layout_double;
extern const dm_layout dm_layout_fks;
extern const dm_layout dm_layout_chained;
extern const dm_layout dm_layout_spread;

/* Slots of many words, in any layout.  The two arrays may be one. */
static inline void
dm_slot_map_many(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots)
{
	if (map->layout->slot_many != NULL)
		map->layout->slot_many(map, words, count, slots);
	else
		for (size_t i = 0; i < count; i++)
			slots[i] = map->layout->slot(map, words[i]);
}

#endif
