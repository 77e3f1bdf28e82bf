/*
 * Finding a table of displacements.
 *
 * The bound on clashes asks only that each bucket do no worse than the mean
 * over all displacements.  One with no clash at all is certainly no worse, and
 * a few probes of a bitmap nearly always find it.  When they do not, a tree of
 * occupancy counts leads to one that is within the mean.
 */
#include "core/layout/xor_displacement.h"

#include "core/base/scramble.h"
#include "core/base/sort.h"
#include "core/layout/occupancy.h"

typedef struct displacer
{
	dm_env *env;
	dm_displacement_widths widths;
	uint64_t *occupancy;
	uint64_t next_try;

	/*
	 * NULL until it is first needed.  Node 1 is the root, the children of node
	 * k are 2k and 2k + 1, and each counts the words in the slots below it.
	 */
	uint32_t *tree;
} displacer;

typedef struct bucket
{
	const uint64_t *words;
	uint32_t size;
} bucket;

static inline uint64_t
rest_of(const displacer *state, bucket group, uint32_t i)
{
	return dm_low_bits(group.words[i], state->widths.rest_bits);
}

static bool
try_displacements(displacer *state, bucket group, uint32_t tries, uint64_t *displacement)
{
	for (uint32_t attempt = 0; attempt < tries; attempt++)
	{
		uint32_t i = 0;

		state->next_try += DM_GOLDEN;
		*displacement = state->next_try >> (64 - state->widths.range_bits);
		while (i < group.size && !dm_is_occupied(state->occupancy, rest_of(state, group, i) ^ *displacement))
			dm_poll_at(state->env, i++);
		if (i == group.size)
			return true;
	}
	return false;
}

/* No two words share a slot before the tree exists, so the bitmap has the counts. */
static void
plant_tree(displacer *state)
{
	uint64_t leaves = (uint64_t) 1 << state->widths.range_bits;
	uint32_t *tree = dm_alloc(state->env, 2 * leaves, sizeof(uint32_t));

	for (uint64_t node = 2 * leaves - 1; node > 0; node--)
	{
		tree[node] = node >= leaves ? dm_is_occupied(state->occupancy, node - leaves)
									: tree[2 * node] + tree[2 * node + 1];
		dm_poll_at(state->env, node);
	}
	state->tree = tree;
}

/* Fixes the bits from the highest, each toward the half with fewer clashes. */
static uint64_t
descend_tree(displacer *state, bucket group)
{
	if (state->tree == NULL)
		plant_tree(state);

	uint64_t leaves = (uint64_t) 1 << state->widths.range_bits;
	uint64_t displacement = 0;

	for (uint32_t bit = state->widths.range_bits; bit-- > 0;)
	{
		uint64_t clashes[2] = {0, 0};

		for (uint32_t i = 0; i < group.size; i++)
		{
			uint64_t node = (leaves | (rest_of(state, group, i) ^ displacement)) >> bit;

			clashes[0] += state->tree[node];
			clashes[1] += state->tree[node ^ 1];
			dm_poll_at(state->env, i);
		}
		displacement |= (uint64_t) (clashes[1] < clashes[0]) << bit;
	}
	return displacement;
}

/* Chooses the bucket's displacement and returns it, with the slots that it leads to marked as occupied. */
static uint64_t
place_bucket(displacer *state, bucket group, uint32_t tries)
{
	uint64_t displacement;

	if (!try_displacements(state, group, tries, &displacement))
		displacement = descend_tree(state, group);
	for (uint32_t i = 0; i < group.size; i++)
	{
		uint64_t slot = rest_of(state, group, i) ^ displacement;

		dm_occupy(state->occupancy, slot);
		if (state->tree != NULL)
			for (uint64_t node = (uint64_t) 1 << state->widths.range_bits | slot; node > 0; node /= 2)
				state->tree[node]++;
		dm_poll_at(state->env, i);
	}
	return displacement;
}

/*
 * Large buckets go first, while most slots are free.  Ties go by bucket
 * number, so the order in which keys arrived cannot reach the output.
 */
static void
place_shared_buckets(displacer *state, uint32_t tries, const uint64_t *words, uint32_t count, uint8_t *table)
{
	dm_displacement_widths widths = state->widths;
	uint64_t *order = dm_alloc(state->env, count / 2, sizeof(uint64_t));
	uint32_t buckets = 0;

	for (uint32_t begin = 0, step = 0; begin < count; step++)
	{
		uint32_t size = dm_bucket_end(words, count, begin, dm_low_bits(UINT64_MAX, widths.rest_bits)) - begin;

		if (size > 1)
			order[buckets++] = (uint64_t) ~size << 32 | begin;
		begin += size;
		dm_poll_at(state->env, step);
	}
	dm_sort_words(state->env, order, NULL, buckets);
	for (uint32_t i = 0, work = 0; i < buckets; i++)
	{
		bucket group = {words + (uint32_t) order[i], ~(uint32_t) (order[i] >> 32)};

		dm_packed_set(table, widths.entry_bits, group.words[0] >> widths.rest_bits,
					  place_bucket(state, group, tries));
		work += group.size;
		if (work >= 4096)
		{
			dm_poll(state->env);
			work = 0;
		}
	}
	dm_free(state->env, order);
}

void
dm_displace(dm_env *env, dm_displacement_widths widths, uint32_t tries, uint64_t *words, uint32_t count,
			uint8_t *table)
{
	DM_ASSERT(widths.rest_bits <= widths.range_bits);

	uint64_t range = (uint64_t) 1 << widths.range_bits;
	displacer state = {env, widths, dm_occupancy_create(env, range > count ? range : count), 0, NULL};
	uint64_t gap = 0;

	dm_sort_words(env, words, NULL, count);
	place_shared_buckets(&state, tries, words, count, table);
	for (uint32_t begin = 0, step = 0; begin < count; step++)
	{
		uint32_t end = dm_bucket_end(words, count, begin, dm_low_bits(UINT64_MAX, widths.rest_bits));

		if (end - begin == 1)
		{
			gap = dm_next_gap(state.occupancy, gap);
			dm_packed_set(table, widths.entry_bits, words[begin] >> widths.rest_bits,
						  gap++ ^ dm_low_bits(words[begin], widths.rest_bits));
		}
		begin = end;
		dm_poll_at(env, step);
	}
	dm_free(env, state.tree);
	dm_free(env, state.occupancy);
}
