/*
 * Exact selection gives the one answer that its definition allows, on every
 * kind of CPU.
 */
#include "support.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/select/select.h"
#include "core/select/exact/sum.h"
#include "core/select/exact/multiply_sweep.h"
#include "select_reference.h"

/* Relative to the top of the tree. */
#define VECTORS_PATH "test/data/selection-vectors.tsv"
#define VECTOR_ROWS 217
#define VECTOR_MAX_KEYS 48

/* Each path has the features of the one before, and one more. */
static void
assert_selects(const reference_problem *problem, dm_hash expected)
{
	dm_env *env = test_env_create();

	for_each_cpu (env)
	{
		dm_hash hash = dm_select(env, problem->family, true, problem->words, problem->count,
								 problem->word_bits, problem->hash_bits);

		if (hash.multiplier != expected.multiplier || hash.addend != expected.addend)
			fail_msg("%s, %zu keys, %u to %u bits, CPU %u: %" PRIx64 " + %" PRIx64 ", not %" PRIx64
					 " + %" PRIx64,
					 problem->family->name, problem->count, problem->word_bits, problem->hash_bits, env->cpu,
					 hash.multiplier, hash.addend, expected.multiplier, expected.addend);
		assert_int_equal(env->memory_used, 0);
	}
	test_env_destroy(env);
}

static void
assert_equals_reference(const uint64_t *words, size_t count, uint32_t word_bits, uint32_t hash_bits)
{
	for (const dm_family *const *family = dm_families; *family; family++)
	{
		reference_problem problem = {*family, words, count, word_bits, hash_bits};

		assert_selects(&problem, reference_select(&problem));
	}
}

/* Up to wanted distinct words.  Some sets vary in only a part of their bits. */
static size_t
draw_words(uint64_t *words, size_t wanted, uint32_t word_bits, uint64_t *seed)
{
	uint64_t varying = test_random(seed) % 3 == 0 ? test_random(seed) : UINT64_MAX;
	uint64_t base = test_random(seed);
	size_t count = 0;

	for (size_t tries = 0; tries < wanted; tries++)
	{
		size_t at = 0;

		words[count] = (base ^ (test_random(seed) & varying)) >> (64 - word_bits);
		while (words[at] != words[count])
			at++;
		count += at == count;
	}
	return count;
}

static void
matches_the_vectors(void **state)
{
	dm_env *env = test_env_create();
	FILE *file = fopen(VECTORS_PATH, "r");
	char line[2048];
	size_t rows = 0;

	assert_non_null(file);
	assert_non_null(fgets(line, sizeof(line), file));
	for (; fgets(line, sizeof(line), file); rows++)
	{
		char *name = strchr(line, '\t') + 1;
		char *at = strchr(name, '\t');
		uint64_t words[VECTOR_MAX_KEYS];
		reference_problem problem = {NULL, words, 0, 64, (uint32_t) strtoul(at, &at, 10)};
		dm_hash expected = {0, 0, 64, problem.hash_bits};

		for (const dm_family *const *family = dm_families; *family; family++)
		{
			if (strncmp(name, (*family)->name, strlen((*family)->name)) == 0)
				problem.family = *family;
		}
		expected.multiplier = strtoull(at, &at, 10);
		expected.addend = strtoull(at, &at, 10);

		uint64_t collisions = strtoull(at, &at, 10);

		for (at = strchr(at, '{'); *at != '}';)
			words[problem.count++] = (uint64_t) strtoll(at + 1, &at, 10);
		assert_selects(&problem, expected);
		assert_selects(&problem, reference_select(&problem));
		assert_int_equal(dm_count_collisions(env, problem.family, &expected, words, problem.count),
						 collisions);
	}
	assert_int_equal(rows, VECTOR_ROWS);
	assert_int_equal(fclose(file), 0);
	test_env_destroy(env);
}

/* The pairs that collide, or for oms those whose products are less than a bin apart. */
static uint64_t
cost_of_member(const reference_problem *problem, uint64_t multiplier, uint64_t addend)
{
	uint64_t circle = UINT64_C(1) << problem->word_bits;
	uint64_t width = circle >> problem->hash_bits;
	uint64_t cost = 0;

	for (size_t i = 0; i < problem->count; i++)
		for (size_t earlier = 0; earlier < i; earlier++)
		{
			uint64_t x = reference_product(problem->family, multiplier, problem->words[i]) + addend;
			uint64_t y = reference_product(problem->family, multiplier, problem->words[earlier]) + addend;

			if (problem->family == &dm_family_oms)
				cost += (x - y) % circle < width || (y - x) % circle < width;
			else
				cost += x % circle / width == y % circle / width;
		}
	return cost;
}

static uint64_t
cost_over_addends(const reference_problem *problem, uint64_t multiplier, uint64_t first, uint64_t addends)
{
	uint64_t cost = 0;

	for (uint64_t addend = first; addend < first + addends; addend++)
		cost += cost_of_member(problem, multiplier, addend);
	return cost;
}

static void
assert_cost(reference_cost cost, uint64_t expected)
{
	assert_memory_equal(&cost, &(reference_cost){{expected}}, sizeof(cost));
}

static void
assert_costs_equal_enumeration(const reference_problem *problem)
{
	uint64_t circle = UINT64_C(1) << problem->word_bits;
	uint64_t addends = problem->family->has_addend ? circle >> problem->hash_bits : 1;

	for (uint32_t fixed_bits = 1; fixed_bits <= problem->word_bits; fixed_bits++)
		for (uint64_t ending = 1; ending >> fixed_bits == 0; ending += 2)
		{
			uint64_t total = 0;

			for (uint64_t multiplier = ending; multiplier < circle; multiplier += UINT64_C(1) << fixed_bits)
				total += cost_over_addends(problem, multiplier, 0, addends);
			assert_cost(reference_multiplier_cost(problem, ending, fixed_bits), total << fixed_bits);
		}
	for (uint64_t multiplier = 1; problem->family->has_addend && multiplier < circle; multiplier += 2)
		for (uint64_t range = addends; range > 0; range /= 2)
			for (uint64_t first = 0; first < addends; first += range)
				assert_cost(reference_addend_cost(problem, multiplier, first, range),
							cost_over_addends(problem, multiplier, first, range));
}

static void
reference_costs_equal_an_enumeration(void **state)
{
	uint64_t seed = 1;
	uint64_t words[10];

	for (uint32_t word_bits = 1; word_bits <= 7; word_bits++)
		for (uint32_t hash_bits = 1; hash_bits <= word_bits; hash_bits++)
			for (size_t wanted = 2; wanted <= dm_lengthof(words); wanted += 2)
			{
				size_t count = draw_words(words, wanted, word_bits, &seed);

				for (const dm_family *const *family = dm_families; *family; family++)
				{
					assert_costs_equal_enumeration(
						&(reference_problem){*family, words, count, word_bits, hash_bits});
				}
			}
}

static void
equals_the_reference_on_small_words(void **state)
{
	uint64_t seed = 2;
	uint64_t words[160];

	for (uint32_t word_bits = 1; word_bits <= 12; word_bits++)
		for (uint32_t hash_bits = 0; hash_bits <= word_bits; hash_bits++)
			for (size_t wanted = 0; wanted <= dm_lengthof(words); wanted += 1 + wanted / 6)
				assert_equals_reference(words, draw_words(words, wanted, word_bits, &seed), word_bits,
										hash_bits);
}

static void
equals_the_reference_at_every_word_size(void **state)
{
	uint64_t seed = 3;
	uint64_t words[80];

	for (uint32_t word_bits = 13; word_bits <= 64; word_bits++)
	{
		const uint32_t widths[] = {0, 1, 5, 12, word_bits - 1, word_bits};

		for (size_t i = 0; i < dm_lengthof(widths); i++)
			assert_equals_reference(words, draw_words(words, dm_lengthof(words), word_bits, &seed), word_bits,
									widths[i]);
	}
}

static void
equals_the_reference_on_larger_sets(void **state)
{
	dm_env *env = test_env_create();

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
	{
		assert_equals_reference(test_keys(env, shape, 400, 4), 400, 64, 7);
		assert_equals_reference(test_keys(env, shape, 400, 5), 400, 64, 18);
	}
	assert_equals_reference(test_keys(env, TEST_SHAPE_RANDOM, 2100, 6), 2100, 64, 23);
	test_env_destroy(env);
}

/* A few odd keys among many even ones make long and thin classes, and so does the reverse. */
static void
equals_the_reference_on_lopsided_groups(void **state)
{
	dm_env *env = test_env_create();
	const size_t count = 400;

	for (size_t few = 1; few <= 6; few++)
	{
		uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, count, few);

		for (size_t i = 0; i < count; i++)
			words[i] = (words[i] << 1) | ((i < few) ^ (few & 1));
		assert_equals_reference(words, count, 64, 12);
	}
	test_env_destroy(env);
}

/* Many pairs that are the same large power of two apart all vote the same way. */
static void
equals_the_reference_where_sums_outgrow_128_bits(void **state)
{
	uint64_t words[512];

	for (uint32_t level = 59; level <= 61; level++)
	{
		for (size_t i = 0; i < dm_lengthof(words); i++)
			words[i] = i / 2 + ((uint64_t) (i % 2) << level);
		assert_equals_reference(words, dm_lengthof(words), 64, 1);
	}

	reference_problem problem = {&dm_family_oma, words, dm_lengthof(words), 64, 1};

	assert_int_not_equal(reference_multiplier_cost(&problem, 1, 3).digits[128 / 32],
						 reference_multiplier_cost(&problem, 5, 3).digits[128 / 32]);
}

/* Too many keys for the reference, and enough for many rounds of the vector loops. */
static void
every_cpu_agrees_on_a_large_set(void **state)
{
	const size_t count = 30000;
	dm_env *env = test_env_create();
	const uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, count, 8);

	env->cpu = 0;
	for (const dm_family *const *family = dm_families; *family; family++)
	{
		assert_selects(&(reference_problem){*family, words, count, 64, 12},
					   dm_select(env, *family, true, words, count, 64, 12));
	}
	test_env_destroy(env);
}

static dm_uint128
vote_of_circle(dm_env *env, dm_geometry shape, const uint64_t *products, size_t count)
{
	dm_level level = {0};

	dm_sweep_circle(&(dm_search){.env = env}, &level, shape, products, count);
	return level.vote;
}

/* A vote that is slightly wrong seldom changes the multiplier, so this compares the votes. */
static void
every_cpu_sweeps_to_the_same_vote(void **state)
{
	uint64_t products[500];
	const size_t count = dm_lengthof(products);
	dm_env *env = test_env_create();
	uint64_t seed = 9;

	for (uint32_t round = 0; round < 20; round++)
		for (uint32_t bit = 4; bit < 64; bit++)
		{
			dm_geometry shape = {bit, (UINT64_C(1) << bit) - 1, UINT64_C(1) << (bit - 3), round % 2 == 1};

			for (size_t i = 0; i < count; i++)
				products[i] = test_random(&seed) & shape.position_mask;
			test_sort(products, count);
			for (size_t i = 0; i < count; i++)
				products[i] |= test_random(&seed) << bit;

			env->cpu = 0;
			dm_uint128 expected = vote_of_circle(env, shape, products, count);

			for_each_cpu (env)
			{
				dm_uint128 vote = vote_of_circle(env, shape, products, count);

				assert_memory_equal(&vote, &expected, sizeof vote);
			}
		}
	test_env_destroy(env);
}

static void
signed_products_are_repeated_sums(void **state)
{
	uint64_t seed = 7;

	assert_int_equal(dm_sum_product(INT64_MIN, INT64_MIN).high, UINT64_C(1) << 62);
	assert_int_equal(dm_sum_product(INT64_MAX, -4).high, -2);
	for (uint32_t i = 0; i < 10000; i++)
	{
		int64_t left = (int64_t) test_random(&seed) / (INT64_C(1) << (i % 63));
		int64_t right = (int64_t) test_random(&seed);
		dm_uint128 sum = dm_sum_of(right < 0 ? -left : 0);

		for (int32_t bit = 62; bit >= 0; bit--)
		{
			dm_sum_add(&sum, sum);
			dm_sum_add(&sum, dm_sum_of((uint64_t) right >> bit & 1 ? left : 0));
		}
		assert_true(dm_uint128_equal(dm_sum_product(left, right), sum));
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(matches_the_vectors),
		cmocka_unit_test(reference_costs_equal_an_enumeration),
		cmocka_unit_test(equals_the_reference_on_small_words),
		cmocka_unit_test(equals_the_reference_at_every_word_size),
		cmocka_unit_test(equals_the_reference_on_larger_sets),
		cmocka_unit_test(equals_the_reference_on_lopsided_groups),
		cmocka_unit_test(equals_the_reference_where_sums_outgrow_128_bits),
		cmocka_unit_test(every_cpu_agrees_on_a_large_set),
		cmocka_unit_test(every_cpu_sweeps_to_the_same_vote),
		cmocka_unit_test(signed_products_are_repeated_sums),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
