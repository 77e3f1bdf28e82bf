/*
 * Exact selection of oma's addend, once the multiplier is known.
 *
 * As the addend rises from 0 to W, the width of a bin, each product crosses
 * into the next bin once.  It then leaves the products less than W behind it,
 * and joins those less than W ahead.  So the number of collisions is a step
 * function of the addend, with one step a key.
 */
#include "core/base/sort.h"
#include "core/select/exact/exact.h"

/* The steps within the range of addends that is still open. */
typedef struct steps
{
	uint64_t *addends; /* the least at which each has happened, from the start of the range */
	int32_t *heights;
	size_t count;
} steps;

/* Turns the sorted products into the steps' addends, in place. */
static steps
find_steps(dm_env *env, uint64_t *products, size_t count, uint64_t word_mask, uint64_t width)
{
	steps found = {products, dm_alloc_zero(env, count, sizeof(int32_t)), 0};

	/*
	 * Products first + 1 to last are less than a width ahead of product first,
	 * counting on round the circle.  Each of them gains first as a product
	 * behind it: record where that range starts and ends, and sum below.
	 */
	int32_t *behind_changes = dm_alloc_zero(env, (uint64_t) count + 1, sizeof(int32_t));

	for (size_t first = 0, last = 0; first < count; first++)
	{
		if (last < first)
			last = first;
		for (; last + 1 < first + count; last++)
		{
			size_t next = last + 1 < count ? last + 1 : last + 1 - count;

			if (((products[next] - products[first]) & word_mask) >= width)
				break;
			dm_poll_at(env, last);
		}
		found.heights[first] = (int32_t) (last - first);
		behind_changes[first + 1]++;
		if (last >= count)
			behind_changes[0]++;
		behind_changes[last < count ? last + 1 : last + 1 - count]--;
		dm_poll_at(env, first);
	}

	int32_t behind = 0;

	for (size_t i = 0; i < count; i++)
	{
		behind += behind_changes[i];

		int32_t height = found.heights[i] - behind;

		found.addends[found.count] = (0 - products[i]) & (width - 1);
		found.heights[found.count] = height;
		found.count += height != 0;
		dm_poll_at(env, i);
	}
	dm_free(env, behind_changes);
	return found;
}

/*
 * A step adds more to the upper half of the range than to the lower, by its
 * height times its distance from the nearer end.
 */
static bool
upper_half_is_cheaper(dm_env *env, const steps *open, uint64_t half)
{
	dm_uint128 excess = dm_sum_of(0);

	for (size_t i = 0; i < open->count; i++)
	{
		uint64_t addend = open->addends[i];

		dm_sum_add(&excess,
				   dm_sum_product(open->heights[i], (int64_t) (addend < half ? addend : 2 * half - addend)));
		dm_poll_at(env, i);
	}
	return dm_sum_sign(excess) < 0;
}

static void
keep_half(dm_env *env, steps *open, uint64_t start, uint64_t half)
{
	size_t kept = 0;

	for (size_t i = 0; i < open->count; i++)
	{
		uint64_t addend = open->addends[i] - start;

		open->addends[kept] = addend;
		open->heights[kept] = open->heights[i];
		kept += addend < half;
		dm_poll_at(env, i);
	}
	open->count = kept;
}

uint64_t
dm_select_addend(dm_env *env, const dm_hash *hash, const uint64_t *words, size_t count)
{
	DM_ASSERT(count >= 2 && hash->hash_bits > 0 && hash->hash_bits < hash->word_bits);

	uint64_t word_mask = UINT64_MAX >> (64 - hash->word_bits);
	uint64_t width = UINT64_C(1) << (hash->word_bits - hash->hash_bits);
	uint64_t *products = dm_alloc(env, count, sizeof(uint64_t));

	for (size_t i = 0; i < count; i++)
	{
		products[i] = (hash->multiplier * words[i]) & word_mask;
		dm_poll_at(env, i);
	}
	dm_sort_words(env, products, NULL, count);

	steps open = find_steps(env, products, count, word_mask, width);
	uint64_t addend = 0;

	for (uint64_t half = width / 2; half > 0; half /= 2)
	{
		uint64_t start = upper_half_is_cheaper(env, &open, half) ? half : 0;

		addend += start;
		keep_half(env, &open, start, half);
	}
	dm_free(env, open.heights);
	dm_free(env, products);
	return addend;
}
