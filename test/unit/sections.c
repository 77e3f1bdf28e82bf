/*
 * Building and opening a layout's section without the value around it.
 */
#include "sections.h"

dm_options
test_options(dm_env *env, dm_kind kind, uint64_t bins, const char *text)
{
	dm_options options;

	dm_options_parse(env, &options, kind, bins, text, strlen(text));
	return options;
}

test_section
test_section_build(dm_env *env, uint64_t bins, const char *options, uint64_t *words, uint32_t count)
{
	dm_options parsed = test_options(env, bins > 0 ? DM_KIND_SPREAD : DM_KIND_SET, bins, options);
	dm_buffer out = {0};

	test_sort(words, count);
	assert_ptr_equal(parsed.layout->build(env, &parsed, words, count, &out), parsed.layout);

	test_section section = {
		dm_alloc_zero(env, out.size + 8, 1), out.size, {.layout = parsed.layout, .keys = count}};

	memcpy(section.data, out.data, out.size);
	dm_free(env, out.data);
	parsed.layout->open(env, &section.map, (dm_bytes){section.data, section.size});
	return section;
}

void
test_section_free(dm_env *env, test_section *section)
{
	dm_free(env, section->map.state);
	dm_free(env, section->data);
}

const char *
test_section_parameter(const test_section *section, const char *name)
{
	static dm_description description;

	description = (dm_description){0};
	section->map.layout->describe(&section->map, &description);
	for (uint32_t i = 0; i < description.parameter_count; i++)
		if (strcmp(description.parameters[i].name, name) == 0)
			return description.parameters[i].json;
	return "";
}

static void
check_in_range(dm_env *env, const dm_slot_map *map, const uint64_t *words, uint32_t count)
{
	uint64_t *batched = dm_alloc(env, count, 2 * sizeof(uint64_t));

	for (uint32_t i = 0; i < 2 * count; i++)
		batched[i] = i < count ? words[i] : ~words[i - count];
	dm_slot_map_many(map, batched, (size_t) 2 * count, batched);
	for (uint32_t i = 0; i < 2 * count; i++)
	{
		uint64_t word = i < count ? words[i] : ~words[i - count];
		uint64_t first;

		assert_in_range(batched[i], 0, map->slots - 1);
		assert_int_equal(map->layout->slot(map, word), batched[i]);
		if (map->layout->chain != NULL)
		{
			uint64_t length = map->layout->chain(map, word, &first);

			assert_in_range(first + length, 0, map->slots);
		}
	}
	dm_free(env, batched);
}

static bool
reopen(dm_env *env, const test_section *section, size_t size, dm_slot_map *map)
{
	volatile bool failed;

	*map = (dm_slot_map){.layout = section->map.layout, .keys = section->map.keys};
	test_try(env, failed, map->layout->open(env, map, (dm_bytes){section->data, size}));
	if (failed)
		assert_int_equal(test_env_log(env)->error.code, DM_ERROR_DAMAGED);
	return !failed;
}

void
test_section_damage(dm_env *env, test_section *section, const uint64_t *words, uint32_t count)
{
	static const uint8_t flips[] = {0x01, 0x02, 0x07, 0x80, 0xFF};
	dm_slot_map map;

	for (size_t size = 0; size <= section->size + 1; size++)
		if (size != section->size)
			assert_false(reopen(env, section, size, &map));
	for (size_t at = 0; at < section->size; at++)
		for (size_t i = 0; i < dm_lengthof(flips); i++)
		{
			section->data[at] ^= flips[i];

			/* The bytes may also change under a function that is already open. */
			check_in_range(env, &section->map, words, count);
			if (reopen(env, section, section->size, &map))
			{
				check_in_range(env, &map, words, count);
				dm_free(env, map.state);
			}
			section->data[at] ^= flips[i];
		}
}
