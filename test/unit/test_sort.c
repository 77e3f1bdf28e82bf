/*
 * The radix sort agrees with qsort, and keeps companions with their words.
 */
#include "support.h"

#include "core/base/sort.h"

static void
words_of_any_shape_are_sorted(void **state)
{
	dm_env *env = test_env_create();

	for (size_t count = 1; count < 400000; count += count / 2 + 1)
		for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		{
			uint64_t *words =
				dm_realloc(env, test_keys(env, shape, count, count), 2 * count, sizeof(uint64_t));
			uint64_t *expected = test_keys(env, shape, count, count);
			uint64_t *companions = dm_alloc(env, 2 * count, sizeof(uint64_t));

			memcpy(words + count, words, count * sizeof(uint64_t));
			test_shuffle(words, 2 * count, count);
			for (size_t i = 0; i < 2 * count; i++)
				companions[i] = ~words[i];
			test_sort(expected, count);
			dm_sort_words(env, words, companions, 2 * count);
			for (size_t i = 0; i < 2 * count; i++)
				assert_true(words[i] == expected[i / 2] && companions[i] == ~words[i]);

			test_shuffle(words, 2 * count, count);
			assert_int_equal(dm_sort_distinct(env, words, 2 * count), count);
			assert_memory_equal(words, expected, count * sizeof(uint64_t));
			dm_free(env, companions);
			dm_free(env, expected);
			dm_free(env, words);
		}
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {cmocka_unit_test(words_of_any_shape_are_sorted)};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
