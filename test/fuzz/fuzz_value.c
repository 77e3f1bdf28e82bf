/*
 * Fuzzes the reader of values, past the size and the checksum.
 */
#include "fuzz.h"

#include "samples.h"

/* More than one batch of the widest vectors, and a remainder. */
#define PROBES 37
#define MAX_RECORDS 64

void
fuzz_make_seeds(dm_env *env)
{
	for (const sample *of = samples; of->name != NULL; of++)
		fuzz_add_seed((dm_bytes){NULL, 0}, sample_build(env, of));
}

static void
describe(const dm_value *value)
{
	dm_description description = {0};

	fuzz_touch(value->key_type);
	fuzz_touch(value->payload_type);
	if (value->map.slots > 0)
		value->map.layout->describe(&value->map, &description);
	fuzz_require(description.parameter_count <= DM_MAX_PARAMETERS);
}

/* Whatever the bytes, single and batched lookups agree and stay in range. */
static void
look_up(const dm_value *value)
{
	const uint8_t *bytes = value->bytes.data;
	uint64_t words[PROBES];
	dm_bytes texts[PROBES];
	int64_t slots[PROBES];
	uint64_t seed = 0;

	for (size_t i = 0; i < PROBES; i++)
	{
		words[i] = i < 2 ? 0 - (uint64_t) i : test_random(&seed);
		texts[i] = (dm_bytes){bytes, i};
	}
	dm_value_find_many(value, (dm_keys){words, texts}, PROBES, slots);
	for (size_t i = 0; i < PROBES; i++)
	{
		dm_bytes found = DM_NULL_PAYLOAD;

		fuzz_require(dm_value_find(value, (dm_key){words[i], texts[i]}, &found) == slots[i]);
		fuzz_require(slots[i] == -1 || (uint64_t) slots[i] < value->map.slots);
		fuzz_touch(found);
	}
}

static void
list_records(const dm_value *value)
{
	for (uint64_t slot = 0; slot < value->map.slots && slot < MAX_RECORDS; slot++)
	{
		dm_key key;
		dm_bytes found;

		dm_value_record(value, slot, &key, &found);
		fuzz_touch(key.bytes);
		fuzz_touch(found);
	}
}

void
fuzz_one(dm_env *env, uint8_t *input, size_t size)
{
	dm_value value;
	volatile bool failed;

	if (size >= DM_HEADER_BYTES)
		dm_store32(input + DM_AT_SIZE, (uint32_t) size);
	dm_value_seal(input, size);
	if (size % 3 == 1)
		env->cpu = 0;
	else if (size % 3 == 2)
		env->cpu &= ~DM_CPU_AVX512;
	dm_value_open(env, &value, (dm_bytes){input, size}, true);
	describe(&value);

	/* Damage that stops one reader must not hide the next from the fuzzer. */
	test_try(env, failed, look_up(&value));
	if (dm_kind_has_records(value.kind))
		test_try(env, failed, list_records(&value));
	test_try(env, failed, dm_value_verify(&value));
	(void) failed;
}
