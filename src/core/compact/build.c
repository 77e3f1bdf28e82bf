/*
 * Builds the compact layout: sizes it, deals the words out to partitions, and
 * has each partition placed.
 *
 * Every limit on the search is a count, of mixers, salts, seeds and keys in a
 * partition, so the work before falling back to displace is linear in the
 * number of keys.
 */
#include "core/compact/compact.h"

#include "core/compact/placer.h"

#define PARTITION_KEYS 8192
#define KEYS_PER_100_BUCKETS 715

/* Reading the words again costs less than the page faults of more slabs.  These do not reach the bytes. */
#define PASS_KEYS (1U << 22)
#define MAX_PASSES 4
#define DEAL_WORDS 1024

typedef struct plan
{
	uint32_t partitions;
	uint32_t buckets;  /* in each partition */
	uint32_t capacity; /* a partition with more keys fails the mixer */
} plan;

static plan
plan_for(uint32_t count)
{
	DM_ASSERT(count > 0);

	uint32_t partitions = (count - 1) / PARTITION_KEYS + 1;
	uint32_t mean = (count + partitions - 1) / partitions;

	/* A small partition has fewer displacements to offer, so needs more buckets. */
	uint32_t spare = count / 3 + 2 < 32 ? count / 3 + 2 : 32;
	uint64_t buckets = (uint64_t) count * 100 / KEYS_PER_100_BUCKETS + spare;

	/*
	 * An eighth more than the mean is eight standard deviations.  The room is an
	 * odd number of cache lines: slabs fill at the same pace, and with an even
	 * number the lines being written would compete for the same sets of the cache.
	 */
	uint32_t capacity = ((mean + mean / 8) / 8 | 1) * 8 + 16;

	return (plan){partitions, (uint32_t) ((buckets + partitions - 1) / partitions), capacity};
}

/* The partitions that are dealt and placed together, each in a slab. */
typedef struct pass
{
	uint32_t first;
	uint32_t partitions;
	uint32_t offset; /* of the next partition to be placed */
	uint64_t *slabs;
	uint32_t *filled;
} pass;

/* Picks out the pass's own words without a branch, and then deals them. */
static bool
deal_words(dm_env *env, const uint64_t *words, uint32_t count, uint64_t mixer, plan sizes, pass part)
{
	memset(part.filled, 0, part.partitions * sizeof(uint32_t));
	for (uint32_t from = 0; from < count; from += DEAL_WORDS)
	{
		uint32_t end = count - from < DEAL_WORDS ? count : from + DEAL_WORDS;
		uint64_t own[DEAL_WORDS];
		size_t own_count = 0;

		for (uint32_t i = from; i < end; i++)
		{
			uint64_t mixed = dm_mix(words[i], mixer);

			own[own_count] = mixed;
			own_count += (dm_route(mixed, sizes.partitions) >> 32) - part.first < part.partitions;
		}
		for (size_t i = 0; i < own_count; i++)
		{
			size_t slab = (size_t) (dm_route(own[i], sizes.partitions) >> 32) - part.first;
			uint32_t at = part.filled[slab]++;

			if (dm_unlikely(at == sizes.capacity))
				return false;
			part.slabs[slab * sizes.capacity + at] = own[i];
		}
		dm_poll(env);
	}
	return true;
}

static dm_placement
place_partitions(dm_env *env, plan sizes, pass *part, uint8_t *partition_table)
{
	dm_placer *placer = dm_placer_create(env);
	uint8_t *entries = partition_table + (size_t) DM_PARTITION_BYTES * sizes.partitions;
	dm_partition partition = {.partitions = sizes.partitions, .buckets = sizes.buckets};
	dm_placement outcome = DM_PLACED;

	for (size_t slab = 0; outcome == DM_PLACED && slab < part->partitions; slab++)
	{
		size_t number = part->first + slab;
		uint8_t *row = partition_table + DM_PARTITION_BYTES * number;
		uint8_t salt = 0;

		partition.mixed = part->slabs + slab * sizes.capacity;
		partition.size = part->filled[slab];
		outcome = dm_place(placer, partition, entries + DM_ENTRY_BYTES * number * sizes.buckets, &salt);
		dm_store64(row + DM_PARTITION_AT_STRIDE, dm_stride(partition.size, salt));
		dm_store32(row + DM_PARTITION_AT_OFFSET, part->offset);
		part->offset += partition.size;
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
	uint32_t passes = count / PASS_KEYS < MAX_PASSES ? count / PASS_KEYS + 1 : MAX_PASSES;
	uint32_t slabs = (sizes.partitions + passes - 1) / passes;
	pass part = {.slabs = dm_alloc(env, (uint64_t) slabs * sizes.capacity, sizeof(uint64_t)),
				 .filled = dm_alloc(env, slabs, sizeof(uint32_t))};
	dm_placement outcome = DM_PLACED;

	dm_store32(section + DM_COMPACT_AT_PARTITIONS, sizes.partitions);
	dm_store16(section + DM_COMPACT_AT_BUCKETS, (uint16_t) sizes.buckets);
	dm_store16(section + DM_COMPACT_AT_MIXER, (uint16_t) mixer);
	for (; outcome == DM_PLACED && part.first < sizes.partitions; part.first += slabs)
	{
		part.partitions = sizes.partitions - part.first < slabs ? sizes.partitions - part.first : slabs;
		outcome = deal_words(env, words, count, dm_mixer(mixer), sizes, part)
					  ? place_partitions(env, sizes, &part, section + DM_COMPACT_HEADER_BYTES)
					  : DM_STUCK;
	}
	dm_free(env, part.filled);
	dm_free(env, part.slabs);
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
