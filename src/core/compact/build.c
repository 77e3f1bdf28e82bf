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
#include "core/keys/slabs.h"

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
	DM_ASSERT(count > 0);

	uint32_t partitions = (count - 1) / PARTITION_KEYS + 1;
	uint32_t mean = (count + partitions - 1) / partitions;

	/* A small partition has fewer displacements to offer, so needs more buckets. */
	uint32_t spare = count / 3 + 2 < 32 ? count / 3 + 2 : 32;
	uint64_t buckets = (uint64_t) count * 100 / KEYS_PER_100_BUCKETS + spare;

	return (plan){partitions, (uint32_t) ((buckets + partitions - 1) / partitions), DM_SLAB_CAPACITY(mean)};
}

/* Places the partitions of one pass, whose slots start at *offset. */
static dm_placement
place_partitions(dm_env *env, dm_placer *placer, plan sizes, const dm_slabs *slabs, uint32_t *offset,
				 uint8_t *partition_table)
{
	uint8_t *entries = partition_table + (size_t) DM_PARTITION_BYTES * sizes.partitions;
	dm_partition partition = {.partitions = sizes.partitions, .buckets = sizes.buckets};
	dm_placement outcome = DM_PLACED;

	for (size_t slab = 0; outcome == DM_PLACED && slab < slabs->count; slab++)
	{
		size_t number = slabs->first + slab;
		uint8_t *row = partition_table + DM_PARTITION_BYTES * number;
		uint8_t salt = 0;

		partition.mixed = slabs->words + slab * slabs->capacity;
		partition.size = slabs->filled[slab];
		outcome = dm_place(placer, partition, entries + DM_ENTRY_BYTES * number * sizes.buckets, &salt);
		dm_store64(row + DM_PARTITION_AT_STRIDE, dm_stride(partition.size, salt));
		dm_store32(row + DM_PARTITION_AT_OFFSET, *offset);
		*offset += partition.size;
		dm_poll(env);
	}
	return outcome;
}

/*
 * Appends a whole section if this mixer places every word, and otherwise leaves the
 * buffer's size as it was.
 */
static dm_placement
try_mixer(dm_env *env, dm_unsorted input, uint32_t mixer, dm_buffer *out)
{
	plan sizes = plan_for(input.count);
	size_t start = out->size;
	uint8_t *section = dm_buffer_extend(env, out, dm_compact_section_bytes(sizes.partitions, sizes.buckets));
	dm_dealing dealing = {.mixer = dm_mixer(mixer), .parts = sizes.partitions};
	dm_slabs slabs = dm_slabs_create(env, input, dealing, sizes.capacity);
	dm_placer *placer = dm_placer_create(env);
	uint32_t offset = 0;
	dm_placement outcome = DM_PLACED;

	dm_store32(section + DM_COMPACT_AT_PARTITIONS, sizes.partitions);
	dm_store16(section + DM_COMPACT_AT_BUCKETS, (uint16_t) sizes.buckets);
	dm_store16(section + DM_COMPACT_AT_MIXER, (uint16_t) mixer);
	while (outcome == DM_PLACED && dm_slabs_next_pass(&slabs))
		outcome = dm_deal(env, slabs, dealing, input) ? place_partitions(env, placer, sizes, &slabs, &offset,
																		 section + DM_COMPACT_HEADER_BYTES)
													  : DM_STUCK;
	dm_free(env, placer);
	dm_slabs_free(env, &slabs);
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
dm_compact_try_unsorted(dm_env *env, dm_unsorted input, dm_buffer *out)
{
	dm_placement outcome = DM_STUCK;

	for (uint32_t mixer = first_mixer(input.count); outcome == DM_STUCK && mixer <= 1; mixer++)
		outcome = try_mixer(env, input, mixer, out);
	return outcome == DM_PLACED;
}

const dm_layout *
dm_compact_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count,
				 dm_buffer *out)
{
	for (uint32_t mixer = first_mixer(count); mixer < DM_MIXERS; mixer++)
		if (try_mixer(env, (dm_unsorted){.words = words, .count = count}, mixer, out) == DM_PLACED)
			return &dm_layout_compact;
	return dm_layout_displace.build(env, options, words, count, out);
}
