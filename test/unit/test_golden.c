/*
 * The byte format is frozen: today's code reads the files in test/data/core,
 * and builds them again.  scripts/write-golden writes them.
 */
#include "support.h"

#include <stdio.h>
#include <stdlib.h>

#include "samples.h"

#define MAX_FILE_BYTES 65536
#define ABSENT_KEYS 50

static FILE *
open_golden(const sample *of, const char *mode)
{
	char path[128];

	snprintf(path, sizeof(path), "test/data/core/%s.bin", of->name);

	FILE *file = fopen(path, mode);

	if (file == NULL)
		fail_msg("could not open %s", path);
	return file;
}

static dm_bytes
read_golden(dm_env *env, const sample *of)
{
	FILE *file = open_golden(of, "rb");
	uint8_t *data = dm_alloc(env, MAX_FILE_BYTES, 1);
	size_t size = fread(data, 1, MAX_FILE_BYTES, file);

	assert_true(feof(file));
	fclose(file);
	return (dm_bytes){data, size};
}

static void
write_golden(void **state)
{
	dm_env *env = test_env_create();

	for (const sample *of = samples; of->name != NULL; of++)
	{
		dm_bytes bytes = sample_build(env, of);
		FILE *file = open_golden(of, "wb");

		assert_int_equal(fwrite(bytes.data, 1, bytes.size, file), bytes.size);
		assert_int_equal(fclose(file), 0);
	}
	test_env_destroy(env);
}

static void
builds_the_same_bytes(void **state)
{
	for (const sample *of = samples; of->name != NULL; of++)
	{
		dm_env *env = test_env_create();
		dm_bytes golden = read_golden(env, of);

		for_each_cpu (env)
		{
			if (!dm_bytes_equal(sample_build(env, of), golden))
				fail_msg("%s has changed, with the CPU bits %u", of->name, env->cpu);
		}
		test_env_destroy(env);
	}
}

static void
assert_has_keys(const dm_value *value, const sample *of)
{
	uint32_t *loads = dm_alloc_zero(value->env, value->map.slots, sizeof(uint32_t));
	uint64_t max_load = of->kind == DM_KIND_SPREAD ? 3 * of->count / of->bins : 1;

	for (uint32_t number = 0; number < of->count; number++)
	{
		sample_entry entry;
		dm_bytes found = DM_NULL_PAYLOAD;

		sample_get(of, number, &entry);

		int64_t slot = dm_value_find(value, entry.key, &found);

		assert_in_range(slot, 0, value->map.slots - 1);
		assert_in_range(++loads[slot], 1, max_load);
		if (of->kind == DM_KIND_DICTIONARY)
			assert_true(dm_bytes_equal(found, entry.payload) &&
						(found.data == NULL) == (entry.payload.data == NULL));
	}
}

static void
assert_lacks_others(const dm_value *value, const sample *of)
{
	for (uint32_t number = of->count; number < of->count + ABSENT_KEYS; number++)
	{
		sample_entry entry;
		dm_bytes found;

		sample_get(of, number, &entry);
		assert_true(dm_value_find(value, entry.key, &found) == -1);
	}
}

static void
reads_them(void **state)
{
	for (const sample *of = samples; of->name != NULL; of++)
	{
		dm_env *env = test_env_create();
		dm_value value;

		dm_value_open(env, &value, read_golden(env, of), true);
		dm_value_verify(&value);
		assert_int_equal(value.kind, of->kind);
		assert_int_equal(value.map.keys, of->count);
		assert_has_keys(&value, of);
		if (dm_kind_has_records(of->kind))
			assert_lacks_others(&value, of);
		test_env_destroy(env);
	}
}

/* Without this, a new layout or a change of tuning could leave a part of the format with no file. */
static void
cover_the_format(void **state)
{
	dm_env *env = test_env_create();
	uint32_t layouts = 0;
	uint32_t signatures = 0;
	uint32_t xxh3_seeds = 0;
	uint32_t mixers = 0;
	uint32_t tight_mixers = 0; /* none, the fixed one, a derived one */
	uint32_t length_bytes = 0;
	bool overflows = false;
	bool has_partitions = false;

	for (const sample *of = samples; of->name != NULL; of++)
	{
		dm_value value;

		dm_value_open(env, &value, read_golden(env, of), true);
		layouts |= 1U << value.map.layout->id;
		signatures |= 1U << value.signature.method;
		if (value.signature.method == DM_SIGNATURE_XXH3)
			xxh3_seeds |= 1U << value.signature.parameter;
		if (value.compact != NULL)
			mixers |= 1U << value.compact->mixer_number;
		if (value.tight != NULL && value.tight->holes.count > 0)
			tight_mixers |= 1U << ((value.tight->mixer != DM_NO_MIXER) + (value.tight->salt != 0));
		if (value.records.cells != NULL)
			length_bytes |= 1U << value.records.length_bytes;
		overflows |= value.records.overflow.size > 0;
		has_partitions |= value.compact != NULL && value.compact->partitions > 2;
	}
	for (const dm_layout *const *layout = dm_layouts; *layout != NULL; layout++)
		assert_true(layouts & 1U << (*layout)->id);
	assert_int_equal(signatures, 7);
	assert_int_equal(xxh3_seeds, (1U << DM_XXH3_SEEDS) - 1);
	assert_int_equal(mixers, (1U << DM_MIXERS) - 1);
	assert_int_equal(tight_mixers, 7);
	assert_int_equal(length_bytes, 7);
	assert_true(overflows);
	assert_true(has_partitions);
	test_env_destroy(env);
}

int
main(int argc, char **argv)
{
	const struct CMUnitTest writing[] = {cmocka_unit_test(write_golden)};
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(builds_the_same_bytes),
		cmocka_unit_test(reads_them),
		cmocka_unit_test(cover_the_format),
	};

	if (argc == 2 && strcmp(argv[1], "--write") == 0)
		return cmocka_run_group_tests(writing, NULL, NULL);
	return cmocka_run_group_tests(tests, NULL, NULL);
}
