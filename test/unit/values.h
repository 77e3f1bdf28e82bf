/*
 * Building and opening whole values, as the server does.
 */
#ifndef TEST_VALUES_H
#define TEST_VALUES_H

#include "sections.h"

#include "core/value/builder.h"

/* The key list must have no conflict.  Release the result with test_value_free. */
extern dm_value test_value_build(dm_key_list *list, dm_kind kind, const char *options);
extern dm_value test_value_of_words(dm_env *env, const uint64_t *words, size_t count, const char *options);
extern void test_value_free(dm_value *value);

/* Asserts that the words have exactly the slots 0 to count - 1. */
extern void test_value_assert_minimal(const dm_value *value, const uint64_t *words, size_t count);

/* Asserts that order, repeats and the vector path do not reach the bytes, for sets of up to so many words. */
extern void test_value_assert_reproducible(const char *options, size_t most);

#endif
