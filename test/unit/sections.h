/*
 * Building and opening a layout's section without the value around it.
 */
#ifndef TEST_SECTIONS_H
#define TEST_SECTIONS_H

#include "support.h"

#include "core/value/layouts.h"
#include "core/value/parse_options.h"

typedef struct test_section
{
	uint8_t *data; /* with exactly the eight bytes behind it that a layout may read */
	size_t size;
	dm_slot_map map;
} test_section;

extern dm_options test_options(dm_env *env, dm_kind kind, uint64_t bins, const char *text);

/* A spread if there are bins, or else a set.  Sorts the words. */
extern test_section test_section_build(dm_env *env, uint64_t bins, const char *options, uint64_t *words,
									   uint32_t count);
extern void test_section_free(dm_env *env, test_section *section);

/* A parameter's JSON.  It lasts until the next call. */
extern const char *test_section_parameter(const test_section *section, const char *name);

/*
 * Gives every byte of the section wrong values in turn, and checks that opening
 * it fails as damaged or leaves every lookup in range.  So must a wrong length.
 */
extern void test_section_damage(dm_env *env, test_section *section, const uint64_t *words, uint32_t count);

#endif
