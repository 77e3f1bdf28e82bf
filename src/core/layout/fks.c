/*
 * The fks layout: the two-level scheme of Fredman, Komlos and Szemeredi,
 * "Storing a Sparse Table with O(1) Worst Case Access Time".
 *
 * The top bits of the permuted word name a bucket.  The bucket's entry has a
 * multiply-shift hash that separates the other bits of its words, and the
 * offset of a run of slots for that hash.  Single words fill the gaps in those
 * runs, so c collisions of the first hash cost at most max(n, 4c) slots.
 */
#include <inttypes.h>

#include "core/base/packed.h"
#include "core/base/sort.h"
#include "core/layout/occupancy.h"
#include "core/layout/prefix.h"
#include "core/select/select.h"

#define SLOTS_AT DM_PREFIX_BYTES
#define TABLE_AT (SLOTS_AT + 8)

/*
 * With 2^s buckets a multiplier has 64 - s bits and an offset s + 3, so the
 * top three bits of a ninth byte complete the offset.  Its other five hold the
 * width of the bucket's hash.
 */
#define ENTRY_BYTES 9
#define TAIL_AT 8
#define WIDTH_BITS 5
#define SPILL_BITS 3

/* The first hash has at most n collisions. */
#define MAX_SLOTS_PER_KEY 4

typedef struct leaf
{
	uint64_t multiplier;
	uint64_t offset;
	uint32_t bits;
} leaf;

typedef struct fks_state
{
	dm_prefix prefix;
	const uint8_t *table;
} fks_state;

/* Fewer buckets than n - 1 would save less in entries than they cost in slots. */
static uint32_t
bucket_bits_for(uint32_t keys)
{
	return dm_ceil_log2(keys - 1);
}

static uint64_t
section_bytes(uint32_t bucket_bits)
{
	return TABLE_AT + ((uint64_t) ENTRY_BYTES << bucket_bits);
}

/* As number >> (64 - bits), but good for 0 bits too. */
static inline uint64_t
top_bits(uint64_t number, uint32_t bits)
{
	return number >> 1 >> (63 - bits);
}

static inline size_t
entry_at(uint32_t bucket_bits, uint64_t permuted)
{
	return ENTRY_BYTES * (size_t) top_bits(permuted, bucket_bits);
}

static void
store_leaf(uint8_t *entry, uint32_t bucket_bits, leaf hash)
{
	dm_store64(entry, hash.multiplier | hash.offset >> SPILL_BITS << 1 << (63 - bucket_bits));
	entry[TAIL_AT] = (uint8_t) (hash.offset << WIDTH_BITS | hash.bits);
}

/* The offset's bits are left on the multiplier, where leaf_slot shifts them out. */
static inline leaf
load_leaf(const uint8_t *entry, uint32_t bucket_bits)
{
	uint64_t head = dm_load64(entry);
	uint8_t tail = entry[TAIL_AT];

	return (leaf){head, top_bits(head, bucket_bits) << SPILL_BITS | tail >> WIDTH_BITS,
				  (uint32_t) dm_low_bits(tail, WIDTH_BITS)};
}

static inline uint64_t
leaf_slot(leaf hash, uint32_t bucket_bits, uint64_t permuted)
{
	return hash.offset + top_bits(hash.multiplier * permuted << bucket_bits, hash.bits);
}

/* For two or more words, which lose their bucket's bits on the way. */
static leaf
select_leaf(dm_env *env, bool exact, uint64_t *words, uint32_t count, uint32_t bucket_bits)
{
	/* A power of two lifts a bit in which a pair differs to the top. */
	if (count == 2)
		return (leaf){(uint64_t) 1 << __builtin_clzll((words[0] ^ words[1]) << bucket_bits), 0, 1};

	uint32_t bits = dm_ceil_log2((uint64_t) count * (count - 1) + 1);

	for (uint32_t i = 0; i < count; i++)
		words[i] &= UINT64_MAX >> bucket_bits;
	dm_poll(env);
	return (leaf){dm_select(env, &dm_family_oms, exact, words, count, 64 - bucket_bits, bits).multiplier, 0,
				  bits};
}

/*
 * Gives each bucket of two or more its run, and returns the slots that the runs
 * take.  The words that are alone in their buckets move to the front.
 */
static uint64_t
place_runs(dm_env *env, const dm_prefix *prefix, uint64_t *words, uint32_t *count, uint64_t *occupancy,
		   uint8_t *table)
{
	uint32_t bucket_bits = prefix->hash.hash_bits;
	uint32_t singles = 0;
	uint64_t slots = 0;

	for (uint32_t begin = 0, end, step = 0; begin < *count; begin = end)
	{
		end = dm_bucket_end(words, *count, begin, UINT64_MAX >> bucket_bits);
		dm_poll_at(env, step++);
		if (end - begin == 1)
		{
			words[singles++] = words[begin];
			continue;
		}

		uint8_t *entry = table + entry_at(bucket_bits, words[begin]);
		leaf hash = select_leaf(env, prefix->exact, words + begin, end - begin, bucket_bits);

		hash.offset = slots;
		slots += (uint64_t) 1 << hash.bits;
		store_leaf(entry, bucket_bits, hash);
		for (uint32_t i = begin; i < end; i++)
			dm_occupy(occupancy, leaf_slot(hash, bucket_bits, words[i]));
	}
	*count = singles;
	return slots;
}

static const dm_layout *
fks_build(dm_env *env, const dm_options *options, const uint64_t *words, uint32_t count, dm_buffer *out)
{
	uint32_t bucket_bits = bucket_bits_for(count);
	dm_prefix prefix;

	dm_check_value_size(env, out->size + section_bytes(bucket_bits));

	uint64_t *permuted = dm_prefix_select(env, &prefix, options, words, count, bucket_bits);
	uint64_t *occupancy = dm_occupancy_create(env, (uint64_t) MAX_SLOTS_PER_KEY * count);
	uint8_t *section = dm_buffer_extend(env, out, section_bytes(bucket_bits));
	uint8_t *table = section + TABLE_AT;
	uint32_t singles = count;

	dm_sort_words(env, permuted, NULL, count);

	uint64_t slots = place_runs(env, &prefix, permuted, &singles, occupancy, table);
	uint64_t gap = 0;

	for (uint32_t i = 0; i < singles; i++)
	{
		gap = dm_next_gap(occupancy, gap);
		store_leaf(table + entry_at(bucket_bits, permuted[i]), bucket_bits, (leaf){0, gap++, 0});
		dm_poll_at(env, i);
	}
	dm_prefix_store(section, &prefix);
	dm_store64(section + SLOTS_AT, slots > count ? slots : count);
	dm_free(env, occupancy);
	dm_free(env, permuted);
	return &dm_layout_fks;
}

static void
fks_open(dm_env *env, dm_slot_map *map, dm_bytes section)
{
	uint32_t bucket_bits = bucket_bits_for(map->keys);

	dm_section_exactly(env, section, section_bytes(bucket_bits));

	fks_state state = {dm_prefix_load(env, section.data, bucket_bits), section.data + TABLE_AT};
	uint64_t slots = dm_load64(section.data + SLOTS_AT);

	if (slots < map->keys || slots > (uint64_t) MAX_SLOTS_PER_KEY * map->keys)
		dm_fail_damaged(env, "The fks layout cannot have %" PRIu64 " slots for %" PRIu32 " keys.", slots,
						map->keys);
	map->slots = slots;
	map->state = memcpy(dm_alloc(env, 1, sizeof(state)), &state, sizeof(state));
}

static inline uint64_t
slot_of_permuted(const dm_slot_map *map, uint64_t permuted)
{
	const fks_state *state = map->state;
	uint32_t bucket_bits = state->prefix.hash.hash_bits;
	leaf hash = load_leaf(state->table + entry_at(bucket_bits, permuted), bucket_bits);

	return dm_clamp_slot(map, leaf_slot(hash, bucket_bits, permuted));
}

static uint64_t
fks_slot(const dm_slot_map *map, uint64_t word)
{
	const fks_state *state = map->state;

	return slot_of_permuted(map, dm_hash_permuted(state->prefix.permute, &state->prefix.hash, word));
}

static void
fks_slot_many(const dm_slot_map *map, const uint64_t *words, size_t count, uint64_t *slots)
{
	const fks_state state = *(const fks_state *) map->state;

	for (size_t begin = 0; begin < count; begin += DM_PREFETCH_WORDS)
	{
		size_t end = dm_batch_end(begin, count);

		for (size_t i = begin; i < end; i++)
		{
			slots[i] = dm_hash_permuted(state.prefix.permute, &state.prefix.hash, words[i]);
			__builtin_prefetch(state.table + entry_at(state.prefix.hash.hash_bits, slots[i]));
		}
		for (size_t i = begin; i < end; i++)
			slots[i] = slot_of_permuted(map, slots[i]);
	}
}

static void
fks_verify(dm_env *env, const dm_slot_map *map)
{
	const fks_state *state = map->state;
	uint32_t bucket_bits = state->prefix.hash.hash_bits;

	for (size_t bucket = 0; bucket < (size_t) 1 << bucket_bits; bucket++)
	{
		leaf hash = load_leaf(state->table + ENTRY_BYTES * bucket, bucket_bits);

		if (hash.offset + ((uint64_t) 1 << hash.bits) > map->slots)
			dm_fail_damaged(env, "Bucket %zu reaches past the last slot.", bucket);
		dm_poll_at(env, bucket);
	}
}

static void
fks_describe(const dm_slot_map *map, dm_description *description)
{
	const fks_state *state = map->state;

	description->dependent_loads = 1;
	dm_prefix_describe(&state->prefix, description);
	dm_describe(description, "buckets", "%" PRIu64, (uint64_t) 1 << state->prefix.hash.hash_bits);
}

const dm_layout dm_layout_fks = {
	.name = "fks",
	.id = DM_LAYOUT_FKS,
	.build = fks_build,
	.open = fks_open,
	.slot = fks_slot,
	.slot_many = fks_slot_many,
	.verify = fks_verify,
	.describe = fks_describe,
};
