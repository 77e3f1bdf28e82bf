/*
 * Building and opening whole values, as the server does.
 */
#include "values.h"

dm_value
test_value_build(dm_key_list *list, dm_kind kind, const char *options)
{
	dm_options parsed = test_options(list->env, kind, 0, options);
	dm_buffer out = {0};
	dm_conflict conflict;
	dm_value value;

	assert_true(dm_build(list, &parsed, DM_NULL_PAYLOAD, DM_NULL_PAYLOAD, &out, &conflict));

	/* With no room to spare, so that a sanitizer sees any read past the end. */
	out.data = dm_realloc(list->env, out.data, out.size, 1);
	dm_value_open(list->env, &value, (dm_bytes){out.data, out.size}, true);
	dm_value_verify(&value);
	return value;
}

dm_value
test_value_of_words(dm_env *env, const uint64_t *words, size_t count, const char *options)
{
	dm_key_list list;

	dm_key_list_init(&list, env, false, false);
	for (size_t i = 0; i < count; i++)
		dm_key_list_add_word(&list, words[i]);

	dm_value value = test_value_build(&list, DM_KIND_FUNCTION, options);

	dm_key_list_free(&list);
	return value;
}

void
test_value_free(dm_value *value)
{
	dm_value_close(value);
	dm_free(value->env, (void *) value->bytes.data);
}

void
test_value_assert_minimal(const dm_value *value, const uint64_t *words, size_t count)
{
	bool *taken = dm_alloc_zero(value->env, count, sizeof(bool));
	uint64_t *batched = dm_alloc(value->env, count, sizeof(uint64_t));
	dm_bytes found;

	assert_int_equal(value->map.slots, count);
	if (count > 0)
		dm_slot_map_many(&value->map, words, count, batched);
	for (size_t i = 0; i < count; i++)
	{
		int64_t slot = dm_value_find(value, (dm_key){.word = words[i]}, &found);

		assert_true(slot >= 0 && (size_t) slot < count && !taken[slot] && batched[i] == (uint64_t) slot);
		taken[slot] = true;
	}
	dm_free(value->env, batched);
	dm_free(value->env, taken);
}

void
test_value_assert_reproducible(const char *options, size_t most)
{
	dm_env *env = test_env_create();

	for (size_t count = 1, turn = 0; count < most; count += count / 2 + 1, turn++)
	{
		/* Words that get mixed, and words that do not. */
		test_shape shape = turn % 2 ? TEST_SHAPE_RANDOM : TEST_SHAPE_STRIDED;
		uint64_t *words = dm_realloc(env, test_keys(env, shape, count, count), 2 * count, sizeof(uint64_t));

		env->cpu = 0;

		dm_value first = test_value_of_words(env, words, count, options);

		for_each_cpu (env)
		{
			test_shuffle(words, count, env->cpu);
			memcpy(words + count, words, count * sizeof(uint64_t));
			for (size_t given = count; given <= 2 * count;
				 given += given == count ? 1 : count - 1 + (count == 1))
			{
				dm_value again = test_value_of_words(env, words, given, options);

				assert_true(dm_bytes_equal(again.bytes, first.bytes));
				test_value_assert_minimal(&again, words, count);
				test_value_free(&again);
			}
		}
	}
	test_env_destroy(env);
}
