/*
 * The body of a lookup function: what is written is read back, and other text fails.
 */
#include <stdio.h>

#include "support.h"

#include "bodies.h"

static const Source source = {"SELECT 1,\n 2\ndictionary: x\n", "public, \"a\nb\"", "", ""};

static void
has_the_specified_text(void **state)
{
	dm_env *env = test_env_create();

	assert_string_equal(
		body_write(env, &(Source){"SELECT a,\nb", "public", "layout=fks", NULL}, bytes_of("foob")),
		"detmphf: 1\nquery: SELECT a,\n b\nsearch_path: public\noptions: layout=fks\n"
		"dictionary: Zm9vYg==\n");
	test_env_destroy(env);
}

static void
reads_back_every_length(void **state)
{
	dm_env *env = test_env_create();
	uint8_t bytes[300];
	uint64_t seed = 1;

	for (size_t size = 1; size <= sizeof(bytes); size++)
	{
		dm_bytes dictionary = {bytes, size};
		Body body;

		bytes[size - 1] = (uint8_t) test_random(&seed);
		assert_true(dm_bytes_equal(read_body(env, &body, bytes_of(body_write(env, &source, dictionary))),
								   dictionary));
		assert_string_equal(body.source.query, source.query);
		assert_string_equal(body.source.search_path, source.search_path);
		assert_string_equal(body.source.options, source.options);
	}
	test_env_destroy(env);
}

static void
refuses_other_text(void **state)
{
	static const char *const damaged[] = {
		"", "Zm9", "Zm9v====", "Zm=vYg==", "Zm9vY===", "Zm9vYh==", "Zm9vYmF=", "Z\n9v"};
	dm_env *env = test_env_create();
	Body body;

	for (size_t i = 0; i < dm_lengthof(damaged); i++)
	{
		char text[100];

		(void) snprintf(text, sizeof(text), "detmphf: 1\nquery: \nsearch_path: \noptions: \ndictionary: %s\n",
						damaged[i]);
		assert_fails(env, DM_ERROR_DAMAGED, read_body(env, &body, bytes_of(text)));
	}
	assert_fails(env, DM_ERROR_FOREIGN, read_body(env, &body, bytes_of("SELECT 1")));
	assert_fails(env, DM_ERROR_NEWER, read_body(env, &body, bytes_of("detmphf: 3\n")));
	assert_fails(env, DM_ERROR_LIMIT,
				 body_write(env, &source, (dm_bytes){NULL, ((size_t) BODY_MAX_DICTIONARY_MB << 20) + 1}));
	test_env_destroy(env);
}

static void
refuses_a_cut_before_the_dictionary(void **state)
{
	dm_env *env = test_env_create();
	dm_bytes text = bytes_of(body_write(env, &source, bytes_of("foo")));
	Body body;

	for (size_t size = strlen("detmphf: 1\n"); size < text.size - 1; size++)
	{
		uint8_t *cut = memcpy(dm_alloc(env, size, 1), text.data, size);

		assert_fails(env, DM_ERROR_DAMAGED, read_body(env, &body, (dm_bytes){cut, size}));
	}
	test_env_destroy(env);
}

#define SUMMARY_START "detmphf: 2\nquery: q\nsearch_path: p\noptions: keys=1\n"
#define DIGEST "00ff1000000000000000000000000000000000000000000000000000000000a9"

static void
has_the_specified_summary(void **state)
{
	dm_env *env = test_env_create();
	Summary summary = {true, 7, 300000, {0x00, 0xff, 0x10, [31] = 0xa9}};
	const char *text = body_write_summary(env, &(Source){"q", "p", "keys=1", "a,\nb"}, &summary);
	Body body;

	assert_string_equal(text, SUMMARY_START "field_order: a,\n b\nkind: set\nkeys: 7\nbytes: 300000\n"
											"sha256: " DIGEST "\n");
	body_parse(env, &body, bytes_of(text));
	assert_true(body.in_label && body.summary.is_set);
	assert_string_equal(body.source.field_order, "a,\nb");
	assert_int_equal(body.summary.keys, 7);
	assert_int_equal(body.summary.size, 300000);
	assert_memory_equal(body.summary.digest, summary.digest, BODY_DIGEST_BYTES);

	for (size_t size = strlen("detmphf: 2\n"); size < strlen(text) - 1; size++)
	{
		uint8_t *cut = memcpy(dm_alloc(env, size, 1), text, size);

		assert_fails(env, DM_ERROR_DAMAGED, body_parse(env, &body, (dm_bytes){cut, size}));
	}
	test_env_destroy(env);
}

static void
refuses_a_bad_summary(void **state)
{
	static const char *const damaged[] = {
		SUMMARY_START "kind: spread\nkeys: 1\nbytes: 1\nsha256: " DIGEST,
		SUMMARY_START "kind: set\nkeys: -1\nbytes: 1\nsha256: " DIGEST,
		SUMMARY_START "kind: set\nkeys: \nbytes: 1\nsha256: " DIGEST,
		SUMMARY_START "kind: set\nkeys: 1\nbytes: 0\nsha256: " DIGEST,
		SUMMARY_START "kind: set\nkeys: 1\nbytes: 18446744073709551617\nsha256: " DIGEST,
		SUMMARY_START "kind: set\nkeys: 1\nbytes: 1\nsha256: " DIGEST "0",
		SUMMARY_START "kind: set\nkeys: 1\nbytes: 1\nsha256: " DIGEST "\ndictionary: Zm9v",
		SUMMARY_START "dictionary: Zm9v",
	};
	dm_env *env = test_env_create();
	Body body;

	for (size_t i = 0; i < dm_lengthof(damaged); i++)
		assert_fails(env, DM_ERROR_DAMAGED, body_parse(env, &body, bytes_of(damaged[i])));
	assert_fails(
		env, DM_ERROR_LIMIT,
		body_parse(env, &body,
				   bytes_of(SUMMARY_START "kind: set\nkeys: 1\nbytes: 4294967297\nsha256: " DIGEST)));
	assert_fails(
		env, DM_ERROR_LIMIT,
		body_write_summary(env, &source, &(Summary){.size = ((size_t) BODY_MAX_DICTIONARY_MB << 20) + 1}));
	test_env_destroy(env);
}

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(has_the_specified_text),	 cmocka_unit_test(reads_back_every_length),
		cmocka_unit_test(refuses_other_text),		 cmocka_unit_test(refuses_a_cut_before_the_dictionary),
		cmocka_unit_test(has_the_specified_summary), cmocka_unit_test(refuses_a_bad_summary),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
