/*
 * Collects datums and builds a value from them: what every builder shares.
 */
#ifndef DETMPHF_COLLECTOR_H
#define DETMPHF_COLLECTOR_H

#include "utils/array.h"

#include "core/value/builder.h"
#include "pg/types/codec.h"

typedef struct Collector
{
	dm_env env; /* limited by detmphf.build_memory_limit */
	dm_options options;
	dm_key_list list;
	Codec *keys;
	Codec *payloads; /* dictionaries only */
} Collector;

/*
 * Lives in the current memory context.  Options may be NULL; bins is for a
 * spread, and payload_type for a dictionary.  For a composite key, key_type may
 * be RECORDOID, with each key a datum of a blessed row type.
 */
extern Collector *collector_create(dm_kind kind, const text *options, uint64 bins, Oid key_type,
								   Oid key_collation, Oid payload_type);

/* The same, around codecs that the caller made.  Payloads is NULL but for a dictionary. */
extern Collector *collector_create_with_codecs(dm_kind kind, const text *options, uint64 bins, Codec *keys,
											   Codec *payloads);

/* The text may be NULL, for the defaults. */
extern void collector_parse_options(dm_env *env, dm_options *parsed, dm_kind kind, uint64 bins,
									const text *options);

/* Adds a key that is not null.  May leak into the current memory context. */
extern void collector_add(Collector *collector, Datum key, Datum payload, bool payload_is_null);

/* Adds the elements of an array.  Payloads is NULL but for a dictionary. */
extern void collector_add_arrays(Collector *collector, ArrayType *keys, ArrayType *payloads);

/* Builds the value in the current memory context.  More keys may follow. */
extern bytea *collector_finish(Collector *collector);

#endif
