/*
 * Deals words out to slabs: arrays of one fixed capacity, each small enough to be
 * worked on within the cache.
 *
 * Many words are dealt in a few passes, each of which fills only some of the
 * slabs, since reading the words again costs less than the page faults of more
 * memory.  Words that are already grouped by their route need no dealing, and
 * are picked out for one slab a pass.  The passes never reach the bytes of a value.
 */
#ifndef DM_SLABS_H
#define DM_SLABS_H

#include "core/base/prefetch.h"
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
} dm_slabs;

/* Words in any order, and what is known of it. */
typedef struct dm_unsorted
{
	const uint64_t *words;
	uint32_t count;

	/* Group g, from begins[g] to begins[g + 1], has the words that this mixer routes to part g. */
	uint32_t groups; /* or 0 */
	uint64_t mixer;
	uint32_t *begins;
} dm_unsorted;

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

static inline bool
dm_groups_suit(dm_unsorted input, dm_dealing dealing)
{
	return input.groups > 0 && input.mixer == dealing.mixer && dealing.salt == 0;
}

/* A word for each place in the slabs, and some more that may be written in excess. */
static inline uint64_t *
dm_slab_words_create(dm_env *env, const dm_slabs *slabs)
{
	return dm_alloc(env, (uint64_t) slabs->per_pass * slabs->capacity + DM_DEAL_WORDS, sizeof(uint64_t));
}

static inline dm_slabs
dm_slabs_create(dm_env *env, dm_unsorted input, dm_dealing dealing, uint32_t capacity)
{
	uint32_t total = ((dealing.parts - 1) >> dealing.part_bits) + 1;
	uint32_t wanted = input.count / DM_SLAB_PASS_WORDS + 1;
	uint32_t passes = wanted < DM_SLAB_MAX_PASSES ? wanted : DM_SLAB_MAX_PASSES;
	uint32_t per_pass = dm_groups_suit(input, dealing) ? 1 : (total + passes - 1) / passes;
	dm_slabs slabs = {.total = total, .per_pass = per_pass, .capacity = capacity};

	slabs.words = dm_slab_words_create(env, &slabs);
	slabs.filled = dm_alloc(env, per_pass, sizeof(uint32_t));
	return slabs;
}

static inline void
dm_slabs_free(dm_env *env, const dm_slabs *slabs)
{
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

/* The low halves of the mixed words of one pass.  Testing for those is cheaper than routing. */
typedef struct dm_span
{
	uint32_t first;
	uint32_t last; /* less the first */
} dm_span;

/* The least low half that is routed to this slab or a later one. */
static inline uint64_t
dm_slab_start(dm_dealing dealing, uint32_t slab)
{
	uint64_t part = (uint64_t) slab << dealing.part_bits;

	return part < dealing.parts ? ((part << 32) + dealing.parts - 1) / dealing.parts : UINT64_C(1) << 32;
}

static inline dm_span
dm_pass_span(const dm_slabs *slabs, dm_dealing dealing)
{
	uint64_t first = dm_slab_start(dealing, slabs->first);

	return (dm_span){(uint32_t) first,
					 (uint32_t) (dm_slab_start(dealing, slabs->first + slabs->count) - 1 - first)};
}

DM_INLINE bool
dm_span_has(dm_span span, uint64_t mixed)
{
	return (uint32_t) mixed - span.first <= span.last;
}

/* The CPU does not follow hundreds of slabs by itself, so this asks for the line that each fills next. */
DM_INLINE void
dm_slab_put(uint64_t *words, size_t place, uint64_t word)
{
	dm_prefetch_near(words + place, DM_LINE_WORDS);
	words[place] = word;
}

/* Copies those of some words that belong to this pass, mixed and without a branch, and returns how many. */
DM_INLINE size_t
dm_pick_own(dm_span span, dm_dealing dealing, const uint64_t *words, size_t count, uint64_t *own)
{
	size_t own_count = 0;

#pragma GCC unroll 4
	for (size_t i = 0; i < count; i++)
	{
		uint64_t mixed = dm_mix_salted(words[i], dealing.mixer, dealing.salt);

		dm_prefetch_near(words + i, DM_READ_AHEAD_WORDS);
		own[own_count] = mixed;
		own_count += dm_span_has(span, mixed);
	}
	return own_count;
}

/* Routes rise with the low half of a mixed word, so one slab's words lie in neighbouring groups. */
DM_INLINE bool
dm_pick_from_groups(dm_slabs slabs, dm_span span, dm_dealing dealing, dm_unsorted input)
{
	size_t begin = input.begins[dm_route(span.first, input.groups) >> 32];
	size_t end = input.begins[(dm_route(span.first + span.last, input.groups) >> 32) + 1];
	size_t filled = 0;

	for (size_t from = begin; from < end && filled <= slabs.capacity; from += DM_DEAL_WORDS)
		filled += dm_pick_own(span, dealing, input.words + from,
							  end - from < DM_DEAL_WORDS ? end - from : DM_DEAL_WORDS, slabs.words + filled);
	slabs.filled[0] = (uint32_t) filled;
	return filled <= slabs.capacity;
}

/* Fills the slabs of this pass with mixed words, or returns false if one overflows. */
DM_INLINE bool
dm_deal(dm_env *env, dm_slabs slabs, dm_dealing dealing, dm_unsorted input)
{
	const dm_span span = dm_pass_span(&slabs, dealing);

	if (dm_groups_suit(input, dealing))
		return dm_pick_from_groups(slabs, span, dealing, input);
	for (size_t from = 0; from < input.count; from += DM_DEAL_WORDS)
	{
		uint64_t own[DM_DEAL_WORDS];
		size_t own_count =
			dm_pick_own(span, dealing, input.words + from,
						input.count - from < DM_DEAL_WORDS ? input.count - from : DM_DEAL_WORDS, own);

		for (size_t i = 0; i < own_count; i++)
		{
			/* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): a word is written before it is counted */
			size_t slab = (size_t) dm_slab_of(&slabs, dealing, own[i]);
			uint32_t at = slabs.filled[slab]++;

			if (dm_unlikely(at == slabs.capacity))
				return false;
			dm_slab_put(slabs.words, slab * slabs.capacity + at, own[i]);
		}
		dm_poll(env);
	}
	return true;
}

#endif
