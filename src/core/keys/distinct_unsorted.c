/*
 * Drops repeats a slab at a time, with a hash table that fits in the cache.
 *
 * Words find their slabs by the route that a layout is likely to give them.  They
 * come out grouped by it, so the layout need not deal them again.  Nothing here reaches the bytes of a value.
 */
#include "core/keys/distinct_unsorted.h"

#include "core/base/packed.h"
#include "core/base/scramble.h"
#include "core/keys/slabs.h"

#define SLAB_WORDS 8192
#define TABLE_BITS 15
#define MAX_PROBES 32
#define TABLE_ENTRIES (1 << TABLE_BITS)

/* With fewer words, a sample would cost about as much as the attempt that it saves. */
#define MIN_SAMPLED_WORDS 32768
/* Neighbours cost no further cache miss, and are the repeats of a sorted column. */
#define RUN_WORDS 8

#define EVENNESS_WORDS 1024
#define EVENNESS_PARTS 16

typedef struct dropper
{
	dm_key_list *list;
	dm_slabs slabs;
	dm_dealing dealing;
	uint64_t *items;   /* beside slabs.words, or NULL */
	uint32_t *crowded; /* for each slab, whether it was still nearly full without its repeats */
	uint16_t *table;   /* the latest kept word of a slab that has this hash, or else its first word */
	uint16_t *older;   /* for each kept word, what the table had before it */
	uint32_t *begins;  /* of each slab's kept words, in the list */
} dropper;

DM_INLINE size_t
table_place(uint64_t word, uint32_t bits)
{
	return (size_t) (word * DM_GOLDEN >> (64 - bits));
}

/*
 * A sample of s words out of n holds both words of a pair with probability
 * (s / n)^2.  With s at least 8 * sqrt(n), n / 10 repeats show six times on average.
 */
bool
dm_sample_has_repeat(const dm_key_list *list)
{
	if (list->count < MIN_SAMPLED_WORDS)
		return false;

	uint32_t runs = 1U << (dm_ceil_log2(list->count) + 1) / 2;
	uint32_t stretch = list->count / runs;
	uint32_t bits = dm_ceil_log2((uint64_t) runs * RUN_WORDS) + 1;
	uint64_t *seen = dm_alloc_zero(list->env, (uint64_t) 1 << bits, sizeof(uint64_t));
	bool found = false;

	for (size_t run = 0; run < runs && !found; run++)
	{
		const uint64_t *words =
			list->words + run * stretch + (dm_route(dm_scramble(run), stretch - RUN_WORDS) >> 32);

		for (size_t i = 0; i < RUN_WORDS; i++)
		{
			uint64_t *at = seen + table_place(words[i], bits);

			found |= *at == words[i] && words[i] != 0;
			*at = words[i];
		}
	}
	dm_free(list->env, seen);
	return found;
}

/* No mixer if a sample of the words is routed evenly without one, and otherwise the first. */
static uint64_t
likely_mixer(const dm_key_list *list)
{
	uint32_t loads[EVENNESS_PARTS] = {0};

	for (size_t i = 0; i < EVENNESS_WORDS; i++)
		if (++loads[dm_route(list->words[i * (list->count / EVENNESS_WORDS)], EVENNESS_PARTS) >> 32] >
			2 * EVENNESS_WORDS / EVENNESS_PARTS)
			return dm_mixer(1);
	return DM_NO_MIXER;
}

/* Whether the second item repeats the first.  If so, its bytes no longer count. */
static bool
drop_item(dm_key_list *list, uint64_t first, uint64_t second)
{
	dm_bytes keys[2];
	dm_bytes payloads[2];

	dm_key_list_item(first, &keys[0], &payloads[0]);
	dm_key_list_item(second, &keys[1], &payloads[1]);
	dm_poll(list->env);
	if (!dm_bytes_equal(keys[0], keys[1]) || !dm_same_payload(payloads[0], payloads[1]))
		return false;
	list->item_bytes -= dm_item_bytes(keys[1].size, payloads[1].size);
	return true;
}

/*
 * Copies a slab's keys without their repeats, perhaps onto themselves, and returns
 * how many.  A word whose search is cut off is kept.  So is one whose item is not
 * that of its equal, for the sort to tell a conflict from a collision.
 */
DM_INLINE uint32_t
keep_new_keys(const dropper *state, size_t slab, uint64_t *kept, uint64_t *kept_items, bool has_items)
{
	const uint64_t *words = state->slabs.words + slab * state->slabs.capacity;
	const uint64_t *items = has_items ? state->items + slab * state->slabs.capacity : NULL;
	uint16_t *table = memset(state->table, 0, TABLE_ENTRIES * sizeof(uint16_t));
	uint16_t *older = state->older;
	size_t count = state->slabs.filled[slab];
	size_t size = 1;

	if (count == 0)
		return 0;

	const uint64_t first = kept[0] = words[0];

	if (has_items)
		kept_items[0] = items[0];
	older[0] = 0;

	for (size_t i = 1; i < count; i++)
	{
		uint64_t word = words[i];
		uint16_t *head = table + table_place(word, TABLE_BITS);
		size_t latest = *head;

		/* Repeats cannot be foreseen, so the usual short chain is searched without a branch. */
		size_t repeats = (size_t) (kept[latest] == word) | (size_t) (first == word);

		if (dm_unlikely((older[latest] & (repeats - 1)) != 0) || (has_items && repeats))
		{
			size_t match = latest;

			for (uint32_t probes = 0; match != 0 && kept[match] != word && probes < MAX_PROBES; probes++)
				match = older[match];
			repeats =
				kept[match] == word && (!has_items || drop_item(state->list, kept_items[match], items[i]));
		}
		kept[size] = word;
		if (has_items)
			kept_items[size] = items[i];
		older[size] = (uint16_t) latest;
		*head = (uint16_t) (size ^ ((size ^ latest) & (0 - repeats)));
		size += 1 - repeats;
	}
	dm_poll(state->list->env);
	return (uint32_t) size;
}

/* A frequent key fills its slab early.  Once that frees too little to pay for itself, it is not tried again.
 */
static bool
make_room(const dropper *state, size_t slab)
{
	size_t first = slab * state->slabs.capacity;
	uint32_t *filled = &state->slabs.filled[slab];

	if (state->crowded[slab])
		return false;
	*filled = keep_new_keys(state, slab, state->slabs.words + first,
							state->items ? state->items + first : NULL, state->items != NULL);
	state->crowded[slab] = *filled > state->slabs.capacity - SLAB_WORDS / 32;
	return *filled < state->slabs.capacity;
}

/*
 * Moves the keys of this pass out of the list from begin on, and into their slabs.
 * The others, and those with no room, close up toward the end.  Returns where they
 * now begin.
 */
DM_INLINE size_t
take_own_keys(const dropper *state, size_t begin, bool has_items)
{
	const dm_slabs slabs = state->slabs;
	const dm_dealing dealing = state->dealing;
	const dm_span span = dm_pass_span(&slabs, dealing);
	uint64_t *words = state->list->words;
	uint64_t *items = state->list->items;
	size_t others = state->list->count;

	for (size_t at = others; at > begin;)
	{
		uint64_t own[DM_DEAL_WORDS];
		uint64_t own_items[DM_DEAL_WORDS];
		size_t own_count = 0;

		/* Which pass a key belongs to cannot be foreseen, so it is written to both places. */
		for (size_t stop = at - begin < DM_DEAL_WORDS ? begin : at - DM_DEAL_WORDS; at > stop; at--)
		{
			uint64_t word = words[at - 1];
			size_t is_own = dm_span_has(span, dm_mix(word, dealing.mixer));

			dm_prefetch_near(words + at, -DM_READ_AHEAD_WORDS);
			own[own_count] = words[others - 1] = word;
			if (has_items)
				own_items[own_count] = items[others - 1] = items[at - 1];
			own_count += is_own;
			others += is_own - 1;
		}
		for (size_t i = 0; i < own_count; i++)
		{
			size_t slab = (size_t) dm_slab_of(&slabs, dealing, dm_mix(own[i], dealing.mixer));

			if (dm_unlikely(slabs.filled[slab] == slabs.capacity) && !make_room(state, slab))
			{
				words[--others] = own[i];
				if (has_items)
					items[others] = own_items[i];
				continue;
			}

			size_t place = slab * slabs.capacity + slabs.filled[slab]++;

			dm_slab_put(slabs.words, place, own[i]);
			if (has_items)
				dm_slab_put(state->items, place, own_items[i]);
		}
		dm_poll(state->list->env);
	}
	return others;
}

/* Returns whether every key found room in its slab. */
DM_INLINE bool
drop_by_passes(dropper *state, bool has_items)
{
	dm_key_list *list = state->list;
	size_t kept = 0;
	size_t others = 0;

	while (dm_slabs_next_pass(&state->slabs))
	{
		memset(state->crowded, 0, state->slabs.count * sizeof(uint32_t));
		others = take_own_keys(state, others, has_items);
		for (size_t slab = 0; slab < state->slabs.count; slab++)
		{
			kept += keep_new_keys(state, slab, list->words + kept, has_items ? list->items + kept : NULL,
								  has_items);
			state->begins[state->slabs.first + slab + 1] = (uint32_t) kept;
		}
	}

	bool grouped = others == list->count;

	for (; others < list->count; others++, kept++)
	{
		list->words[kept] = list->words[others];
		if (has_items)
			list->items[kept] = list->items[others];
		dm_poll_at(list->env, others);
	}
	list->count = (uint32_t) kept;
	return grouped;
}

dm_unsorted
dm_drop_repeats_unsorted(dm_key_list *list)
{
	dm_unsorted given = {.words = list->words, .count = list->count};

	if (list->count < SLAB_WORDS)
		return given;

	dm_env *env = list->env;
	dm_dealing dealing = {.mixer = likely_mixer(list), .parts = list->count / SLAB_WORDS + 1};
	dropper state = {.list = list,
					 .slabs = dm_slabs_create(env, given, dealing, DM_SLAB_CAPACITY(SLAB_WORDS)),
					 .dealing = dealing,
					 .crowded = dm_alloc(env, dealing.parts, sizeof(uint32_t)),
					 .table = dm_alloc(env, TABLE_ENTRIES, sizeof(uint16_t)),
					 .older = dm_alloc(env, DM_SLAB_CAPACITY(SLAB_WORDS), sizeof(uint16_t)),
					 .begins = dm_alloc_zero(env, dealing.parts + 1, sizeof(uint32_t))};

	if (list->items != NULL)
		state.items = dm_slab_words_create(env, &state.slabs);

	bool grouped = list->items != NULL ? drop_by_passes(&state, true) : drop_by_passes(&state, false);

	dm_free(env, state.items);
	dm_free(env, state.older);
	dm_free(env, state.table);
	dm_free(env, state.crowded);
	dm_slabs_free(env, &state.slabs);
	return (dm_unsorted){list->words, list->count, grouped ? dealing.parts : 0, dealing.mixer, state.begins};
}
