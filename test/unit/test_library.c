/*
 * The C library answers as the core does, returns every error, and can be shared by threads.
 */
#include "support.h"

#include <errno.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "detmphf.h"
#include "samples.h"

#define ABSENT_KEYS 50
#define THREADS 4
#define THREAD_ROUNDS 20000

static detmphf_bytes
public_bytes(dm_bytes bytes)
{
	return (detmphf_bytes){bytes.data, bytes.size};
}

static bool
is_payload(detmphf_bytes found, dm_bytes expected)
{
	return dm_same_payload((dm_bytes){found.data, found.size}, expected);
}

static const sample *
sample_named(const char *name)
{
	const sample *of = samples;

	while (strcmp(of->name, name) != 0)
		of++;
	return of;
}

static detmphf_value *
open_golden(const sample *of)
{
	char path[128];
	detmphf_value *value;

	snprintf(path, sizeof(path), "test/data/core/%s.bin", of->name);
	assert_int_equal(detmphf_value_open_file(path, true, &value, NULL), DETMPHF_OK);
	return value;
}

static detmphf_status
find(const detmphf_value *value, dm_key key, int64_t *slot, detmphf_bytes *payload, detmphf_error *error)
{
	return detmphf_value_describe(value)->keys_are_words
			   ? detmphf_value_find_word(value, key.word, slot, payload, error)
			   : detmphf_value_find_bytes(value, public_bytes(key.bytes), slot, payload, error);
}

static void
check_lookups(dm_env *env, const sample *of, const detmphf_value *value)
{
	uint32_t count = of->count + ABSENT_KEYS;
	sample_entry *entries = dm_alloc(env, count, sizeof(sample_entry));
	uint64_t *words = dm_alloc(env, count, sizeof(uint64_t));
	detmphf_bytes *texts = dm_alloc(env, count, sizeof(detmphf_bytes));
	detmphf_bytes *payloads = dm_alloc(env, count, sizeof(detmphf_bytes));
	int64_t *slots = dm_alloc(env, count, sizeof(int64_t));
	dm_value core;

	dm_value_open(env, &core, sample_build(env, of), true);
	for (uint32_t i = 0; i < count; i++)
	{
		sample_get(of, i, &entries[i]);
		words[i] = entries[i].key.word;
		texts[i] = public_bytes(entries[i].key.bytes);
	}
	assert_int_equal(detmphf_value_describe(value)->keys_are_words
						 ? detmphf_value_find_many_words(value, words, count, slots, payloads, NULL)
						 : detmphf_value_find_many_bytes(value, texts, count, slots, payloads, NULL),
					 DETMPHF_OK);
	for (uint32_t i = 0; i < count; i++)
	{
		dm_bytes expected = i < of->count ? entries[i].payload : DM_NULL_PAYLOAD;
		dm_bytes unused;
		detmphf_bytes payload;
		int64_t slot;

		assert_int_equal(find(value, entries[i].key, &slot, &payload, NULL), DETMPHF_OK);
		assert_int_equal(slot, dm_value_find(&core, entries[i].key, &unused));
		assert_int_equal(slot, slots[i]);
		assert_true(is_payload(payload, expected) && is_payload(payloads[i], expected));
	}
}

static void
check_records(const sample *of, const detmphf_value *value)
{
	uint32_t present = 0;

	for (uint64_t slot = 0; slot < detmphf_value_describe(value)->slots; slot++)
	{
		detmphf_record record;
		detmphf_bytes payload;
		int64_t found;

		assert_int_equal(detmphf_value_record(value, slot, &record, NULL), DETMPHF_OK);
		if (!record.is_present)
			continue;
		present++;
		assert_int_equal(find(value, (dm_key){record.word, {record.bytes.data, record.bytes.size}}, &found,
							  &payload, NULL),
						 DETMPHF_OK);
		assert_int_equal(found, slot);
		assert_ptr_equal(payload.data, record.payload.data);
	}
	assert_int_equal(present, of->count);
}

static void
reads_every_golden_file(void **state)
{
	for (const sample *of = samples; of->name != NULL; of++)
	{
		dm_env *env = test_env_create();
		detmphf_value *value = open_golden(of);

		assert_int_equal(detmphf_value_describe(value)->kind, of->kind);
		assert_int_equal(detmphf_value_describe(value)->keys, of->count);
		assert_int_equal(detmphf_value_verify(value, NULL), DETMPHF_OK);
		check_lookups(env, of, value);
		if (dm_kind_has_records(of->kind))
			check_records(of, value);
		detmphf_value_close(value);
		test_env_destroy(env);
	}
}

static void
check_refusal(const void *data, size_t size, detmphf_status expected, const char *words)
{
	detmphf_value *value;
	detmphf_error error;

	assert_int_equal(detmphf_value_open(data, size, true, &value, NULL), expected);
	assert_int_equal(detmphf_value_open(data, size, true, &value, &error), expected);
	assert_null(value);
	assert_non_null(strstr(error.message, words));
}

static void
tells_bad_bytes_apart(void **state)
{
	dm_env *env = test_env_create();
	dm_bytes bytes = sample_build(env, sample_named("dictionary-mixed"));
	uint8_t *data = (uint8_t *) bytes.data;
	detmphf_value *value;

	check_refusal(NULL, 0, DETMPHF_FOREIGN, "empty");
	check_refusal("\\x444d5048", 10, DETMPHF_FOREIGN, "hexadecimal");
	for (size_t size = 1; size < bytes.size; size++)
		check_refusal(data, size, DETMPHF_DAMAGED, "truncated");

	data[bytes.size - 1] ^= 1;
	check_refusal(data, bytes.size, DETMPHF_DAMAGED, "checksum");
	assert_int_equal(detmphf_value_open(data, bytes.size, false, &value, NULL), DETMPHF_OK);
	assert_int_equal(detmphf_value_verify(value, NULL), DETMPHF_DAMAGED);
	detmphf_value_close(value);

	data[DM_AT_FORMAT]++;
	check_refusal(data, bytes.size, DETMPHF_NEWER, "format 2");
	test_env_destroy(env);
}

static void
reports_what_is_no_file(void **state)
{
	detmphf_value *value;
	detmphf_error error;

	assert_int_equal(detmphf_value_open_file("test/data/missing", true, &value, &error), DETMPHF_SYSTEM);
	assert_int_equal(errno, ENOENT);
	assert_non_null(strstr(error.message, strerror(ENOENT)));
	assert_int_equal(detmphf_value_open_file("test", true, &value, &error), DETMPHF_SYSTEM);
	assert_int_equal(errno, EISDIR);
	assert_int_equal(detmphf_value_open_file("/dev/null", true, &value, &error), DETMPHF_MISUSE);
	assert_int_equal(detmphf_value_open_file("LICENSE", true, &value, &error), DETMPHF_FOREIGN);
	detmphf_value_close(value);
}

static void
refuses_calls_that_do_not_suit(void **state)
{
	detmphf_value *of_words = open_golden(sample_named("function-compact"));
	detmphf_value *of_bytes = open_golden(sample_named("set-mixed"));
	const detmphf_bytes text = {"a", 1};
	const uint64_t word = 1;
	detmphf_record record;
	int64_t slot;

	assert_int_equal(detmphf_value_find_bytes(of_words, text, &slot, NULL, NULL), DETMPHF_MISUSE);
	assert_int_equal(detmphf_value_find_many_bytes(of_words, &text, 1, &slot, NULL, NULL), DETMPHF_MISUSE);
	assert_int_equal(detmphf_value_find_word(of_bytes, word, &slot, NULL, NULL), DETMPHF_MISUSE);
	assert_int_equal(detmphf_value_find_many_words(of_bytes, &word, 1, &slot, NULL, NULL), DETMPHF_MISUSE);
	assert_int_equal(detmphf_value_record(of_words, 0, &record, NULL), DETMPHF_MISUSE);
	assert_int_equal(detmphf_value_record(of_bytes, detmphf_value_describe(of_bytes)->slots, &record, NULL),
					 DETMPHF_MISUSE);
	detmphf_value_close(of_words);
	detmphf_value_close(of_bytes);
}

typedef struct worker
{
	pthread_t thread;
	const detmphf_value *value;
	sample_entry entry;
	char complaint[64]; /* part of the error that its key must give, or empty */
	uint32_t right;
} worker;

static void *
work(void *argument)
{
	worker *self = argument;

	for (uint32_t round = 0; round < THREAD_ROUNDS; round++)
	{
		detmphf_error error;
		detmphf_bytes payload;
		int64_t slot;
		detmphf_status status = find(self->value, self->entry.key, &slot, &payload, &error);

		self->right += self->complaint[0] != '\0'
						   ? status == DETMPHF_DAMAGED && strstr(error.message, self->complaint) != NULL
						   : status == DETMPHF_OK && is_payload(payload, self->entry.payload);
	}
	return NULL;
}

/* Every other thread looks up a key whose record is damaged. */
static void
each_thread_gets_its_own_error(void **state)
{
	dm_env *env = test_env_create();
	const sample *of = sample_named("dictionary-mixed");
	dm_bytes bytes = sample_build(env, of);
	worker workers[THREADS] = {0};
	detmphf_value *value;
	dm_value core;

	dm_value_open(env, &core, bytes, true);
	for (uint32_t i = 0; i < THREADS; i++)
	{
		dm_bytes unused;

		sample_get(of, i, &workers[i].entry);

		int64_t slot = dm_value_find(&core, workers[i].entry.key, &unused);

		if (i % 2 == 0)
			continue;
		memset((uint8_t *) dm_records_cell(&core.records, (uint64_t) slot), 0xFF, DM_CELL_MIN_BYTES);
		snprintf(workers[i].complaint, sizeof(workers[i].complaint), "slot %d runs", (int) slot);
	}
	assert_int_equal(detmphf_value_open(bytes.data, bytes.size, false, &value, NULL), DETMPHF_OK);
	for (uint32_t i = 0; i < THREADS; i++)
	{
		workers[i].value = value;
		assert_int_equal(pthread_create(&workers[i].thread, NULL, work, &workers[i]), 0);
	}
	for (uint32_t i = 0; i < THREADS; i++)
	{
		assert_int_equal(pthread_join(workers[i].thread, NULL), 0);
		assert_int_equal(workers[i].right, THREAD_ROUNDS);
	}
	detmphf_value_close(value);
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(reads_every_golden_file),		  cmocka_unit_test(tells_bad_bytes_apart),
		cmocka_unit_test(reports_what_is_no_file),		  cmocka_unit_test(refuses_calls_that_do_not_suit),
		cmocka_unit_test(each_thread_gets_its_own_error),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
