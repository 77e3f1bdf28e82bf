/*
 * Spreads: their formulas, their bounds, and known facts about linear hashing.
 */
#include "sections.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

#include "core/spread/bin_load.h"

static int
set_up(void **state)
{
	*state = test_env_create();
	return 0;
}

static int
tear_down(void **state)
{
	test_env_destroy(*state);
	return 0;
}

static dm_spread
linear(uint64_t modulus, uint64_t multiplier, uint64_t addend, uint64_t bins, bool strided)
{
	dm_spread_parameters parameters = {&dm_spread_linear,
									   dm_uint128_from(multiplier),
									   dm_uint128_from(addend),
									   dm_uint128_from(modulus),
									   true,
									   strided};

	return (dm_spread){.parameters = parameters, .bins = bins};
}

static uint64_t
bin_of(dm_spread spread, uint64_t word)
{
	return spread.parameters.family->bin(&spread, word);
}

static dm_bin_load
load_of(dm_env *env, const dm_slot_map *map, const uint64_t *words, uint32_t count)
{
	uint64_t *bins = dm_alloc(env, count, sizeof(uint64_t));

	dm_slot_map_many(map, words, count, bins);
	for (uint32_t i = 0; i < count; i++)
		assert_in_range(bins[i], 0, map->slots - 1);

	dm_bin_load load = dm_measure_bin_load(env, bins, count, map->slots);

	dm_free(env, bins);
	return load;
}

static dm_bin_load
spread_load(dm_env *env, uint64_t bins, const char *options, test_shape shape, uint32_t count)
{
	uint64_t *words = test_keys(env, shape, count, count);
	test_section section = test_section_build(env, bins, options, words, count);
	dm_bin_load load = load_of(env, &section.map, words, count);

	assert_int_equal(section.map.slots, bins);
	assert_int_equal(section.size, 60);
	test_section_free(env, &section);
	dm_free(env, words);
	return load;
}

/* The expected bins were worked out from the formulas with numbers of unlimited size. */
static void
bins_follow_the_formulas(void **state)
{
	static const struct
	{
		const char *options;
		uint64_t bins;
		uint64_t word;
		uint64_t bin;
	} cases[] = {
		{"multiplier=4712128852136459333", 1000003, UINT64_C(0x5BC8FBBCBDE5C099), 568261},
		{"family=oms, multiplier=4712128852136459333", 1048576, UINT64_C(0x5BC8FBBCBDE5C099), 595863},
		{"family=oma, multiplier=4712128852136459333, addend=12149582843447", 1048576,
		 UINT64_C(0x5BC8FBBCBDE5C099), 595864},
		{"family=ocm, multiplier=4712128852136459333", 1048576, UINT64_C(0x5BC8FBBCBDE5C099), 317494},
		{"family=tabulation, multiplier=4712128852136459333, addend=12149582843447", 1000003,
		 UINT64_C(0x5BC8FBBCBDE5C099), 86784},
		{"family=linear, binning=blocked, modulus=18446744073709551629, "
		 "multiplier=15523137368101252074, addend=12027861843233603113",
		 1000003, UINT64_C(0x87B0B125EC1D7DA0), 343571},
		{"family=linear, binning=strided, modulus=18446744073709551629, "
		 "multiplier=15523137368101252074, addend=12027861843233603113",
		 1000003, UINT64_C(0x87B0B125EC1D7DA0), 902829},
		{"family=linear, binning=blocked, modulus=18446744073709551629, "
		 "multiplier=18446744073709551628, addend=0",
		 1000003, UINT64_C(0x2), 1000002},
		{"family=linear, binning=strided, modulus=18446744073709551629, "
		 "multiplier=18446744073709551628, addend=0",
		 1000003, UINT64_C(0x2), 350698},
		{"family=linear, binning=blocked, modulus=18446744073709551616, "
		 "multiplier=15501686781378355951, addend=14313909076419087323",
		 1000003, UINT64_C(0x3FC1EA36F17FD374), 528326},
		{"family=linear, binning=strided, modulus=18446744073709551616, "
		 "multiplier=15501686781378355951, addend=14313909076419087323",
		 1000003, UINT64_C(0x3FC1EA36F17FD374), 673886},
		{"family=linear, binning=blocked, modulus=1000000007, "
		 "multiplier=348415562, addend=27838503",
		 1000003, UINT64_C(0xFFFFFFFFFFFFFFFF), 83791},
		{"family=linear, binning=strided, modulus=1000000007, "
		 "multiplier=348415562, addend=27838503",
		 1000003, UINT64_C(0xFFFFFFFFFFFFFFFF), 791197},
		{"family=linear, binning=blocked, modulus=340282366920938463463374607431768211455, "
		 "multiplier=340282366920938463463374607431768211454, addend=126514724312030807647575512133354482235",
		 1000003, UINT64_C(0xDE5271007814E8A2), 371794},
		{"family=linear, binning=strided, modulus=340282366920938463463374607431768211455, "
		 "multiplier=340282366920938463463374607431768211454, addend=126514724312030807647575512133354482235",
		 1000003, UINT64_C(0xDE5271007814E8A2), 928079},
	};

	for (size_t i = 0; i < dm_lengthof(cases); i++)
	{
		uint64_t word = cases[i].word;
		test_section section = test_section_build(*state, cases[i].bins, cases[i].options, &word, 1);

		assert_int_equal(section.map.layout->slot(&section.map, word), cases[i].bin);
	}
}

static void
load_equals_a_count_of_pairs(void **state)
{
	uint64_t seed = 1;

	for (uint32_t count = 0; count < 60; count++)
		for (uint64_t bins = 1; bins < 1000; bins *= 3)
		{
			uint64_t key_bins[60];
			uint64_t loads[1000] = {0};
			dm_bin_load expected = {0};

			for (uint32_t i = 0; i < count; i++)
			{
				key_bins[i] = test_random(&seed) % bins;
				loads[key_bins[i]]++;
				for (uint32_t j = 0; j < i; j++)
					expected.collisions += key_bins[i] == key_bins[j];
			}
			for (uint64_t bin = 0; bin < bins; bin++)
			{
				expected.empty_bins += loads[bin] == 0;
				expected.max_load = loads[bin] > expected.max_load ? loads[bin] : expected.max_load;
			}

			dm_bin_load load = dm_measure_bin_load(*state, key_bins, count, bins);

			assert_memory_equal(&load, &expected, sizeof(load));
		}
}

/* The bound is proved for the selected families, and observed for the rest. */
static void
collisions_are_within_the_mean(void **state)
{
	dm_env *env = *state;
	char options[64];

	for (const dm_spread_family *const *family = dm_spread_families; *family != NULL; family++)
		for (uint32_t count = 0; count <= 301; count++)
		{
			const dm_family *selected = (*family)->selected;
			uint64_t n = count <= 300 ? count : 5000;
			uint64_t bins = (uint64_t) 1 << (count % 7);

			(void) snprintf(options, sizeof(options), "family=%s%s", (*family)->name,
							selected != NULL && count % 5 < 2 ? ", selection=exact" : "");

			dm_bin_load load = spread_load(env, bins, options, count % TEST_SHAPE_COUNT, (uint32_t) n);

			assert_true(load.collisions * bins <= (selected ? selected->factor : 1) * (n * (n - 1) / 2));
			assert_int_equal(env->memory_used, 0);
		}
}

static void
memory_does_not_depend_on_bins(void **state)
{
	dm_env *env = *state;
	char options[64];

	env->memory_limit = 1 << 20;
	for (const dm_spread_family *const *family = dm_spread_families; *family != NULL; family++)
	{
		uint64_t bins = (*family)->selected != NULL ? (uint64_t) 1 << 62 : INT64_MAX;

		(void) snprintf(options, sizeof(options), "family=%s", (*family)->name);

		dm_bin_load load = spread_load(env, bins, options, TEST_SHAPE_RANDOM, 1000);

		assert_int_equal(load.max_load, 1);
		assert_int_equal(load.empty_bins, bins - 1000);
	}
}

static void
damage_stays_in_range(void **state)
{
	char options[64];

	for (const dm_spread_family *const *family = dm_spread_families; *family != NULL; family++)
	{
		uint64_t *words = test_keys(*state, TEST_SHAPE_RANDOM, 20, 1);

		(void) snprintf(options, sizeof(options), "family=%s", (*family)->name);

		test_section section = test_section_build(*state, 8, options, words, 20);

		test_section_damage(*state, &section, words, 20);
	}
}

static void
listed_multipliers_are_coprime_to_the_modulus(void **state)
{
	for (uint64_t modulus = 2; modulus <= 30030; modulus += modulus < 100 ? 1 : 14965)
		for (uint32_t index = 0; index < 100; index++)
		{
			dm_spread spread = linear(modulus, 0, 0, 2, false);

			dm_spread_linear.candidate(&spread.parameters, index);

			uint64_t multiplier = spread.parameters.multiplier.low;

			assert_in_range(multiplier, 1, modulus - 1);
			assert_in_range(spread.parameters.addend.low, 0, modulus - 1);
			for (uint64_t factor = 2; factor <= 13 || (modulus < 100 && factor < modulus); factor++)
				assert_true(modulus % factor != 0 || multiplier % factor != 0);
		}
}

static void
keys_1_and_3_collide_for_two_thirds_of_multipliers(void **state)
{
	uint32_t colliding = 0;

	for (uint64_t a = 1; a < 10007; a++)
		colliding += bin_of(linear(10007, a, 0, 2, true), 1) == bin_of(linear(10007, a, 0, 2, true), 3);
	assert_int_equal(colliding, 6670);
}

static void
two_bins_with_a_shift_are_nearly_even(void **state)
{
	const uint64_t prime = 211;

	for (uint64_t n = 10; n <= 50; n += 20)
		for (uint32_t strided = 0; strided < 2; strided++)
		{
			uint64_t total = 0;

			for (uint64_t member = prime; member < prime * prime; member++)
			{
				dm_spread spread = linear(prime, member / prime, member % prime, 2, strided);
				uint64_t ones = 0;

				for (uint64_t key = 0; key < n; key++)
					ones += bin_of(spread, 2 * key + 1);
				total += ones > n - ones ? ones : n - ones;
			}
			assert_true((double) total / (double) (prime * (prime - 1)) <=
						(double) n / 2 + sqrt((double) n / 2));
		}
}

static void
strided_fails_on_multiples_of_bins_that_divide_the_modulus(void **state)
{
	dm_env *env = *state;
	uint64_t words[64];

	for (uint64_t i = 0; i < 64; i++)
		words[i] = 16 * i;

	test_section blocked = test_section_build(env, 16, "family=linear, modulus=1024", words, 64);

	test_section_build(env, 16, "family=linear, modulus=1021, binning=strided", words, 64);
	assert_int_equal(load_of(env, &blocked.map, words, 64).max_load, 4);
	assert_int_equal(test_env_log(env)->warnings, 0);

	test_section strided =
		test_section_build(env, 16, "family=linear, modulus=1024, binning=strided", words, 64);

	assert_int_equal(load_of(env, &strided.map, words, 64).max_load, 64);
	assert_int_equal(test_env_log(env)->warnings, 1);
}

static uint64_t
gcd(uint64_t a, uint64_t b)
{
	while (b != 0)
	{
		uint64_t rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

static void
blocked_separates_keys_whose_difference_shares_a_large_factor(void **state)
{
	const uint64_t modulus = 360;
	const uint64_t bins = 16;
	uint64_t checked = 0;

	for (uint64_t a = 1; a < modulus; a++)
		for (uint64_t gap = 1; gap < modulus; gap++)
			if (gcd(a, modulus) == 1 && gcd(gap, modulus) * bins > modulus)
				for (uint64_t x = 0; x < modulus; x += 7, checked++)
				{
					dm_spread spread = linear(modulus, a, x, bins, false);

					assert_int_not_equal(bin_of(spread, x), bin_of(spread, x + gap));
				}
	assert_true(checked > 10000);
}

static void
real_has_a_constant_mean_load_on_consecutive_keys(void **state)
{
	const uint32_t trials = 300;
	uint64_t seed = 1;
	char options[64];

	for (uint32_t n = 128; n <= 8192; n *= 4)
	{
		uint64_t *words = dm_alloc(*state, n, sizeof(uint64_t));
		uint64_t total = 0;

		for (uint32_t i = 0; i < n; i++)
			words[i] = i;
		for (uint32_t trial = 0; trial < trials; trial++)
		{
			(void) snprintf(options, sizeof(options), "multiplier=%" PRIu64, test_random(&seed));

			test_section section = test_section_build(*state, n, options, words, 1);

			total += load_of(*state, &section.map, words, n).max_load;
			test_section_free(*state, &section);
		}
		assert_in_range(total, 2 * trials, 4 * trials);
	}
}

#define spread_test(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int
main(void)
{
	const struct CMUnitTest tests[] = {
		spread_test(bins_follow_the_formulas),
		spread_test(load_equals_a_count_of_pairs),
		spread_test(collisions_are_within_the_mean),
		spread_test(memory_does_not_depend_on_bins),
		spread_test(damage_stays_in_range),
		spread_test(listed_multipliers_are_coprime_to_the_modulus),
		spread_test(keys_1_and_3_collide_for_two_thirds_of_multipliers),
		spread_test(two_bins_with_a_shift_are_nearly_even),
		spread_test(strided_fails_on_multiples_of_bins_that_divide_the_modulus),
		spread_test(blocked_separates_keys_whose_difference_shares_a_large_factor),
		spread_test(real_has_a_constant_mean_load_on_consecutive_keys),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
