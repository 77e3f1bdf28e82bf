/*
 * Reading a value in place.  docs/format.md specifies its bytes.
 *
 * Anyone can compute a checksum, so memory safety does not rest on it: opening
 * checks the header, and a lookup checks every offset that it reads.
 */
#ifndef DM_VALUE_H
#define DM_VALUE_H

#include "core/layout.h"
#include "core/records.h"
#include "core/signature.h"

#define DM_FORMAT 1
#define DM_HEADER_BYTES 40

typedef struct dm_value
{
	dm_env *env;
	dm_bytes bytes;
	dm_kind kind;
	dm_signature signature;
	dm_bytes key_type;
	dm_bytes value_type;
	dm_function function; /* with no slots if there are no keys, but for a spread */
	dm_records records;	  /* sets and dictionaries */
} dm_value;

/* Opens in constant time, or fails.  With checksum, it first reads every byte. */
extern void dm_value_open(dm_env *env, dm_value *value, dm_bytes bytes, bool checksum);
extern void dm_value_close(dm_value *value);

/* Checks all that can be checked, or fails as damaged. */
extern void dm_value_verify(const dm_value *value);

/* Writes the checksum that belongs to the other bytes, if they have a header. */
extern void dm_value_seal(uint8_t *data, size_t size);

/*
 * The key's slot, or -1 if the value is empty or knows the key to be absent.
 * In a dictionary, also sets *found to the key's value.
 */
extern int64_t dm_value_find(const dm_value *value, dm_key key, dm_bytes *found);

/* The slots of many keys, as dm_value_find gives them. */
extern void dm_value_find_many(const dm_value *value, const dm_key *keys, size_t count, int64_t *slots);

/* The record in a slot of a set or dictionary; false if the slot is empty. */
extern bool dm_value_record(const dm_value *value, uint64_t slot, dm_key *key, dm_bytes *found);

#endif
