/*
 * Collects keys, and turns them into the bytes of a value.
 */
#ifndef DM_BUILDER_H
#define DM_BUILDER_H

#include "core/keys/distinct.h"
#include "core/value/value.h"

/*
 * Appends the value for the keys in the key list to out, or returns false with a
 * conflict.  The key list may be reordered and lose its repeats, but stays usable.
 * The two types are stored as they are, for the caller to interpret.
 */
extern bool dm_build(dm_key_list *list, const dm_options *options, dm_bytes key_type, dm_bytes payload_type,
					 dm_buffer *out, dm_conflict *conflict);

#endif
