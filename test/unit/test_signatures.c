/*
 * Long keys are never lost or confused, even when their signatures collide.
 */
#include "values.h"

#include "samples.h"

#define KEYS_PER_SEED 50

/* Each key comes twice, and has its own bytes as its payload. */
static dm_value
build_against_seeds(dm_key_list *list, dm_env *env, uint64_t seeds, uint64_t step)
{
	uint8_t room[SAMPLE_COLLIDING_BYTES];

	dm_key_list_init(list, env, true, true);
	for (uint64_t i = 0; i < 2 * seeds * KEYS_PER_SEED; i++)
	{
		dm_key key = sample_colliding_key(room, i / KEYS_PER_SEED % seeds, i * step % KEYS_PER_SEED);

		dm_key_list_add(list, key, key.bytes);
	}
	return test_value_build(list, DM_KIND_DICTIONARY, "");
}

static void
collisions_move_on_to_the_next_seed_and_then_to_a_polynomial(void **state)
{
	dm_env *env = test_env_create();
	uint8_t room[SAMPLE_COLLIDING_BYTES];
	dm_bytes found = DM_NULL_PAYLOAD;
	dm_key_list list;

	for (uint64_t seeds = 1; seeds <= 3; seeds++)
	{
		dm_value value = build_against_seeds(&list, env, seeds, 1);
		dm_value reordered = build_against_seeds(&list, env, seeds, 7);

		assert_true(dm_bytes_equal(value.bytes, reordered.bytes));
		assert_int_equal(value.map.keys, seeds * KEYS_PER_SEED);
		assert_int_equal(value.signature.method, seeds < 3 ? DM_SIGNATURE_XXH3 : DM_SIGNATURE_POLYNOMIAL);
		if (seeds < 3)
			assert_int_equal(value.signature.parameter, seeds);
		for (uint64_t i = 0; i < seeds * KEYS_PER_SEED; i++)
		{
			dm_key key = sample_colliding_key(room, i % seeds, i / seeds);

			assert_true(dm_value_find(&value, key, &found) >= 0 && dm_bytes_equal(found, key.bytes));
		}
		assert_true(dm_value_find(&value, sample_colliding_key(room, 0, KEYS_PER_SEED), &found) < 0);
	}
	test_env_destroy(env);
}

static void
a_conflict_is_found_among_colliding_keys(void **state)
{
	dm_env *env = test_env_create();
	dm_options options = test_options(env, DM_KIND_DICTIONARY, 0, "");
	uint8_t room[SAMPLE_COLLIDING_BYTES];
	dm_buffer out = {0};
	dm_conflict conflict;
	dm_key_list list;

	build_against_seeds(&list, env, 1, 1);
	dm_key_list_add(&list, sample_colliding_key(room, 0, 17), DM_NULL_PAYLOAD);
	assert_false(dm_build(&list, &options, DM_NULL_PAYLOAD, DM_NULL_PAYLOAD, &out, &conflict));
	assert_true(dm_bytes_equal(conflict.key.bytes, (dm_bytes){room, SAMPLE_COLLIDING_BYTES}));
	test_env_destroy(env);
}

/* Short keys are signed and copied by code of their own.  Each has exactly its bytes, for the sanitizer. */
static void
keys_of_every_length_are_signed_and_kept_alike(void **state)
{
	dm_env *env = test_env_create();
	const char *options[] = {"", "signature=polynomial", "layout=tight", "layout=chained"};
	dm_bytes keys[2000];
	int64_t slots[dm_lengthof(keys)];
	uint64_t seed = 1;
	dm_key_list list;

	dm_key_list_init(&list, env, true, false);
	for (uint32_t i = 0; i < dm_lengthof(keys); i++)
	{
		size_t size = i % (2 * DM_SHORT_KEY_BYTES);
		uint8_t *data = dm_alloc(env, size, 1);
		dm_key kept;
		dm_bytes payload;

		for (size_t at = 0; at < size; at++)
			data[at] = (uint8_t) test_random(&seed);
		keys[i] = (dm_bytes){data, size};
		dm_key_list_add(&list, (dm_key){.bytes = keys[i]}, DM_NULL_PAYLOAD);
		dm_key_list_get(&list, i, &kept, &payload);
		assert_int_equal(kept.word, dm_xxh3(data, size, 0));
		assert_true(dm_bytes_equal(kept.bytes, keys[i]) && payload.data == NULL);
	}

	for (size_t option = 0; option < dm_lengthof(options); option++)
		for_each_cpu (env)
		{
			dm_value value = test_value_build(&list, DM_KIND_SET, options[option]);

			dm_value_find_many(&value, (dm_keys){.bytes = keys}, dm_lengthof(keys), slots);
			for (size_t i = 0; i < dm_lengthof(keys); i++)
			{
				dm_bytes payload;

				assert_int_equal(slots[i], dm_value_find_in_any_layout(&value, 0, keys[i], &payload));
				assert_int_equal(slots[i], dm_value_find(&value, (dm_key){.bytes = keys[i]}, &payload));
				assert_true(slots[i] >= 0);
			}
		}
	test_env_destroy(env);
}

static uint64_t
slow_product(uint64_t a, uint64_t b)
{
	uint64_t product = 0;

	for (; b > 0; b >>= 1, a = 2 * a % DM_POLYNOMIAL_PRIME)
		product = (product + (b & 1) * a) % DM_POLYNOMIAL_PRIME;
	return product;
}

static void
the_polynomial_is_that_of_the_format(void **state)
{
	uint64_t seed = 1;
	uint8_t key[40];

	for (size_t round = 0; round < 2000; round++)
	{
		size_t size = round % sizeof(key);
		uint64_t point = round % 3 ? test_random(&seed) % DM_POLYNOMIAL_PRIME : DM_POLYNOMIAL_PRIME - 1;
		uint64_t expected = size;

		for (size_t i = 0; i < size; i++)
		{
			key[i] = round % 5 ? (uint8_t) test_random(&seed) : UINT8_MAX;
			if (i % 7 == 0)
				expected = slow_product(expected, point);
			expected = (expected + ((uint64_t) key[i] << (i % 7 * 8))) % DM_POLYNOMIAL_PRIME;
		}
		assert_int_equal(dm_polynomial((dm_bytes){key, size}, point), expected);
	}
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(collisions_move_on_to_the_next_seed_and_then_to_a_polynomial),
		cmocka_unit_test(a_conflict_is_found_among_colliding_keys),
		cmocka_unit_test(keys_of_every_length_are_signed_and_kept_alike),
		cmocka_unit_test(the_polynomial_is_that_of_the_format),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
