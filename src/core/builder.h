/*
 * Collects keys, and turns them into the bytes of a value.
 */
#ifndef DM_BUILDER_H
#define DM_BUILDER_H

#include "core/pile.h"
#include "core/value.h"

/* Two different values of one key.  They point into the builder. */
typedef struct dm_conflict
{
	dm_key key;
	dm_bytes values[2];
} dm_conflict;

/*
 * Appends the value for the keys in the pile to out, or returns false with a
 * conflict.  The pile may be reordered and lose its repeats, but stays usable.
 * The two types are stored as they are, for the caller to interpret.
 */
extern bool dm_build(dm_pile *pile, const dm_options *options, dm_bytes key_type, dm_bytes value_type,
					 dm_buffer *out, dm_conflict *conflict);

#endif
