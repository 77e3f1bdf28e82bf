/*
 * An opened value, joined to the SQL types of the keys that will be looked up
 * in it and of the results that are wanted.
 */
#ifndef DETMPHF_READER_H
#define DETMPHF_READER_H

#include "core/value/value.h"
#include "pg/types/codec.h"

typedef struct Reader
{
	dm_env env;
	dm_value value;
	Codec *keys;
	Codec *payloads;
} Reader;

/*
 * Opens bytes that must outlive the reader, which lives in the current memory
 * context.  It is an error if they are not a value, or if a type does not fit
 * the stored one.  Either type may be InvalidOid, if the caller has no use for
 * it.  With checksum this reads every byte; without, it takes constant time.
 */
extern Reader *reader_open(dm_bytes bytes, bool checksum, Oid key_type, Oid key_collation, Oid payload_type);

/* Refuses a function or a spread, which hold no keys. */
extern void reader_require_keys(const Reader *reader);

/* The slot of a key that is not null, or -1.  Sets *found in a dictionary. */
DM_INLINE int64
reader_find(Reader *reader, Datum key, dm_bytes *found)
{
	return dm_value_find(&reader->value, codec_key(reader->keys, key), found);
}

/* A dictionary's payload for a key that is not null; false if the key is absent. */
DM_INLINE bool
reader_get(Reader *reader, Datum key, Datum *payload, bool *is_null)
{
	dm_bytes found = DM_NULL_PAYLOAD;

	if (reader_find(reader, key, &found) < 0)
		return false;
	*payload = codec_decode(reader->payloads, found);
	*is_null = found.data == NULL;
	return true;
}

#endif
