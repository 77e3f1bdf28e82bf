/*
 * Keys and payloads as the core sees them.
 */
#ifndef DM_KEY_H
#define DM_KEY_H

#include "core/base/bytes.h"

/* A key of at most 64 bits is its word.  A long key is its bytes. */
typedef struct dm_key
{
	uint64_t word;
	dm_bytes bytes;
} dm_key;

/* Many keys.  Only the array for their kind is read. */
typedef struct dm_keys
{
	const uint64_t *words;
	const dm_bytes *bytes;
} dm_keys;

/* A payload, which a dictionary maps a key to, is a dm_bytes whose data is NULL for a null. */
#define DM_NULL_PAYLOAD ((dm_bytes){NULL, 0})

/* A null is not an empty payload. */
static inline bool
dm_same_payload(dm_bytes a, dm_bytes b)
{
	return a.data == NULL || b.data == NULL ? a.data == b.data : dm_bytes_equal(a, b);
}

/* The most keys that one value can be given. */
#define DM_MAX_KEYS ((uint32_t) INT32_MAX)

/* The longest key, and the longest payload. */
#define DM_MAX_ITEM_BYTES ((size_t) 256 << 20)

#endif
