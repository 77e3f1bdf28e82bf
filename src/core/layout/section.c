/*
 * Checks on the size and the flags of any section.
 */
#include "core/layout/section.h"

#include <inttypes.h>

void
dm_section_at_least(dm_env *env, dm_bytes section, uint64_t size)
{
	if (section.size < size)
		dm_fail_damaged(env, "The function has %zu bytes, but its layout needs at least %" PRIu64 ".",
						section.size, size);
}

void
dm_section_exactly(dm_env *env, dm_bytes section, uint64_t size)
{
	if (section.size != size)
		dm_fail_damaged(env, "The function has %zu bytes, but its layout needs %" PRIu64 ".", section.size,
						size);
}

bool
dm_section_flag(dm_env *env, const uint8_t *at, const char *name)
{
	if (*at > 1)
		dm_fail_damaged(env, "The flag \"%s\" is %d, not 0 or 1.", name, *at);
	return *at == 1;
}
