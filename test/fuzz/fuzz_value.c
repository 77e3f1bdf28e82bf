/*
 * Fuzzes the reader of values through the public header, past the size and the checksum.
 */
#include "fuzz.h"

#include "detmphf.h"
#include "samples.h"

/* More than one batch of the widest vectors, and a remainder. */
#define PROBES 37
#define MAX_RECORDS 64

typedef struct probes
{
	uint64_t words[PROBES];
	detmphf_bytes texts[PROBES];
	int64_t slots[PROBES];
} probes;

void
fuzz_make_seeds(dm_env *env)
{
	for (const sample *of = samples; of->name != NULL; of++)
		fuzz_add_seed((dm_bytes){NULL, 0}, sample_build(env, of));
}

static void
touch(detmphf_bytes bytes)
{
	fuzz_touch((dm_bytes){bytes.data, bytes.size});
}

/* A call that suits the value can fail in one way only. */
static bool
succeeds(detmphf_status status)
{
	fuzz_require(status == DETMPHF_OK || status == DETMPHF_DAMAGED);
	return status == DETMPHF_OK;
}

/* Whatever the bytes, single and batched lookups agree and stay in range.  False if they meet damage. */
static bool
look_up(const detmphf_value *value, probes *keys)
{
	const detmphf_description *about = detmphf_value_describe(value);
	detmphf_bytes payloads[PROBES];
	detmphf_error error;

	if (!succeeds(
			about->keys_are_words
				? detmphf_value_find_many_words(value, keys->words, PROBES, keys->slots, payloads, &error)
				: detmphf_value_find_many_bytes(value, keys->texts, PROBES, keys->slots, payloads, &error)))
		return false;
	for (size_t i = 0; i < PROBES; i++)
	{
		detmphf_bytes payload;
		int64_t slot;

		fuzz_require(
			succeeds(about->keys_are_words
						 ? detmphf_value_find_word(value, keys->words[i], &slot, &payload, &error)
						 : detmphf_value_find_bytes(value, keys->texts[i], &slot, &payload, &error)));
		fuzz_require(slot == keys->slots[i] && (slot == -1 || (uint64_t) slot < about->slots));
		fuzz_require(payload.data == payloads[i].data && payload.size == payloads[i].size);
		touch(payload);
	}
	return true;
}

static void
list_records(const detmphf_value *value)
{
	for (uint64_t slot = 0; slot < detmphf_value_describe(value)->slots && slot < MAX_RECORDS; slot++)
	{
		detmphf_record record;

		if (succeeds(detmphf_value_record(value, slot, &record, NULL)))
		{
			touch(record.bytes);
			touch(record.payload);
		}
	}
}

/* What the header does not reach: a layout's description, and the code for narrower CPUs. */
static void
check_core(dm_env *env, dm_bytes bytes, const probes *answered)
{
	dm_description description = {0};
	int64_t slots[PROBES];
	dm_value value;

	env->cpu &= bytes.size % 2 == 0 ? 0 : ~DM_CPU_AVX512;
	dm_value_open(env, &value, bytes, true);
	if (value.map.slots > 0)
		value.map.layout->describe(&value.map, &description);
	fuzz_require(description.parameter_count <= DM_MAX_PARAMETERS);
	if (answered == NULL)
		return;
	dm_value_find_many(&value, (dm_keys){answered->words, (const dm_bytes *) answered->texts}, PROBES, slots);
	fuzz_require(memcmp(slots, answered->slots, sizeof(slots)) == 0);
}

void
fuzz_one(dm_env *env, uint8_t *input, size_t size)
{
	detmphf_value *value;
	detmphf_error error;
	probes keys;
	uint64_t seed = 0;

	if (size >= DM_HEADER_BYTES)
		dm_store32(input + DM_AT_SIZE, (uint32_t) size);
	dm_value_seal(input, size);
	if (detmphf_value_open(input, size, true, &value, &error) != DETMPHF_OK)
		return;
	for (size_t i = 0; i < PROBES; i++)
	{
		keys.words[i] = i < 2 ? 0 - (uint64_t) i : test_random(&seed);
		keys.texts[i] = (detmphf_bytes){input, i};
	}

	const detmphf_description *about = detmphf_value_describe(value);
	bool is_answered = look_up(value, &keys);

	touch(about->key_type);
	touch(about->payload_type);
	if (about->kind == DETMPHF_SET || about->kind == DETMPHF_DICTIONARY)
		list_records(value);
	(void) succeeds(detmphf_value_verify(value, &error));
	detmphf_value_close(value);
	check_core(env, (dm_bytes){input, size}, is_answered ? &keys : NULL);
}
