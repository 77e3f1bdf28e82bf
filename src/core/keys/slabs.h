/*
 * Deals words out to slabs: arrays of one fixed capacity, each small enough to be
 * worked on within the cache.
 *
 * Many words are dealt in a few passes, each of which fills only some of the
 * slabs, since reading the words again costs less than the page faults of more
 * memory.  The number of passes never reaches the bytes of a value.
 */
#ifndef DM_SLABS_H
#define DM_SLABS_H

#include "core/keys/mixer.h"

#define DM_SLAB_PASS_WORDS (1U << 22)
#define DM_SLAB_MAX_PASSES 4
#define DM_DEAL_WORDS 1024

typedef struct dm_slabs
{
	uint32_t total;	   /* over all passes */
	uint32_t per_pass; /* how many there is memory for */
	uint32_t capacity; /* of each, in words */
	uint32_t first;	   /* of this pass */
	uint32_t count;	   /* in this pass */
	uint64_t *words;
	uint32_t *filled;
	uint16_t *dealt; /* of each DM_DEAL_WORDS words given, how many the passes have taken */
} dm_slabs;

/* How a word finds its slab: it is mixed, and routed to one of the parts. */
typedef struct dm_dealing
{
	uint64_t mixer;
	uint64_t salt;
	uint32_t parts;
	uint32_t part_bits; /* a slab takes 2^part_bits neighbouring parts */
} dm_dealing;

/*
 * For slabs of some thousands of words, an eighth more than the mean is over
 * eight standard deviations.  The room is an odd number of cache lines: slabs
 * fill at the same pace, and with an even number the lines being written would
 * compete for the same sets of the cache.
 */
#define DM_SLAB_CAPACITY(mean) ((((mean) + (mean) / 8) / 8 | 1) * 8 + 16)

static inline dm_slabs
dm_slabs_create(dm_env *env, uint32_t words, uint32_t total, uint32_t capacity)
{
	uint32_t passes =
		words / DM_SLAB_PASS_WORDS < DM_SLAB_MAX_PASSES ? words / DM_SLAB_PASS_WORDS + 1 : DM_SLAB_MAX_PASSES;
	uint32_t per_pass = (total + passes - 1) / passes;

	return (dm_slabs){.total = total,
					  .per_pass = per_pass,
					  .capacity = capacity,
					  .words = dm_alloc(env, (uint64_t) per_pass * capacity, sizeof(uint64_t)),
					  .filled = dm_alloc(env, per_pass, sizeof(uint32_t)),
					  .dealt = dm_alloc_zero(env, words / DM_DEAL_WORDS + 1, sizeof(uint16_t))};
}

static inline void
dm_slabs_free(dm_env *env, const dm_slabs *slabs)
{
	dm_free(env, slabs->dealt);
	dm_free(env, slabs->filled);
	dm_free(env, slabs->words);
}

/* Starts the next pass with empty slabs, or returns false after the last. */
static inline bool
dm_slabs_next_pass(dm_slabs *slabs)
{
	slabs->first += slabs->count;
	slabs->count =
		slabs->total - slabs->first < slabs->per_pass ? slabs->total - slabs->first : slabs->per_pass;
	memset(slabs->filled, 0, slabs->count * sizeof(uint32_t));
	return slabs->count > 0;
}

/* The slab's number within this pass, which is not below slabs->count if it belongs to another. */
DM_INLINE uint64_t
dm_slab_of(const dm_slabs *slabs, dm_dealing dealing, uint64_t mixed)
{
	return (dm_route(mixed, dealing.parts) >> (32 + dealing.part_bits)) - slabs->first;
}

/*
 * Fills the slabs of this pass with mixed words, or returns false if one
 * overflows.  It picks out the pass's own words without a branch, and then
 * deals them.
 */
DM_INLINE bool
dm_deal(dm_env *env, dm_slabs slabs, dm_dealing dealing, const uint64_t *words, uint32_t count)
{
	for (uint32_t from = 0; from < count; from += DM_DEAL_WORDS)
	{
		size_t end = count - from < DM_DEAL_WORDS ? count : from + DM_DEAL_WORDS;
		uint64_t own[DM_DEAL_WORDS];
		size_t own_count = 0;

		/* Words that come in the order of their slabs are used up by the early passes. */
		if (slabs.dealt[from / DM_DEAL_WORDS] == DM_DEAL_WORDS)
			continue;
		for (size_t i = from; i < end; i++)
		{
			uint64_t mixed = dm_mix_salted(words[i], dealing.mixer, dealing.salt);

			own[own_count] = mixed;
			own_count += dm_slab_of(&slabs, dealing, mixed) < slabs.count;
		}
		slabs.dealt[from / DM_DEAL_WORDS] += (uint16_t) own_count;
		for (size_t i = 0; i < own_count; i++)
		{
			size_t slab = (size_t) dm_slab_of(&slabs, dealing, own[i]);
			uint32_t at = slabs.filled[slab]++;

			if (dm_unlikely(at == slabs.capacity))
				return false;
			slabs.words[slab * slabs.capacity + at] = own[i];
		}
		dm_poll(env);
	}
	return true;
}

#endif
