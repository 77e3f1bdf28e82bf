/*
 * Reading a value in place.  docs/internals/format.md specifies its bytes.
 *
 * This folder is the core's public face.  builder.c writes a value: a header, two
 * types, the section of one layout, and for a set or dictionary the records.
 * value.c opens and checks one, and find.c looks keys up in it.
 *
 * Anyone can compute a checksum, so memory safety does not rest on it: opening
 * checks the header, and a lookup checks every offset that it reads.
 */
#ifndef DM_VALUE_H
#define DM_VALUE_H

#include "core/keys/signature.h"
#include "core/value/layouts.h"
#include "core/value/parse_options.h"
#include "core/value/records.h"

#define DM_FORMAT 1
#define DM_MAGIC "DMPH"

/* Where the fields of the header start. */
enum
{
	DM_AT_FORMAT = 4,
	DM_AT_KIND = 5,
	DM_AT_LAYOUT = 6,
	DM_AT_SIGNATURE = 7,
	DM_AT_CHECKSUM = 8,
	DM_AT_SIZE = 16,
	DM_AT_KEYS = 20,
	DM_AT_SIGNATURE_PARAMETER = 24,
	DM_AT_KEY_TYPE_SIZE = 32,
	DM_AT_PAYLOAD_TYPE_SIZE = 34,
	DM_AT_SECTION_SIZE = 36,
	DM_HEADER_BYTES = 40
};

/* Zeros that end a value, so that a word can be loaded from any byte before. */
#define DM_TRAILER_BYTES 8

typedef struct dm_value
{
	dm_env *env;
	dm_bytes bytes;
	dm_kind kind;
	dm_signature signature;
	size_t short_key_limit; /* of that signature */
	dm_bytes key_type;
	dm_bytes payload_type;
	dm_slot_map map;		   /* with no slots if there are no keys, but for a spread */
	const dm_compact *compact; /* the map's state, if that is its layout */
	const dm_tight *tight;	   /* likewise */
	dm_records records;		   /* sets and dictionaries */
} dm_value;

/* Opens in constant time, or fails.  With checksum, it first reads every byte. */
extern void dm_value_open(dm_env *env, dm_value *value, dm_bytes bytes, bool checksum);
extern void dm_value_close(dm_value *value);

/* Checks all that can be checked, or fails as damaged. */
extern void dm_value_verify(const dm_value *value);

/* Writes the checksum that belongs to the other bytes, if they have a header. */
extern void dm_value_seal(uint8_t *data, size_t size);

static inline bool
dm_kind_has_records(dm_kind kind)
{
	return kind == DM_KIND_SET || kind == DM_KIND_DICTIONARY;
}

/* As dm_word_of, with the usual long keys inline. */
DM_INLINE uint64_t
dm_value_word(const dm_value *value, dm_key key)
{
	if (dm_likely(key.bytes.size < value->short_key_limit))
		return dm_sign_short(key.bytes);
	return dm_word_of(value->signature, key);
}

/* Whether the slot holds the key.  Sets *payload to the slot's payload either way. */
DM_INLINE bool
dm_value_holds(const dm_value *value, uint64_t slot, dm_key key, dm_bytes *payload)
{
	DM_ASSERT(dm_kind_has_records(value->kind) && slot < value->map.slots);

	dm_bytes stored;

	dm_records_read(value->env, &value->records, slot, &stored, payload);
	if (value->signature.method == DM_SIGNATURE_NONE)
		return dm_records_word(&value->records, stored) == key.word;
	return dm_bytes_equal(stored, key.bytes);
}

/*
 * What dm_value_find does, out of line.  The key comes in parts, which travel in
 * registers: copying it through the stack stalls until earlier lookups are done.
 */
extern int64_t dm_value_find_in_any_layout(const dm_value *value, uint64_t word, dm_bytes bytes,
										   dm_bytes *payload);

/*
 * The key's slot, or -1 if the value is empty or knows the key to be absent.
 * In a dictionary, also sets *payload to the key's payload.
 */
DM_INLINE int64_t
dm_value_find(const dm_value *value, dm_key key, dm_bytes *payload)
{
	if (dm_unlikely(value->compact == NULL && value->tight == NULL))
		return dm_value_find_in_any_layout(value, key.word, key.bytes, payload);

	uint64_t word = dm_value_word(value, key);
	uint64_t slot =
		value->compact != NULL ? dm_compact_slot(value->compact, word) : dm_tight_slot(value->tight, word);

	return value->kind == DM_KIND_FUNCTION || dm_value_holds(value, slot, key, payload) ? (int64_t) slot : -1;
}

/* The slots of many keys, as dm_value_find gives them. */
extern void dm_value_find_many(const dm_value *value, dm_keys keys, size_t count, int64_t *slots);

/* The record in a slot of a set or dictionary; false if the slot is empty. */
extern bool dm_value_record(const dm_value *value, uint64_t slot, dm_key *key, dm_bytes *payload);

#endif
