/*
 * Builds the compact layout: sizes it, deals the words out to partitions, and
 * has each partition placed.
 *
 * Every limit on the search is a count, of mixers, salts, seeds and keys in a
 * partition, so the work before falling back to displace is linear in the
 * number of keys.
 */
#include "core/compact.h"

#include "core/placer.h"

#define PARTITION_KEYS 8192
#define KEYS_PER_100_BUCKETS 715

typedef struct plan
{
	uint32_t partitions;
	uint32_t buckets;  /* in each partition */
	uint32_t capacity; /* a partition with more keys fails the mixer */
} plan;

static plan
plan_for(uint32_t count)
{
	uint32_t partitions = (count - 1) / PARTITION_KEYS + 1;
	uint32_t mean = (count + partitions - 1) / partitions;

	/* A small partition has fewer displacements to offer, so needs more buckets. */
	uint32_t spare = count / 3 + 2 < 32 ? count / 3 + 2 : 32;
	uint64_t buckets = (uint64_t) count * 100 / KEYS_PER_100_BUCKETS + spare;

	/* Eight standard deviations; an odd number of cache lines spreads the sets. */
	uint32_t capacity = ((mean + mean / 8) / 8 | 1) * 8 + 16;

	return (plan){partitions, (uint32_t) ((buckets + partitions - 1) / partitions), capacity};
}

/* Fills the slabs, one for each partition, and leaves where each one ends. */
static bool
deal_words(dm_env *env, const uint64_t *words, uint32_t count, uint64_t mixer, plan sizes, uint64_t *slabs,
		   uint32_t *filled)
{
	memset(filled, 0, sizes.partitions * sizeof(uint32_t));
	for (uint32_t i = 0; i < count; i++)
	{
		uint64_t mixed = dm_mix(words[i], mixer);
		size_t number = (size_t) (dm_route(mixed, sizes.partitions) >> 32);
		uint32_t at = filled[number]++;

		if (dm_unlikely(at == sizes.capacity))
			return false;
		slabs[number * sizes.capacity + at] = mixed;
		dm_poll_at(env, i);
	}
	return true;
}

static dm_placement
place_partitions(dm_env *env, plan sizes, const uint64_t *slabs, const uint32_t *filled,
				 uint8_t *partition_table)
{
	dm_placer *placer = dm_placer_create(env);
	uint8_t *entries = partition_table + (size_t) DM_PARTITION_BYTES * sizes.partitions;
	dm_partition partition = {.partitions = sizes.partitions, .buckets = sizes.buckets};
	dm_placement outcome = DM_PLACED;
	uint32_t offset = 0;

	for (size_t number = 0; outcome == DM_PLACED && number < sizes.partitions; number++)
	{
		uint8_t *record = partition_table + DM_PARTITION_BYTES * number;
		uint8_t salt = 0;

		partition.mixed = slabs + number * sizes.capacity;
		partition.size = filled[number];
		outcome = dm_place(placer, partition, entries + DM_ENTRY_BYTES * number * sizes.buckets, &salt);
		dm_store64(record, dm_stride(partition.size, salt));
		dm_store32(record + DM_AT_OFFSET, offset);
		offset += partition.size;
		dm_poll(env);
	}
	dm_free(env, placer);
	return outcome;
}

static dm_placement
try_mixer(dm_env *env, const uint64_t *words, uint32_t count, uint32_t mixer, dm_buffer *out)
{
	plan sizes = plan_for(count);
	size_t start = out->size;
	uint8_t *section = dm_buffer_extend(env, out, dm_compact_section_bytes(sizes.partitions, sizes.buckets));
	uint64_t *slabs = dm_alloc(env, (uint64_t) sizes.partitions * sizes.capacity, sizeof(uint64_t));
	uint32_t *filled = dm_alloc(env, sizes.partitions, sizeof(uint32_t));

	dm_store32(section, sizes.partitions);
	dm_store16(section + 4, (uint16_t) sizes.buckets);
	dm_store16(section + 6, (uint16_t) mixer);

	dm_placement outcome =
		deal_words(env, words, count, dm_mixer(mixer), sizes, slabs, filled)
			? place_partitions(env, sizes, slabs, filled, section + DM_COMPACT_HEADER_BYTES)
			: DM_STUCK;

	dm_free(env, filled);
	dm_free(env, slabs);
	if (outcome != DM_PLACED)
		out->size = start;
	return outcome;
}

/*
 * Regular words fail without a mixer, most often by overfilling a partition at
 * once.  A lone partition would find that out only by a search.
 */
static uint32_t
first_mixer(uint32_t count)
{
	return plan_for(count).partitions > 1 ? 0 : 1;
}

/* A repeat cannot be placed, so success proves that count was the right size. */
bool
dm_compact_try_unsorted(dm_env *env, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	dm_placement outcome = DM_STUCK;

	for (uint32_t mixer = first_mixer(count); outcome == DM_STUCK && mixer <= 1; mixer++)
		outcome = try_mixer(env, words, count, mixer, out);
	return outcome == DM_PLACED;
}

const dm_layout *
dm_compact_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count,
				 dm_buffer *out)
{
	for (uint32_t mixer = first_mixer(count); mixer < DM_MIXERS; mixer++)
		if (try_mixer(env, words, count, mixer, out) == DM_PLACED)
			return &dm_layout_compact;
	return dm_layout_displace.build(env, options, words, count, out);
}
