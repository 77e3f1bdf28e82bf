/*
 * The pair-by-pair reference for exact selection.
 */
#include "select_reference.h"

#include <stdlib.h>

static uint64_t
low_bits(uint32_t bits)
{
	return UINT64_MAX >> (64 - bits);
}

/* Adds number * 2^shift. */
static void
add_cost(reference_cost *cost, uint64_t number, uint32_t shift)
{
	uint64_t carry = 0;

	for (uint32_t i = shift / 32; number != 0 || carry != 0; i++, number >>= 32)
	{
		carry += cost->digits[i] + ((number & UINT32_MAX) << (shift % 32));
		cost->digits[i] = carry & UINT32_MAX;
		carry >>= 32;
	}
}

static bool
is_less(reference_cost left, reference_cost right)
{
	for (size_t i = REFERENCE_DIGITS; i > 0; i--)
		if (left.digits[i - 1] != right.digits[i - 1])
			return left.digits[i - 1] < right.digits[i - 1];
	return false;
}

uint64_t
reference_product(const dm_family *family, uint64_t multiplier, uint64_t word)
{
	uint64_t product = 0;

	if (family != &dm_family_ocm)
		return multiplier * word;
	for (uint32_t bit = 0; bit < 64; bit++)
		if ((multiplier >> bit) & 1)
			product ^= word << bit;
	return product;
}

reference_cost
reference_multiplier_cost(const reference_problem *problem, uint64_t multiplier, uint32_t fixed_bits)
{
	const dm_family *family = problem->family;
	const uint32_t word_bits = problem->word_bits;
	const uint32_t dropped_bits = word_bits - problem->hash_bits;
	const uint64_t width = UINT64_C(1) << dropped_bits;
	uint64_t *products = calloc(problem->count + 1, sizeof(uint64_t));
	uint64_t undecided = 0;
	reference_cost cost = {{0}};

	if (products == NULL)
		abort();
	for (size_t x = 0; x < problem->count; x++)
	{
		products[x] = reference_product(family, multiplier, problem->words[x]);
		for (size_t y = 0; y < x; y++)
		{
			/* An odd multiplier keeps the lowest difference where it is. */
			uint32_t level = (uint32_t) __builtin_ctzll(products[x] ^ products[y]);
			uint32_t known = fixed_bits + level < word_bits ? fixed_bits + level : word_bits;

			if (level >= dropped_bits)
				continue;
			if (known <= dropped_bits)
			{
				undecided++;
				continue;
			}

			uint64_t ahead = (products[x] - products[y]) & low_bits(known);
			uint64_t behind = (products[y] - products[x]) & low_bits(known);
			uint64_t distance = ahead < behind ? ahead : behind;

			if (family == &dm_family_ocm)
				distance = (products[x] ^ products[y]) & low_bits(known);
			if (distance < width)
				add_cost(&cost, family->has_addend ? width - distance : 1, known);
		}
	}
	add_cost(&cost, undecided * family->factor, family->has_addend ? 2 * dropped_bits : dropped_bits);
	free(products);
	return cost;
}

/* How many numbers below end have a remainder modulo width that is below limit. */
static uint64_t
remainders_below(uint64_t end, uint64_t width, uint64_t limit)
{
	return end / width * limit + (end % width < limit ? end % width : limit);
}

reference_cost
reference_addend_cost(const reference_problem *problem, uint64_t multiplier, uint64_t first, uint64_t addends)
{
	const uint64_t width = UINT64_C(1) << (problem->word_bits - problem->hash_bits);
	const uint64_t word_mask = low_bits(problem->word_bits);
	reference_cost cost = {{0}};

	for (size_t x = 0; x < problem->count; x++)
	{
		uint64_t lower = multiplier * problem->words[x];
		uint64_t start = lower % width + first;

		for (size_t y = 0; y < problem->count; y++)
		{
			uint64_t gap = (multiplier * problem->words[y] - lower) & word_mask;

			if (gap > 0 && gap < width)
				add_cost(&cost,
						 remainders_below(start + addends, width, width - gap) -
							 remainders_below(start, width, width - gap),
						 0);
		}
	}
	return cost;
}

dm_hash
reference_select(const reference_problem *problem)
{
	dm_hash hash = {1, 0, problem->word_bits, problem->hash_bits};

	/* Every pair collides, so every choice is a tie. */
	if (problem->hash_bits == 0)
		return hash;
	for (uint32_t bit = 1; bit < problem->word_bits; bit++)
	{
		uint64_t with_one = hash.multiplier | (UINT64_C(1) << bit);

		if (is_less(reference_multiplier_cost(problem, with_one, bit + 1),
					reference_multiplier_cost(problem, hash.multiplier, bit + 1)))
			hash.multiplier = with_one;
	}
	if (!problem->family->has_addend)
		return hash;
	for (uint64_t half = (UINT64_C(1) << (problem->word_bits - problem->hash_bits)) / 2; half > 0; half /= 2)
		if (is_less(reference_addend_cost(problem, hash.multiplier, hash.addend + half, half),
					reference_addend_cost(problem, hash.multiplier, hash.addend, half)))
			hash.addend += half;
	return hash;
}
