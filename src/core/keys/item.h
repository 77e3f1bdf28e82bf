/*
 * An item is a key and a value of any length, side by side: the length of the
 * key, one more than the length of the value (0 for none), and their bytes.
 * Items hold what a build has collected, and the long records of a value.
 */
#ifndef DM_ITEM_H
#define DM_ITEM_H

#include "core/keys/key.h"

static inline size_t
dm_varint_bytes(size_t number)
{
	size_t bytes = 1;

	for (; number >= 0x80; number >>= 7)
		bytes++;
	return bytes;
}

static inline size_t
dm_item_bytes(size_t key_size, size_t value_size)
{
	return dm_varint_bytes(key_size) + dm_varint_bytes(value_size + 1) + key_size + value_size;
}

/* As memcpy, but for a null too, and returning the end. */
static inline uint8_t *
dm_put_bytes(uint8_t *at, dm_bytes bytes)
{
	if (bytes.data != NULL)
		memcpy(at, bytes.data, bytes.size);
	return at + bytes.size;
}

static inline uint8_t *
dm_item_put(uint8_t *at, dm_bytes key, dm_bytes value)
{
	at = dm_store_varint(at, (uint32_t) key.size);
	at = dm_store_varint(at, value.data ? (uint32_t) value.size + 1 : 0);
	return dm_put_bytes(dm_put_bytes(at, key), value);
}

/* Takes an item off the front of the input; false if there is no whole one. */
static inline bool
dm_item_take(dm_bytes *input, dm_bytes *key, dm_bytes *value)
{
	uint32_t key_size;
	uint32_t value_tag;

	*key = *value = DM_NULL_PAYLOAD;
	return dm_take_varint(input, &key_size) && dm_take_varint(input, &value_tag) &&
		   dm_take_bytes(input, key_size, key) &&
		   (value_tag == 0 || dm_take_bytes(input, value_tag - 1, value));
}

#endif
