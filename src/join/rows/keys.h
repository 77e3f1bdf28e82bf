/*
 * Computing a row's keys, and keeping them.  A kept key takes 64 bits: its word,
 * or for a long key the address of a 32-bit length and that many bytes.
 */
#ifndef DETMPHF_JOIN_KEYS_H
#define DETMPHF_JOIN_KEYS_H

#include "executor/executor.h"

#include "index/form.h"
#include "join/rows/row.h"

typedef struct KeySource
{
	ExprState *expression; /* or NULL, for the child's column at in_child */
	int32 in_child;
	const KeyType *type;
} KeySource;

/* How one side of a join gives the keys. */
typedef struct Keys
{
	KeySource *sources;
	int32 count;
	int32 attributes; /* how many must be extracted from the child's row */

	/* If there is one key, a column whose word is its value as an integer: its unused bits.  Otherwise -1. */
	int32 integer_bits;
} Keys;

/* The expressions refer to the join's scan tuple, in which the child's columns start at first_column. */
extern void keys_init(Keys *keys, const List *expressions, const List *types, int32 first_column,
					  PlanState *join);

/*
 * For a row whose attributes are extracted.  False if a key is null, so that nothing can
 * match.  The bytes of the values last as long as the row and the context's memory do.
 */
extern bool keys_compute(const Keys *keys, TupleTableSlot *row, ExprContext *context, uint64 *word,
						 dm_key *values);

/* Whether a key's word is its datum as a signed integer. */
extern bool key_is_integer(const KeyType *type);

/* Of 64, in an integer of this many bytes. */
static inline uint32
unused_bits(int16 length)
{
	return 64 - BITS_PER_BYTE * length;
}

static inline int64
sign_extend(uint64 bits, uint32 unused)
{
	return (int64) (bits << unused) >> unused;
}

/* The quick way, if integer_bits is not -1. */
static inline uint64
keys_integer_word(int32 integer_bits, Datum value)
{
	return word_add_column(0, (uint64) sign_extend(value, (uint32) integer_bits));
}

static inline bool
key_is_long(const Shape *shape, int32 key)
{
	return shape->long_keys >> key & 1;
}

/* What keys_keep needs for the bytes of long keys. */
static inline Size
keys_kept_size(const Shape *shape, const dm_key *values)
{
	Size size = 0;

	for (int32 i = 0; i < shape->key_count; i++)
		if (key_is_long(shape, i))
			size += sizeof(uint32) + values[i].bytes.size;
	return size;
}

static inline void
keys_keep(const Shape *shape, const dm_key *values, uint64 *kept, char *bytes)
{
	for (int32 i = 0; i < shape->key_count; i++)
	{
		kept[i] = values[i].word;
		if (!key_is_long(shape, i))
			continue;
		kept[i] = (uintptr_t) bytes;
		dm_store32((uint8 *) bytes, (uint32) values[i].bytes.size);
		memcpy(bytes + sizeof(uint32), values[i].bytes.data, values[i].bytes.size);
		bytes += sizeof(uint32) + values[i].bytes.size;
	}
}

static inline dm_key
kept_key(const Shape *shape, const uint64 *kept, int32 key)
{
	const uint8 *bytes = (const uint8 *) (uintptr_t) kept[key];

	if (key_is_long(shape, key))
		return (dm_key){0, {bytes + sizeof(uint32), dm_load32(bytes)}};
	return (dm_key){kept[key], {NULL, 0}};
}

static inline bool
kept_key_equals(const Shape *shape, const uint64 *kept, int32 key, dm_key value)
{
	return key_is_long(shape, key) ? dm_bytes_equal(kept_key(shape, kept, key).bytes, value.bytes)
								   : kept[key] == value.word;
}

/* For two rows with the same word. */
static inline bool
kept_keys_equal(const Shape *shape, const uint64 *a, const uint64 *b)
{
	for (int32 i = 0; !shape->word_is_key && i < shape->key_count; i++)
		if (!kept_key_equals(shape, a, i, kept_key(shape, b, i)))
			return false;
	return true;
}

#endif
