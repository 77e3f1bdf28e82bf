/*
 * Builds the table that headerless.h describes.
 */
#include "core/compact/headerless.h"

bool
dm_headerless_build(dm_placer *placer, const uint64_t *words, uint32_t count, uint8_t *table, uint8_t *salt)
{
	uint64_t mixed[DM_HEADERLESS_MAX_KEYS];

	if (count == 0 || count > DM_HEADERLESS_MAX_KEYS)
		return false;
	for (uint32_t i = 0; i < count; i++)
		mixed[i] = dm_mix(words[i], dm_mixer(DM_HEADERLESS_MIXER));

	dm_partition whole = {.mixed = mixed,
						  .size = count,
						  .partitions = 1,
						  .buckets = dm_headerless_bytes(count) / DM_ENTRY_BYTES};

	return dm_place(placer, whole, table, salt) == DM_PLACED;
}
