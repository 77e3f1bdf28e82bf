/*
 * The body of a lookup function: what is written is read back, and other text fails.
 */
#include <stdio.h>

#include "support.h"

#include "bodies.h"

static const Source source = {"SELECT 1,\n 2\ndictionary: x\n", "public, \"a\nb\"", ""};

static void
has_the_specified_text(void **state)
{
	dm_env *env = test_env_create();

	assert_string_equal(body_write(env, &(Source){"SELECT a,\nb", "public", "layout=fks"}, bytes_of("foob")),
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
	assert_fails(env, DM_ERROR_NEWER, read_body(env, &body, bytes_of("detmphf: 2\n")));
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

int
main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(has_the_specified_text),
		cmocka_unit_test(reads_back_every_length),
		cmocka_unit_test(refuses_other_text),
		cmocka_unit_test(refuses_a_cut_before_the_dictionary),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
