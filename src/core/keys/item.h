/*
 * An item is a key and a payload of any length, side by side: the length of the
 * key, one more than the length of the payload (0 for none), and their bytes.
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
dm_item_bytes(size_t key_size, size_t payload_size)
{
	return dm_varint_bytes(key_size) + dm_varint_bytes(payload_size + 1) + key_size + payload_size;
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
dm_item_put(uint8_t *at, dm_bytes key, dm_bytes payload)
{
	at = dm_store_varint(at, (uint32_t) key.size);
	at = dm_store_varint(at, payload.data ? (uint32_t) payload.size + 1 : 0);
	return dm_put_bytes(dm_put_bytes(at, key), payload);
}

/* Takes an item off the front of the input; false if there is no whole one. */
static inline bool
dm_item_take(dm_bytes *input, dm_bytes *key, dm_bytes *payload)
{
	uint32_t key_size;
	uint32_t payload_tag;

	*key = *payload = DM_NULL_PAYLOAD;
	return dm_take_varint(input, &key_size) && dm_take_varint(input, &payload_tag) &&
		   dm_take_bytes(input, key_size, key) &&
		   (payload_tag == 0 || dm_take_bytes(input, payload_tag - 1, payload));
}

#endif
