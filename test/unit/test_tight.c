/*
 * The tight layout: minimal, small whatever the keys, the same everywhere, and
 * safe on damaged bytes.
 */
#include "values.h"

#include "samples.h"

#define TIGHT "layout=tight"
#define LARGE 100000

/* Returns the size in thousandths of a bit for each key. */
static uint64_t
assert_tight(dm_env *env, const uint64_t *words, size_t count)
{
	dm_value value = test_value_of_words(env, words, count, TIGHT);

	assert_non_null(value.tight);
	test_value_assert_minimal(&value, words, count);
	test_value_free(&value);
	return (uint64_t) value.bytes.size * 8000 / count;
}

static void
sets_of_any_size_are_minimal(void **state)
{
	/* Either side of the least with buckets, and of the sizes that fill two and three slabs. */
	static const size_t edges[] = {DM_TIGHT_MIN_KEYS, 19456, 28672};
	dm_env *env = test_env_create();

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		for (size_t count = 1; count < (size_t) 2 * LARGE; count += count < 100 ? 1 : count / 3)
		{
			uint64_t *words = test_keys(env, shape, count, count);
			uint64_t size = assert_tight(env, words, count);

			assert_true(count < LARGE || size < 2050);
			dm_free(env, words);
		}
	for (size_t edge = 0; edge < dm_lengthof(edges); edge++)
		for (size_t count = edges[edge] - 5; count <= edges[edge] + 5; count++)
		{
			uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, count, count);

			assert_tight(env, words, count);
			dm_free(env, words);
		}
	assert_int_equal(env->memory_used, 0);
	test_env_destroy(env);
}

static void
a_set_that_takes_several_passes_is_small(void **state)
{
	const size_t count = 4300000;
	dm_env *env = test_env_create();

	assert_in_range(assert_tight(env, test_keys(env, TEST_SHAPE_RANDOM, count, 1), count), 1850, 1920);
	test_env_destroy(env);
}

static void
order_repeats_and_vector_path_do_not_reach_the_bytes(void **state)
{
	test_value_assert_reproducible(TIGHT, LARGE);
}

/* More and more of the words crowd a few buckets, half without a mixer and half under the fixed one. */
static void
hostile_keys_do_not_inflate_it(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, LARGE, 1);
	uint64_t usual = assert_tight(env, words, LARGE);
	uint64_t seed = UINT64_C(1) << 40;

	for (size_t hostile = 0, next = 100; next < LARGE / 4; next *= 2)
	{
		for (; hostile < next; hostile++)
			words[hostile] = sample_crowded_word(hostile % 2, &seed);
		assert_true(assert_tight(env, words, LARGE) < usual + usual / 20);
	}

	dm_value value = test_value_of_words(env, words, LARGE, TIGHT);

	assert_int_not_equal(value.tight->salt, 0);
	assert_true(assert_tight(env, words, LARGE) < usual + usual / 50);
	test_shuffle(words, LARGE, 1);
	assert_true(dm_bytes_equal(test_value_of_words(env, words, LARGE, TIGHT).bytes, value.bytes));
	test_env_destroy(env);
}

static uint64_t
constant_digest(dm_env *env, dm_piece_fn next, void *state)
{
	return 0;
}

/* Only with a digest that can be foreseen can words be chosen against the derived mixers. */
static void
displace_is_behind_the_last_mixer(void **state)
{
	dm_env *env = test_env_create();
	uint64_t words[12 * SAMPLE_CROWD];
	uint64_t seed = 1;
	size_t count = 0;
	dm_value value;

	env->digest = constant_digest;
	for (value = test_value_of_words(env, &seed, 1, TIGHT); value.tight != NULL;
		 value = test_value_of_words(env, words, count, TIGHT))
	{
		assert_true(count < dm_lengthof(words));
		for (size_t end = count + SAMPLE_CROWD; count < end;)
		{
			words[count] = test_random(&seed);

			uint64_t mixed = dm_mix_salted(words[count], value.tight->mixer, value.tight->salt);

			count += dm_route(dm_mix(dm_bumped_word(mixed, value.tight->salt), dm_mixer(1)), 1) >> 22 == 0;
		}
	}
	assert_ptr_equal(value.map.layout, &dm_layout_displace);
	test_value_assert_minimal(&value, words, count);
	test_env_destroy(env);
}

static void
holes_come_back_as_they_were_listed(void **state)
{
	dm_env *env = test_env_create();
	uint32_t rising[1000];
	uint64_t seed = 1;

	for (uint32_t gap = 1; gap < 2000000; gap += gap / 2 + 1)
		for (uint32_t count = 1; count <= dm_lengthof(rising); count += count / 2 + 1)
		{
			dm_buffer out = {0};
			uint32_t slots = 0;

			for (uint32_t i = 0; i < count; i++, slots++)
				rising[i] = slots += (uint32_t) (test_random(&seed) % gap);
			assert_true(dm_holes_build(env, rising, count, slots, &out));
			assert_int_equal(out.size, dm_holes_bytes(count, slots));

			dm_holes portable = dm_holes_open(out.data, count, slots, 0);
			dm_holes widest = dm_holes_open(out.data, count, slots, test_widest_cpu());

			for (uint32_t i = 0; i < count; i++)
			{
				assert_int_equal(dm_hole(&portable, i), rising[i]);
				assert_int_equal(dm_hole(&widest, i), rising[i]);
			}
		}

	/* One block would span nearly the whole bitmap. */
	for (uint32_t i = 0; i < dm_lengthof(rising); i++)
		rising[i] = i < 10 ? i : 1000000 + i;
	assert_false(dm_holes_build(env, rising, dm_lengthof(rising), 1001000, &(dm_buffer){0}));
	test_env_destroy(env);
}

static void
a_damaged_section_stays_in_range(void **state)
{
	dm_env *env = test_env_create();
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, DM_TIGHT_MIN_KEYS, 1);
	test_section small = test_section_build(env, 0, TIGHT, words, 100);

	test_section_damage(env, &small, words, 100);
	for_each_cpu (env)
	{
		/* The words are now in order, so these few have buckets all over. */
		test_section section = test_section_build(env, 0, TIGHT, words, DM_TIGHT_MIN_KEYS);
		const dm_tight *tight = section.map.state;

		/* With every other bucket bumped, half of the lookups read the holes. */
		for (size_t bucket = 0; bucket < tight->buckets; bucket += 2)
			section.data[DM_TIGHT_HEADER_BYTES + bucket] = DM_BUMPED_SEED;
		test_section_damage(env, &section, words, 21);

		memset(section.data + (tight->holes.bitmap - section.data), 0, 16);
		assert_fails(env, DM_ERROR_DAMAGED, dm_layout_tight.verify(env, &section.map));
	}
	test_env_destroy(env);
}

/* No build is likely to give this, but the format allows it. */
static void
a_section_may_have_no_bumped_keys(void **state)
{
	dm_env *env = test_env_create();
	size_t size = DM_TIGHT_HEADER_BYTES + dm_tight_buckets(DM_TIGHT_MIN_KEYS);
	dm_slot_map map = {.layout = &dm_layout_tight, .keys = DM_TIGHT_MIN_KEYS};
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, 50, 1);

	dm_layout_tight.open(env, &map, (dm_bytes){dm_alloc_zero(env, size + 8, 1), size});
	dm_layout_tight.verify(env, &map);
	dm_slot_map_many(&map, words, 50, words);
	for (size_t i = 0; i < 50; i++)
		assert_int_equal(words[i], 0);
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(sets_of_any_size_are_minimal),
		cmocka_unit_test(a_set_that_takes_several_passes_is_small),
		cmocka_unit_test(order_repeats_and_vector_path_do_not_reach_the_bytes),
		cmocka_unit_test(hostile_keys_do_not_inflate_it),
		cmocka_unit_test(displace_is_behind_the_last_mixer),
		cmocka_unit_test(holes_come_back_as_they_were_listed),
		cmocka_unit_test(a_damaged_section_stays_in_range),
		cmocka_unit_test(a_section_may_have_no_bumped_keys),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
