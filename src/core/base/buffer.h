/*
 * The growing byte string into which a value is written.
 */
#ifndef DM_BUFFER_H
#define DM_BUFFER_H

#include "core/base/bytes.h"
#include "core/base/env.h"

/* What a bytea can hold, less room for the tuple that carries it. */
#define DM_MAX_VALUE_BYTES ((uint64_t) 1023 << 20)

/* Starts out zeroed.  Release data with dm_free. */
typedef struct dm_buffer
{
	uint8_t *data;
	size_t size;
	size_t capacity;
} dm_buffer;

/* Fails, naming the limit, if a value could not have this size. */
extern void dm_check_value_size(dm_env *env, uint64_t size);

/* Appends zeroed bytes and returns them.  They move at the next call. */
extern uint8_t *dm_buffer_extend(dm_env *env, dm_buffer *buffer, uint64_t size);
extern void dm_buffer_append(dm_env *env, dm_buffer *buffer, dm_bytes bytes);

#endif
