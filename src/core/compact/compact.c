/*
 * The compact layout's row in the table: opening, checking and describing.
 */
#include "core/compact/compact.h"

#include <inttypes.h>

dm_compact
dm_compact_read(dm_env *env, uint32_t keys, dm_bytes section)
{
	if (section.size < DM_COMPACT_HEADER_BYTES)
		dm_fail_damaged(env, "Its compact section has only %zu bytes.", section.size);

	uint32_t partitions = dm_load32(section.data + DM_COMPACT_AT_PARTITIONS);
	uint32_t buckets = dm_load16(section.data + DM_COMPACT_AT_BUCKETS);
	uint32_t mixer = dm_load16(section.data + DM_COMPACT_AT_MIXER);

	if (partitions == 0 || buckets == 0 || buckets > DM_PARTITION_MAX_BUCKETS || mixer >= DM_MIXERS ||
		section.size != dm_compact_section_bytes(partitions, buckets))
		dm_fail_damaged(env,
						"Its compact section of %zu bytes claims %" PRIu32 " partitions of %" PRIu32
						" buckets under mixer %" PRIu32 ".",
						section.size, partitions, buckets, mixer);

	return (dm_compact){
		.mixer = dm_mixer(mixer),
		.bucket_scale = dm_bucket_scale(buckets),
		.partition_table = section.data + DM_COMPACT_HEADER_BYTES,
		.entries = section.data + DM_COMPACT_HEADER_BYTES + (size_t) DM_PARTITION_BYTES * partitions,
		.partitions = partitions,
		.buckets = buckets,
		.last_slot = keys - 1,
		.mixer_number = mixer,
		.cpu = env->cpu,
	};
}

static void
compact_open(dm_env *env, dm_slot_map *map, dm_bytes section)
{
	dm_compact compact = dm_compact_read(env, map->keys, section);

	map->slots = map->keys;
	map->state = memcpy(dm_alloc(env, 1, sizeof(compact)), &compact, sizeof(compact));
}

static uint64_t
compact_slot(const dm_slot_map *map, uint64_t word)
{
	return dm_compact_slot(map->state, word);
}

/* The partitions must tile the slots. */
static void
compact_verify(dm_env *env, const dm_slot_map *map)
{
	const dm_compact *compact = map->state;
	uint64_t offset = 0;

	for (uint32_t number = 0; number < compact->partitions; number++)
	{
		const uint8_t *row = compact->partition_table + (size_t) DM_PARTITION_BYTES * number;

		if (dm_load32(row + DM_PARTITION_AT_OFFSET) != offset)
			dm_fail_damaged(env, "Partition %" PRIu32 " does not start where the one before it ends.",
							number);
		offset += dm_stride_size(dm_load64(row + DM_PARTITION_AT_STRIDE));
		dm_poll_at(env, number);
	}
	if (offset != map->keys)
		dm_fail_damaged(env, "Its partitions have %" PRIu64 " slots for %" PRIu32 " keys.", offset,
						map->keys);
}

static void
compact_describe(const dm_slot_map *map, dm_description *description)
{
	const dm_compact *compact = map->state;

	description->dependent_loads = 1;
	dm_describe(description, "partitions", "%" PRIu32, compact->partitions);
	dm_describe(description, "buckets", "%" PRIu64, (uint64_t) compact->partitions * compact->buckets);
	dm_describe(description, "mixer", "%" PRIu32, compact->mixer_number);
}

const dm_layout dm_layout_compact = {
	.name = "compact",
	.id = DM_LAYOUT_COMPACT,
	.try_unsorted = dm_compact_try_unsorted,
	.build = dm_compact_build,
	.open = compact_open,
	.slot = compact_slot,
	.slot_many = dm_compact_slot_many,
	.verify = compact_verify,
	.describe = compact_describe,
};
