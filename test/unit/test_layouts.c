/*
 * The displace, double, fks and chained layouts: each is perfect, within its
 * size bound, and safe on damaged bytes.
 */
#include "sections.h"

#include <stdio.h>
#include <stdlib.h>

#include "core/layout/xor_displacement.h"
#include "core/select/select.h"
#include "core/spread/spread_family.h"

typedef void (*variant_check)(dm_env *env, const char *options);

static uint64_t
number_of(const test_section *section, const char *name)
{
	return strtoull(test_section_parameter(section, name), NULL, 10);
}

/* Every word has a slot of its own, which in a chain is its rank there. */
static void
check_perfect(dm_env *env, const dm_slot_map *map, const uint64_t *words, uint32_t count)
{
	uint8_t *taken = dm_alloc_zero(env, map->slots, 1);
	uint64_t *slots = memcpy(dm_alloc(env, count, sizeof(uint64_t)), words, count * sizeof(uint64_t));

	dm_slot_map_many(map, slots, count, slots);
	for (uint32_t i = 0; i < count; i++)
	{
		uint64_t slot = map->layout->slot(map, words[i]);
		uint64_t end = slot + 1;

		assert_int_equal(slots[i], slot);
		if (map->layout->chain != NULL)
		{
			end = map->layout->chain(map, words[i], &slot);
			end += slot;
		}
		assert_in_range(end, 1, map->slots);
		while (slot < end && taken[slot])
			slot++;
		assert_true(slot < end);
		taken[slot] = 1;
		assert_in_range(map->layout->slot(map, ~words[i]), 0, map->slots - 1);
	}
	dm_free(env, slots);
	dm_free(env, taken);
}

static void
check_size(dm_env *env, const test_section *section, const dm_options *options, const uint64_t *words)
{
	uint64_t n = section->map.keys;
	uint64_t slots = section->map.slots;
	uint64_t v = options->family->factor;
	uint64_t buckets = number_of(section, "buckets");

	if (options->layout == &dm_layout_displace)
	{
		assert_int_equal(slots, options->minimal ? n : (uint64_t) 1 << dm_ceil_log2(n));
		assert_true(100 * buckets <= 566 * v * n);
		assert_int_equal(section->size, 35 + (buckets * dm_ceil_log2(n) + 7) / 8);
	}
	else if (options->layout == &dm_layout_double)
		assert_true(slots * slots >= 2 * n * n && slots * slots < 8 * n * n);
	else if (options->layout == &dm_layout_fks)
	{
		dm_hash first = {number_of(section, "multiplier"), number_of(section, "addend"), 64,
						 (uint32_t) number_of(section, "hash_bits")};
		uint64_t collisions = dm_count_collisions(env, options->family, &first, words, n);

		assert_true(buckets <= 2 * n && collisions * buckets <= v * n * (n - 1) / 2);
		assert_in_range(slots, n, 4 * collisions > n ? 4 * collisions : n);
	}
	else
	{
		uint64_t longest = number_of(section, "longest_chain");

		assert_int_equal(slots, n);
		assert_true(longest >= 1 && longest * (longest - 1) / 2 < n);
	}
}

static void
check_set(dm_env *env, const char *text, test_shape shape, uint32_t count)
{
	dm_options options = test_options(env, DM_KIND_SET, 0, text);
	uint64_t *words = test_keys(env, shape, count, count);
	test_section section = test_section_build(env, 0, text, words, count);

	check_perfect(env, &section.map, words, count);
	check_size(env, &section, &options, words);
	if (options.layout->verify != NULL)
		options.layout->verify(env, &section.map);
	test_section_free(env, &section);
	dm_free(env, words);
	assert_int_equal(env->memory_used, 0);
}

static void
for_each_variant(const char *selection, variant_check check)
{
	static const char *const layouts[] = {"displace", "displace, minimal=off", "double", "fks"};
	dm_env *env = test_env_create();
	char options[128];

	for (size_t i = 0; i < dm_lengthof(layouts); i++)
		for (const dm_family *const *family = dm_families; *family != NULL; family++)
		{
			(void) snprintf(options, sizeof(options), "layout=%s, family=%s, selection=%s", layouts[i],
							(*family)->name, selection);
			check(env, options);
		}
	check(env, "layout=chained");
	test_env_destroy(env);
}

static void
check_small_sets(dm_env *env, const char *options)
{
	for (uint32_t count = 1; count <= 300; count++)
		for (uint32_t shape = 0; shape < TEST_SHAPE_COUNT; shape++)
			if (count <= 20 || shape == count % TEST_SHAPE_COUNT)
				check_set(env, options, (test_shape) shape, count);
}

static void
check_large_sets(dm_env *env, const char *options)
{
	/* The bounds are tightest on either side of a power of two, and of sqrt(2) times one. */
	static const uint32_t counts[TEST_SHAPE_COUNT] = {8191, 8192, 8193, 5792, 5794, 8194};
	bool exact = strstr(options, "exact") != NULL;

	for (uint32_t shape = 0; shape < TEST_SHAPE_COUNT; shape++)
		check_set(env, options, (test_shape) shape, exact ? counts[shape] / 4 : counts[shape]);
	if (!exact)
		check_set(env, options, TEST_SHAPE_RANDOM, 70000);
}

static void
check_damage(dm_env *env, const char *options)
{
	for (uint32_t count = 1; count < 30; count += count < 3 ? 1 : 20)
	{
		uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, count, 1);
		test_section section = test_section_build(env, 0, options, words, count);

		test_section_damage(env, &section, words, count);
	}
}

static void
check_any_cpu(dm_env *env, const char *options)
{
	uint64_t *words = test_keys(env, TEST_SHAPE_RANDOM, 1000, 2);
	test_section native = test_section_build(env, 0, options, words, 1000);
	uint32_t cpu = env->cpu;

	for_each_cpu (env)
	{
		test_section other = test_section_build(env, 0, options, words, 1000);

		assert_int_equal(native.size, other.size);
		assert_memory_equal(native.data, other.data, native.size);
	}
	env->cpu = cpu;
}

/* There are no words behind the pointer, so the refusal must come first. */
static void
check_early_refusal(dm_env *env, const char *text)
{
	dm_options options = test_options(env, DM_KIND_SET, 0, text);
	dm_buffer out = {0};

	assert_fails(env, DM_ERROR_LIMIT, options.layout->build(env, &options, NULL, DM_MAX_KEYS, &out));
}

static void
small_sets_are_perfect(void **state)
{
	for_each_variant("verified", check_small_sets);
	for_each_variant("exact", check_small_sets);
}

static void
large_sets_are_perfect(void **state)
{
	for_each_variant("verified", check_large_sets);
	for_each_variant("exact", check_large_sets);
}

static void
damage_stays_in_range(void **state)
{
	for_each_variant("verified", check_damage);
}

static void
bytes_do_not_depend_on_the_cpu(void **state)
{
	for_each_variant("verified", check_any_cpu);
}

static void
too_many_keys_are_refused_at_once(void **state)
{
	for_each_variant("verified", check_early_refusal);
}

static void
verify_finds_damaged_entries(void **state)
{
	static const char *const layouts[] = {"layout=fks", "layout=chained"};
	dm_env *env = test_env_create();

	for (size_t i = 0; i < dm_lengthof(layouts); i++)
	{
		test_section section =
			test_section_build(env, 0, layouts[i], test_keys(env, TEST_SHAPE_RANDOM, 100, 3), 100);

		memset(section.data + section.size / 2, 0xFF, 9);
		assert_fails(env, DM_ERROR_DAMAGED, section.map.layout->verify(env, &section.map));
	}
	test_env_destroy(env);
}

/* Each of the sixteen candidates gets a crowd of words in its first bucket, and one the smallest crowd. */
static void
chained_takes_the_best_of_bad_candidates(void **state)
{
	const uint32_t candidates = 16;
	const uint32_t best = 5;
	const uint32_t crowd = 80;
	const uint32_t least_crowd = 60;
	const uint32_t count = (candidates - 1) * crowd + least_crowd;
	dm_env *env = test_env_create();
	uint64_t *words = dm_alloc(env, count, sizeof(uint64_t));
	dm_spread hash = {.parameters = {.modulus = DM_SPREAD_PRIME, .shift = true, .strided = true},
					  .bins = count};
	uint64_t seed = 1;

	for (uint32_t candidate = 0, found = 0; candidate < candidates; candidate++)
	{
		dm_spread_linear.candidate(&hash.parameters, candidate);
		for (uint32_t end = found + (candidate == best ? least_crowd : crowd); found < end;)
		{
			words[found] = test_random(&seed);
			found += dm_spread_linear.bin(&hash, words[found]) == 0;
		}
	}

	test_section section = test_section_build(env, 0, "layout=chained", words, count);
	uint64_t longest = number_of(&section, "longest_chain");

	dm_spread_linear.candidate(&hash.parameters, best);
	assert_string_equal(test_section_parameter(&section, "multiplier"),
						dm_uint128_print(hash.parameters.multiplier).text);
	assert_true(longest * (longest - 1) / 2 >= count);
	check_perfect(env, &section.map, words, count);
	section.map.layout->verify(env, &section.map);
	test_env_destroy(env);
}

/* The pairs that share a slot, after displacing buckets of one size whose rests are alike. */
static uint64_t
clashes_after_displacing(dm_env *env, uint32_t bits, uint32_t tries, uint32_t buckets, uint32_t size)
{
	dm_displacement_widths shape = {bits, bits, bits};
	uint32_t count = buckets * size;
	uint64_t *words = dm_alloc(env, count, sizeof(uint64_t));
	uint8_t *table = dm_alloc_zero(env, dm_packed_bytes(buckets, bits) + 8, 1);
	uint32_t *loads = dm_alloc_zero(env, (uint64_t) 1 << bits, sizeof(uint32_t));
	uint64_t clashes = 0;

	for (uint32_t i = 0; i < count; i++)
		words[i] = (uint64_t) (i / size) << bits | dm_low_bits((uint64_t) (i % size) * 181, bits);
	dm_displace(env, shape, tries, words, count, table);
	for (uint32_t i = 0; i < count; i++)
		clashes += loads[dm_displaced(shape, table, words[i])]++;
	return clashes;
}

/* With few tries, the tree takes over part of the way through. */
static void
displacer_meets_its_bound_with_any_tries(void **state)
{
	static const uint32_t tries[] = {0, 1, 2, DM_DISPLACER_TRIES};
	dm_env *env = test_env_create();

	for (size_t i = 0; i < dm_lengthof(tries); i++)
		for (uint32_t size = 2; size <= 40; size++)
		{
			uint64_t full = 4096 / size;

			assert_int_equal(clashes_after_displacing(env, 12, tries[i], 2048 / (size * (size - 1)), size),
							 0);
			assert_true(clashes_after_displacing(env, 12, tries[i], (uint32_t) full, size) <=
						full * size * (full * size - 1) / 2 / 4096);
		}
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(small_sets_are_perfect),
		cmocka_unit_test(large_sets_are_perfect),
		cmocka_unit_test(damage_stays_in_range),
		cmocka_unit_test(bytes_do_not_depend_on_the_cpu),
		cmocka_unit_test(too_many_keys_are_refused_at_once),
		cmocka_unit_test(verify_finds_damaged_entries),
		cmocka_unit_test(chained_takes_the_best_of_bad_candidates),
		cmocka_unit_test(displacer_meets_its_bound_with_any_tries),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
