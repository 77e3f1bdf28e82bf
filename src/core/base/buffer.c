/*
 * The growing byte string into which a value is written.
 */
#include "core/base/buffer.h"

#include <inttypes.h>

/* A value is written in a few large steps, so growth need not be geometric. */
#define SPARE_BYTES 256

void
dm_check_value_size(dm_env *env, uint64_t size)
{
	if (size > DM_MAX_VALUE_BYTES)
		dm_fail(env, DM_ERROR_LIMIT, "detmphf value would exceed the size limit of a bytea",
				"Split the keys over several values, or use a detmphf index.",
				"It needs at least %" PRIu64 " bytes, and the limit is %" PRIu64 " bytes.", size,
				DM_MAX_VALUE_BYTES);
}

uint8_t *
dm_buffer_extend(dm_env *env, dm_buffer *buffer, uint64_t size)
{
	dm_check_value_size(env, size);
	dm_check_value_size(env, buffer->size + size);

	size_t end = buffer->size + (size_t) size;

	if (end > buffer->capacity || buffer->data == NULL)
	{
		buffer->data = dm_realloc(env, buffer->data, end + SPARE_BYTES, 1);
		buffer->capacity = end + SPARE_BYTES;
	}

	uint8_t *added = buffer->data + buffer->size;

	dm_zero(env, added, (size_t) size);
	buffer->size = end;
	return added;
}

void
dm_buffer_append(dm_env *env, dm_buffer *buffer, dm_bytes bytes)
{
	if (bytes.size > 0)
		memcpy(dm_buffer_extend(env, buffer, bytes.size), bytes.data, bytes.size);
}
