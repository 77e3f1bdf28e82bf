/*
 * Dropping repeats without a sort never loses a word, and finds every repeat of ordinary ones.
 */
#include "support.h"

#include <string.h>

#include "core/base/sort.h"
#include "core/keys/distinct_unsorted.h"

#define COUNT ((size_t) 50000)

/* The words are some distinct ones and then repeats of them.  Returns how many were left. */
static uint32_t
drop_and_compare(dm_env *env, uint64_t *words, size_t distinct, size_t count)
{
	uint64_t *expected =
		memcpy(dm_alloc(env, distinct, sizeof(uint64_t)), words, distinct * sizeof(uint64_t));
	uint32_t left = dm_drop_repeats_unsorted(env, words, (uint32_t) count);

	test_sort(expected, distinct);
	assert_int_equal(dm_sort_distinct(env, words, left), distinct);
	assert_memory_equal(words, expected, distinct * sizeof(uint64_t));
	return left;
}

static uint64_t *
repeated(dm_env *env, uint64_t *words, size_t period)
{
	words = dm_realloc(env, words, 2 * COUNT, sizeof(uint64_t));
	for (size_t i = 0; i < COUNT; i++)
		words[COUNT + i] = words[i % period];
	return words;
}

static void
ordinary_repeats_all_go(void **state)
{
	dm_env *env = test_env_create();

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
	{
		uint64_t *words = repeated(env, test_keys(env, shape, COUNT, 1), COUNT / 2);

		assert_int_equal(drop_and_compare(env, words, COUNT, 2 * COUNT), COUNT);
	}
	test_env_destroy(env);
}

static void
a_frequent_word_is_left_to_the_sort(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = repeated(env, test_keys(env, TEST_SHAPE_RANDOM, COUNT, 1), 1);

	assert_int_equal(drop_and_compare(env, words, COUNT, 2 * COUNT), 2 * COUNT);
	test_env_destroy(env);
}

/* Small multiples of the inverse of its multiplier all start at one place of one table. */
static void
a_search_that_is_cut_off_keeps_the_word(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, COUNT, 1);

	for (uint64_t i = 0; i < 200; i++)
		words[i] = i * UINT64_C(0xF1DE83E19937733D);
	assert_in_range(drop_and_compare(env, repeated(env, words, COUNT), COUNT, 2 * COUNT), COUNT + 1,
					COUNT + 250);
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ordinary_repeats_all_go),
		cmocka_unit_test(a_frequent_word_is_left_to_the_sort),
		cmocka_unit_test(a_search_that_is_cut_off_keeps_the_word),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
