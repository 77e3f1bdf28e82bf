/*
 * The tight layout's row in the table: opening, checking and describing, and the
 * lookup of a bumped key.
 */
#include "core/tight/tight.h"

#include <inttypes.h>

#include "core/layout/section.h"

/* The seed, the entry that gives a rank, the sample of the holes, and their bitmap. */
#define BUMPED_LOADS 4

static void
tight_open(dm_env *env, dm_slot_map *map, dm_bytes section)
{
	/* With no buckets, every word reads this, so that a lookup needs no other test. */
	static const uint8_t all_bumped = DM_BUMPED_SEED;

	dm_section_at_least(env, section, DM_TIGHT_HEADER_BYTES);

	uint32_t bumped = dm_load32(section.data + DM_TIGHT_AT_BUMPED);
	dm_tight tight = {
		.mixer = dm_load64(section.data + DM_TIGHT_AT_MIXER),
		.salt = dm_load64(section.data + DM_TIGHT_AT_SALT),
		.buckets = dm_tight_buckets(map->keys),
		.seeds = &all_bumped,
		.ranks.cpu = env->cpu,
	};
	bool has_holes = tight.buckets > 0 && bumped > 0;

	if (tight.buckets > 0 ? bumped > map->keys : bumped != map->keys)
		dm_fail_damaged(env, "It claims that %" PRIu32 " of its %" PRIu32 " keys are bumped.", bumped,
						map->keys);

	uint64_t holes_at = DM_TIGHT_HEADER_BYTES + tight.buckets;
	uint64_t ranks_at = holes_at + (has_holes ? dm_holes_bytes(bumped, map->keys) : 0);

	dm_section_at_least(env, section, ranks_at);
	if (tight.buckets > 0)
		tight.seeds = section.data + DM_TIGHT_HEADER_BYTES;
	if (has_holes)
		tight.holes = dm_holes_open(section.data + holes_at, bumped, map->keys, env->cpu);
	if (bumped > 0)
		tight.ranks = dm_compact_read(env, bumped,
									  (dm_bytes){section.data + ranks_at, section.size - (size_t) ranks_at});
	else
		dm_section_exactly(env, section, ranks_at);
	map->slots = map->keys;
	map->state = memcpy(dm_alloc(env, 1, sizeof(tight)), &tight, sizeof(tight));
}

uint64_t
dm_tight_bumped_slot(const dm_tight *tight, uint64_t mixed)
{
	/* A bucket without keys has the bumped seed too, so other words come here even then. */
	if (dm_unlikely(tight->ranks.partitions == 0))
		return 0;

	uint64_t rank = dm_compact_slot(&tight->ranks, dm_bumped_word(mixed, tight->salt));

	return tight->holes.count > 0 ? dm_hole(&tight->holes, rank) : rank;
}

static uint64_t
tight_slot(const dm_slot_map *map, uint64_t word)
{
	return dm_tight_slot(map->state, word);
}

static void
tight_verify(dm_env *env, const dm_slot_map *map)
{
	dm_tight *tight = map->state;
	dm_slot_map ranks = dm_tight_ranks(tight);

	if (ranks.keys > 0)
		ranks.layout->verify(env, &ranks);
	for (uint32_t rank = 1; rank < tight->holes.count; rank++)
	{
		if (dm_hole(&tight->holes, rank) <= dm_hole(&tight->holes, rank - 1))
			dm_fail_damaged(env, "Hole %" PRIu32 " does not come after the one before it.", rank);
		dm_poll_at(env, rank);
	}
}

static void
tight_describe(const dm_slot_map *map, dm_description *description)
{
	dm_tight *tight = map->state;

	description->dependent_loads = tight->holes.count > 0 ? BUMPED_LOADS : 1;
	dm_describe(description, "buckets", "%" PRIu64, tight->buckets);
	dm_describe(description, "bumped_keys", "%" PRIu32, dm_tight_ranks(tight).keys);
	dm_describe(description, "mixer", "%" PRIu64, tight->mixer);
	dm_describe(description, "salt", "%" PRIu64, tight->salt);
}

const dm_layout dm_layout_tight = {
	.name = "tight",
	.id = DM_LAYOUT_TIGHT,
	.try_unsorted = dm_tight_try_unsorted,
	.build = dm_tight_build,
	.open = tight_open,
	.slot = tight_slot,
	.slot_many = dm_tight_slot_many,
	.verify = tight_verify,
	.describe = tight_describe,
};
