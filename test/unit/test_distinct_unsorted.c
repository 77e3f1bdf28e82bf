/*
 * Dropping repeats without a sort never loses a key, and finds every repeat of
 * ordinary ones.  A sample sees frequent repeats, and no others.
 */
#include "values.h"

#include "core/base/sort.h"
#include "core/keys/distinct_unsorted.h"

#define COUNT ((size_t) 50000)

/* The distinct words, and then so many repeats that go round the first period of them. */
static dm_key_list
repeated(dm_env *env, const uint64_t *words, size_t count, size_t repeats, size_t period)
{
	dm_key_list list;

	dm_key_list_init(&list, env, false, false);
	for (size_t i = 0; i < count + repeats; i++)
		dm_key_list_add_word(&list, words[i < count ? i : i % period]);
	return list;
}

/* Returns how many words were left. */
static uint32_t
drop_and_compare(dm_env *env, uint64_t *words, size_t count, size_t repeats, size_t period)
{
	dm_key_list list = repeated(env, words, count, repeats, period);
	dm_unsorted left = dm_drop_repeats_unsorted(&list);

	assert_int_equal(left.count, list.count);
	for (uint32_t group = 0; group < left.groups; group++)
		for (uint32_t i = left.begins[group]; i < left.begins[group + 1]; i++)
			assert_int_equal(dm_route(dm_mix(left.words[i], left.mixer), left.groups) >> 32, group);
	assert_true(left.groups == 0 || (left.begins[0] == 0 && left.begins[left.groups] == left.count));
	dm_sort_words(env, words, NULL, count);
	assert_int_equal(dm_sort_distinct(env, list.words, list.count), count);
	assert_memory_equal(list.words, words, count * sizeof(uint64_t));
	return list.count;
}

static void
ordinary_repeats_all_go(void **state)
{
	static const size_t periods[] = {1, 100, COUNT / 2};
	dm_env *env = test_env_create();

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		for (size_t i = 0; i < dm_lengthof(periods); i++)
			assert_int_equal(drop_and_compare(env, test_keys(env, shape, COUNT, 1), COUNT, COUNT, periods[i]),
							 COUNT);
	test_env_destroy(env);
}

static void
they_go_over_several_passes_too(void **state)
{
	const size_t count = 4000000;
	dm_env *env = test_env_create();

	assert_int_equal(
		drop_and_compare(env, test_keys(env, TEST_SHAPE_RANDOM, count, 1), count, count / 10, count), count);
	test_env_destroy(env);
}

/* Small multiples of the inverse of the table's multiplier all start at one place in it. */
static void
a_search_that_is_cut_off_keeps_the_word(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, COUNT, 1);

	for (uint64_t i = 0; i < 2000; i++)
		words[i] = i * UINT64_C(0xF1DE83E19937733D);
	assert_in_range(drop_and_compare(env, words, COUNT, COUNT, COUNT), COUNT + 1, COUNT + 2500);
	test_env_destroy(env);
}

static void
words_that_crowd_one_slab_are_kept(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, 10 * COUNT, 1);

	for (uint64_t i = 0; i < 10 * COUNT; i += 37)
		words[i] = i << 32;
	assert_in_range(drop_and_compare(env, words, 10 * COUNT, COUNT, COUNT), 10 * COUNT + 1,
					10 * COUNT + COUNT / 10);
	test_env_destroy(env);
}

/* Long key i, with the same bytes as its payload. */
static void
add_pair(dm_key_list *list, uint64_t i)
{
	uint8_t room[sizeof(i)];
	dm_bytes bytes = {room, sizeof(room)};

	dm_store64(room, i);
	dm_key_list_add(list, (dm_key){.bytes = bytes}, bytes);
}

static void
items_go_with_their_words_and_a_conflict_stays(void **state)
{
	dm_env *env = test_env_create();
	dm_options options = test_options(env, DM_KIND_DICTIONARY, 0, "");
	dm_key_list plain;
	dm_key_list list;
	dm_conflict conflict;
	uint8_t seventh[8] = {7};

	dm_key_list_init(&plain, env, true, true);
	dm_key_list_init(&list, env, true, true);
	for (uint64_t i = 0; i < COUNT; i++)
	{
		add_pair(&plain, i);
		add_pair(&list, i);
		add_pair(&list, i % 2 ? i / 2 : 0);
	}
	dm_drop_repeats_unsorted(&list);
	assert_int_equal(dm_key_list_flat_size(&list), dm_key_list_flat_size(&plain));
	assert_true(dm_bytes_equal(test_value_build(&list, DM_KIND_DICTIONARY, "").bytes,
							   test_value_build(&plain, DM_KIND_DICTIONARY, "").bytes));

	for (uint64_t i = 0; i < COUNT; i++)
		add_pair(&list, i);
	dm_key_list_add(&list, (dm_key){.bytes = {seventh, sizeof(seventh)}}, DM_NULL_PAYLOAD);
	assert_false(dm_build(&list, &options, DM_NULL_PAYLOAD, DM_NULL_PAYLOAD, &(dm_buffer){0}, &conflict));
	assert_true(dm_bytes_equal(conflict.key.bytes, (dm_bytes){seventh, sizeof(seventh)}));
	test_env_destroy(env);
}

/* The sort would give the same bytes, so this asks the layouts directly. */
static void
grouped_words_give_the_same_section(void **state)
{
	const dm_layout *layouts[] = {&dm_layout_compact, &dm_layout_tight};

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		for (uint32_t count = 9000; count < 3 * COUNT; count = count * 2 + 1)
		{
			dm_env *env = test_env_create();
			uint64_t *words = test_keys(env, shape, count, 1);
			dm_key_list list = repeated(env, words, count, count / 3, count);
			dm_unsorted grouped = dm_drop_repeats_unsorted(&list);

			assert_true(grouped.groups > 1);
			for (size_t i = 0; i < dm_lengthof(layouts); i++)
			{
				dm_buffer got = {0};
				dm_buffer wanted = {0};

				assert_true(layouts[i]->try_unsorted(env, grouped, &got));
				assert_true(
					layouts[i]->try_unsorted(env, (dm_unsorted){.words = words, .count = count}, &wanted));
				assert_int_equal(got.size, wanted.size);
				assert_memory_equal(got.data, wanted.data, got.size);
			}
			test_env_destroy(env);
		}
}

static void
a_pass_has_exactly_the_words_of_its_slabs(void **state)
{
	for (uint32_t parts = 1; parts < 400000000; parts += parts / 3 + 1)
		for (uint32_t part_bits = 0; part_bits <= 11; part_bits += 11)
		{
			dm_dealing dealing = {.parts = parts, .part_bits = part_bits};
			uint32_t total = ((parts - 1) >> part_bits) + 1;

			for (uint32_t first = 0; first < total; first += (total - first) / 2 + 1)
			{
				dm_slabs slabs = {.first = first, .count = (total - first + 1) / 2};
				dm_span span = dm_pass_span(&slabs, dealing);
				uint32_t edges[] = {span.first - 1, span.first, span.first + span.last,
									span.first + span.last + 1};

				for (size_t i = 0; i < dm_lengthof(edges); i++)
					assert_int_equal(dm_span_has(span, edges[i]),
									 dm_slab_of(&slabs, dealing, edges[i]) < slabs.count);
			}
		}
}

static void
a_sample_sees_frequent_repeats_and_no_others(void **state)
{
	dm_env *env = test_env_create();

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
	{
		uint64_t *words = test_keys(env, shape, 2 * COUNT, 0);
		dm_key_list distinct = repeated(env, words, 2 * COUNT, 0, 1);
		dm_key_list list = repeated(env, words, 2 * COUNT, COUNT / 5, COUNT);

		test_shuffle(list.words, list.count, shape);
		assert_false(dm_sample_has_repeat(&distinct));
		assert_true(dm_sample_has_repeat(&list));
	}
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(ordinary_repeats_all_go),
		cmocka_unit_test(they_go_over_several_passes_too),
		cmocka_unit_test(a_search_that_is_cut_off_keeps_the_word),
		cmocka_unit_test(words_that_crowd_one_slab_are_kept),
		cmocka_unit_test(items_go_with_their_words_and_a_conflict_stays),
		cmocka_unit_test(grouped_words_give_the_same_section),
		cmocka_unit_test(a_pass_has_exactly_the_words_of_its_slabs),
		cmocka_unit_test(a_sample_sees_frequent_repeats_and_no_others),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
