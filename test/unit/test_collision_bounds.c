/*
 * The families compute what they should, collisions are counted exactly, and
 * both kinds of selection stay within the mean.
 */
#include "support.h"

#include "core/base/cpu.h"
#include "core/select/select.h"
#include "select_reference.h"

static uint64_t
plain_collisions(dm_env *env, const dm_family *family, dm_hash hash, const uint64_t *words, size_t count)
{
	uint64_t *hashes = dm_alloc(env, count, sizeof(uint64_t));
	uint64_t collisions = 0;

	for (size_t i = 0; i < count; i++)
		hashes[i] = dm_hash_apply(family->permute(env->cpu), &hash, words[i]);
	test_sort(hashes, count);
	for (size_t i = 0, first = 0; i < count; i++)
	{
		if (hashes[i] != hashes[first])
			first = i;
		collisions += i - first;
	}
	dm_free(env, hashes);
	return collisions;
}

static dm_hash
select_within_bound(dm_env *env, const dm_family *family, bool exact, const uint64_t *words, size_t count,
					uint32_t word_bits, uint32_t hash_bits)
{
	dm_hash hash = dm_select(env, family, exact, words, count, word_bits, hash_bits);
	uint64_t pairs = (uint64_t) count * (count - 1) / 2;

	assert_int_equal(hash.multiplier & 1, 1);
	assert_in_range(hash.multiplier, 1, UINT64_MAX >> (64 - word_bits));
	assert_in_range(hash.addend, 0,
					family->has_addend && hash_bits < 64 ? UINT64_MAX >> (64 - word_bits) >> hash_bits : 0);
	assert_in_range(plain_collisions(env, family, hash, words, count), 0,
					hash_bits < 64 ? family->factor * pairs >> hash_bits : 0);
	return hash;
}

static void
families_are_found_by_their_ids(void **state)
{
	assert_string_equal(dm_family_by_id(1)->name, "ocm");
	assert_string_equal(dm_family_by_id(2)->name, "oms");
	assert_string_equal(dm_family_by_id(3)->name, "oma");
	assert_null(dm_family_by_id(0));
	assert_null(dm_family_by_id(4));
}

static void
bijections_equal_the_reference(void **state)
{
	uint64_t seed = 1;

	for (const dm_family *const *family = dm_families; *family; family++)
		for (uint32_t i = 0; i < 10000; i++)
		{
			/* Words of all ones have the most carries to lose. */
			uint64_t multiplier = i % 2 == 0 ? UINT64_MAX : test_random(&seed) | 1;
			uint64_t word = i % 3 == 0 ? UINT64_MAX : test_random(&seed);
			uint64_t addend = (*family)->has_addend ? test_random(&seed) : 0;
			uint64_t expected = reference_product(*family, multiplier, word) + addend;

			assert_int_equal((*family)->permute(0)(multiplier, addend, word), expected);
			assert_int_equal((*family)->permute(dm_cpu_detect())(multiplier, addend, word), expected);
		}
}

/* A multiplier of 1 key lists regular keys into few bins, which overflows small counters and fills the sieve.
 */
static void
collisions_are_counted_exactly(void **state)
{
	dm_env *env = test_env_create();
	const size_t counts[] = {0, 1, 2, 24, 25, 128, 255, 256, 257, 3000};

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		for (size_t i = 0; i < dm_lengthof(counts); i++)
		{
			const uint64_t *words = test_keys(env, shape, counts[i], i);

			for (uint32_t bits = 0; bits <= 64; bits += bits < 24 ? 1 : 10)
			{
				const dm_family *family = dm_families[bits % 3];
				const dm_hash hashes[] = {{1, 0, 64, bits}, dm_select_candidate(family, 0, 64, bits)};

				for (size_t k = 0; k < dm_lengthof(hashes); k++)
					assert_int_equal(dm_count_collisions(env, family, &hashes[k], words, counts[i]),
									 plain_collisions(env, family, hashes[k], words, counts[i]));
			}
		}
	test_env_destroy(env);
}

static void
bounds_hold_on_regular_and_random_keys(void **state)
{
	dm_env *env = test_env_create();
	const size_t count = 5000;
	const uint32_t widths[] = {0, 1, 4, 13, 24, 25, 40, 64};

	for (test_shape shape = 0; shape < TEST_SHAPE_COUNT; shape++)
	{
		const uint64_t *words = test_keys(env, shape, count, 2);

		for (const dm_family *const *family = dm_families; *family; family++)
			for (size_t i = 0; i < dm_lengthof(widths); i++)
			{
				select_within_bound(env, *family, false, words, count, 64, widths[i]);
				select_within_bound(env, *family, true, words, count, 64, widths[i]);
			}
	}
	test_env_destroy(env);
}

static void
verified_selection_fits_every_word_size(void **state)
{
	dm_env *env = test_env_create();
	const uint64_t *words = test_keys(env, TEST_SHAPE_CONSECUTIVE, 50, 0);

	for (const dm_family *const *family = dm_families; *family; family++)
		for (uint32_t word_bits = 1; word_bits <= 64; word_bits++)
			for (uint32_t hash_bits = 0; hash_bits <= word_bits; hash_bits++)
				select_within_bound(env, *family, false, words, word_bits < 6 ? 1U << word_bits : 50,
									word_bits, hash_bits);
	test_env_destroy(env);
}

/* Large enough that inner loops stop to poll. */
static void
a_large_set_has_one_answer_in_bounded_memory(void **state)
{
	dm_env *env = test_env_create();
	const size_t count = 150000;
	const uint32_t hash_bits = 35;
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, count, 3);

	env->memory_limit = env->memory_used + 250 * count;
	for (const dm_family *const *family = dm_families; *family; family++)
	{
		env->cpu = dm_cpu_detect();

		dm_hash hash = select_within_bound(env, *family, true, words, count, 64, hash_bits);

		env->cpu = 0;
		test_shuffle(words, count, 4);
		test_env_log(env)->polls = 0;

		dm_hash again = dm_select(env, *family, true, words, count, 64, hash_bits);

		assert_memory_equal(&again, &hash, sizeof(hash));
		assert_true(test_env_log(env)->polls > 100);
	}
	test_env_destroy(env);
}

/* The word with this product, found from its lowest bit up. */
static uint64_t
preimage(const dm_family *family, dm_hash hash, uint64_t product)
{
	uint64_t word = 0;

	for (uint32_t bit = 0; bit < 64; bit++)
		word |= ((reference_product(family, hash.multiplier, word) + hash.addend) ^ product) &
				(UINT64_C(1) << bit);
	return word;
}

/* Each candidate in turn is given a pair that collides, at a width that allows none. */
static void
keys_that_defeat_every_candidate_reach_exact_selection(void **state)
{
	dm_env *env = test_env_create();
	const uint32_t hash_bits = 32;
	uint64_t seed = 5;

	for (const dm_family *const *family = dm_families; *family; family++)
	{
		uint64_t words[2 * DM_SELECT_CANDIDATES] = {0};
		size_t count = 0;

		for (uint32_t rank = 0; rank < DM_SELECT_CANDIDATES; rank++)
		{
			dm_hash candidate = dm_select_candidate(*family, rank, 64, hash_bits);
			dm_hash chosen = select_within_bound(env, *family, false, words, count, 64, hash_bits);
			uint64_t product = test_random(&seed);

			assert_memory_equal(&chosen, &candidate, sizeof(dm_hash));
			words[count++] = preimage(*family, candidate, product);
			words[count++] = preimage(*family, candidate, product ^ 1);
		}

		dm_hash chosen = select_within_bound(env, *family, false, words, count, 64, hash_bits);
		dm_hash exact = reference_select(&(reference_problem){*family, words, count, 64, hash_bits});

		assert_memory_equal(&chosen, &exact, sizeof(dm_hash));
	}
	test_env_destroy(env);
}

static void
too_many_keys_are_refused(void **state)
{
	dm_env *env = test_env_create();

	assert_fails(env, DM_ERROR_LIMIT,
				 dm_select(env, &dm_family_ocm, true, NULL, DM_SELECT_MAX_WORDS + 1, 64, 62));
	assert_string_equal(test_env_log(env)->error.detail,
						"There are 2147483648 keys, and the limit is 2147483647.");
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(families_are_found_by_their_ids),
		cmocka_unit_test(bijections_equal_the_reference),
		cmocka_unit_test(collisions_are_counted_exactly),
		cmocka_unit_test(bounds_hold_on_regular_and_random_keys),
		cmocka_unit_test(verified_selection_fits_every_word_size),
		cmocka_unit_test(a_large_set_has_one_answer_in_bounded_memory),
		cmocka_unit_test(keys_that_defeat_every_candidate_reach_exact_selection),
		cmocka_unit_test(too_many_keys_are_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
