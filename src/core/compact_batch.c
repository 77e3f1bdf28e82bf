/*
 * Lookups of many words at once in the compact layout.
 */
#include "core/compact.h"

void
dm_compact_slot_many(const dm_function *function, const uint64_t *words, size_t count, uint64_t *slots)
{
	const dm_compact compact = *(const dm_compact *) function->state;

	for (size_t i = 0; i < count; i++)
		slots[i] = dm_compact_slot(&compact, words[i]);
}
