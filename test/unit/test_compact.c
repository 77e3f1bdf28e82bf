/*
 * The compact layout: minimal, small, the same everywhere, and never stuck.
 */
#include "values.h"

#include "core/compact/headerless.h"
#include "core/base/sort.h"
#include "samples.h"

#define LARGE 100000

static void
assert_compact(dm_env *env, const uint64_t *words, size_t count)
{
	dm_value value = test_value_of_words(env, words, count, "");

	assert_ptr_equal(value.map.layout, &dm_layout_compact);
	test_value_assert_minimal(&value, words, count);
	if (count >= LARGE)
		assert_true(value.bytes.size * 8 * 10 <= count * 25);
	test_value_free(&value);
}

static void
sets_of_any_size_are_minimal(void **state)
{
	dm_env *env = test_env_create();

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		for (size_t count = 0; count < (size_t) 2 * LARGE; count += count < 300 ? 1 : count / 5)
		{
			uint64_t *words = test_keys(env, shape, count, count);

			assert_compact(env, words, count);
			dm_free(env, words);
		}
	assert_int_equal(env->memory_used, 0);
	test_env_destroy(env);
}

static void
a_set_that_takes_several_passes_is_minimal(void **state)
{
	const size_t count = 4700000;
	dm_env *env = test_env_create();
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, count, 1);

	assert_compact(env, words, count);

	/* Dropping repeats leaves the words in the order of their partitions. */
	memcpy(words + count - count / 10, words, count / 10 * sizeof(uint64_t));

	dm_value value = test_value_of_words(env, words, count, "");

	test_value_assert_minimal(&value, words, count - count / 10);
	test_env_destroy(env);
}

/* Counters at every shift, grids of two counters, and the bits of doubles. */
static void
regular_sets_need_no_fallback(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = dm_alloc(env, LARGE, sizeof(uint64_t));

	for (uint32_t shift = 0; shift <= 47; shift++)
	{
		for (uint64_t i = 0; i < LARGE; i++)
			words[i] = i << shift;
		assert_compact(env, words, LARGE);
		for (uint64_t i = 0; i < LARGE; i++)
			words[i] = i / 256 << (8 + shift) | i % 256;
		assert_compact(env, words, LARGE);
	}
	for (uint64_t i = 0; i < LARGE; i++)
		memcpy(&words[i], &(double){(double) i}, sizeof(uint64_t));
	assert_compact(env, words, LARGE);
	test_env_destroy(env);
}

/* Random words under a mask, or multiples of a step, which pass for random until they are placed. */
static void
only_regular_words_are_mixed(void **state)
{
	static const struct
	{
		uint64_t mask;
		uint64_t step;
		uint32_t mixer;
	} kinds[] = {
		{UINT64_MAX, 0, 0}, {UINT32_MAX, 0, 0}, {UINT64_MAX << 32, 0, 1}, {0, 1, 1}, {0, 0x9E3779B9, 1}};
	dm_env *env = test_env_create();

	for (size_t kind = 0; kind < dm_lengthof(kinds); kind++)
	{
		uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, LARGE, 1);

		for (size_t i = 0; i < LARGE; i++)
			words[i] = (words[i] & kinds[kind].mask) + i * kinds[kind].step;

		dm_value given = test_value_of_words(env, words, LARGE, "");
		size_t count = dm_sort_distinct(env, words, LARGE);

		assert_int_equal(given.compact->mixer_number, kinds[kind].mixer);
		assert_true(dm_bytes_equal(test_value_of_words(env, words, count, "").bytes, given.bytes));
		test_value_assert_minimal(&given, words, count);
	}
	test_env_destroy(env);
}

static void
order_repeats_and_vector_path_do_not_reach_the_bytes(void **state)
{
	test_value_assert_reproducible("", LARGE);
}

/* Appends words that one mixer sends to the first bucket of a lone partition. */
static uint64_t *
crowd_one_bucket(uint64_t *words, size_t count, uint32_t mixer, uint64_t *seed)
{
	while (count-- > 0)
		*words++ = sample_crowded_word(mixer, seed);
	return words;
}

static void
hostile_keys_use_up_the_mixers_and_get_displace(void **state)
{
	dm_env *env = test_env_create();
	uint64_t words[DM_MIXERS * 200];
	uint64_t *end = words;
	uint64_t seed = 1;

	for (uint32_t mixer = 1; mixer < DM_MIXERS; mixer++)
	{
		end = crowd_one_bucket(end, 200, mixer, &seed);

		dm_value value = test_value_of_words(env, words, end - words, "");

		if (mixer + 1 < DM_MIXERS)
			assert_int_equal(value.compact->mixer_number, mixer + 1);
		else
			assert_ptr_equal(value.map.layout, &dm_layout_displace);
		test_value_assert_minimal(&value, words, end - words);
	}
	test_env_destroy(env);
}

static void
a_headerless_function_is_minimal_or_says_that_it_failed(void **state)
{
	dm_env *env = test_env_create();
	dm_placer *placer = dm_placer_create(env);
	uint8_t *table = dm_alloc(env, dm_headerless_bytes(DM_HEADERLESS_MAX_KEYS), 1);
	uint64_t hostile[300];
	uint8_t salt;

	for (uint32_t count = 1; count <= DM_HEADERLESS_MAX_KEYS; count += count / 16 + 1)
	{
		uint64_t *words = test_keys(env, (test_shape) (count % TEST_SHAPE_COUNT), count, count);
		bool taken[DM_HEADERLESS_MAX_KEYS] = {false};

		assert_true(dm_headerless_build(placer, words, count, table, &salt));
		for (uint32_t i = 0; i < count; i++)
			taken[dm_headerless_slot(table, salt, count, words[i])] = true;
		assert_null(memchr(taken, false, count));
	}
	crowd_one_bucket(hostile, dm_lengthof(hostile), DM_HEADERLESS_MIXER, &(uint64_t){1});
	assert_false(dm_headerless_build(placer, hostile, dm_lengthof(hostile), table, &salt));
	test_env_destroy(env);
}

static void
a_damaged_section_stays_in_range(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, 100, 1);

	for_each_cpu (env)
	{
		test_section section = test_section_build(env, 0, "", words, 100);

		test_section_damage(env, &section, words, 100);
	}
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sets_of_any_size_are_minimal),
		cmocka_unit_test(a_set_that_takes_several_passes_is_minimal),
		cmocka_unit_test(regular_sets_need_no_fallback),
		cmocka_unit_test(only_regular_words_are_mixed),
		cmocka_unit_test(order_repeats_and_vector_path_do_not_reach_the_bytes),
		cmocka_unit_test(hostile_keys_use_up_the_mixers_and_get_displace),
		cmocka_unit_test(a_headerless_function_is_minimal_or_says_that_it_failed),
		cmocka_unit_test(a_damaged_section_stays_in_range),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
