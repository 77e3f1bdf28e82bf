/*
 * The core as contenders, and qsort as the yardstick for selection.
 *
 *   detmphf                 the defaults
 *   detmphf tight           layout=tight
 *   detmphf 10% repeats     the defaults, given every tenth key twice
 *   layout=...              any options string
 *   exact ocm|oms|oma       selection alone, to a width without collisions
 *
 * With " no AVX-512" after the name, the first and the last do without those instructions.
 *
 * For bench/run --against, this file is compiled a second time with another
 * commit's core, and find_detmphf is renamed find_in_other_build.
 */
#include <stdlib.h>
#include <string.h>

#include "contender.h"
#include "core/select/select.h"
#include "core/value/builder.h"
#include "support.h"

#define BATCH 1024
#define REPEATS_NAME "detmphf 10% repeats"
#define TIGHT_NAME "detmphf tight"
#define EXACT_PREFIX "exact "
#define NARROW_SUFFIX " no AVX-512"

typedef struct core_state
{
	dm_env *env;
	bench_keys keys;

	dm_options options;
	dm_key_list list;
	dm_buffer bytes;
	dm_value value;

	const dm_family *family;
	dm_hash hash;
	uint64_t *sorted;
} core_state;

/* Whether the name is this one, with or without the suffix. */
static bool
is_named(const char *name, const char *wanted)
{
	size_t length = strlen(wanted);

	return strncmp(name, wanted, length) == 0 &&
		   (name[length] == '\0' || strcmp(name + length, NARROW_SUFFIX) == 0);
}

static core_state *
create_state(const char *name, const bench_keys *keys)
{
	core_state *core = bench_alloc(1, sizeof(core_state));

	core->env = test_env_create();
	if (strstr(name, NARROW_SUFFIX) != NULL)
		core->env->cpu &= ~DM_CPU_AVX512;
	core->keys = *keys;
	return core;
}

static void
release(void *state)
{
	test_env_destroy(((core_state *) state)->env);
	free(state);
}

static void *
prepare_value(const char *name, const bench_keys *keys)
{
	core_state *core = create_state(name, keys);
	const char *options = strcmp(name, TIGHT_NAME) == 0 ? "layout=tight" : (strchr(name, '=') ? name : "");
	bool repeats = strcmp(name, REPEATS_NAME) == 0;

	dm_options_parse(core->env, &core->options, strstr(name, "chained") ? DM_KIND_SET : DM_KIND_FUNCTION, 0,
					 options, strlen(options));
	dm_key_list_init(&core->list, core->env, keys->texts != NULL, false);

	/* The key list grows as it does in an aggregate, which does not know the count. */
	for (size_t i = 0; keys->words != NULL && i < keys->count; i++)
	{
		dm_key_list_add_word(&core->list, keys->words[i]);
		if (repeats && i % 10 == 0)
			dm_key_list_add_word(&core->list, keys->words[i / 2]);
	}
	return core;
}

static bool
build_value(void *state)
{
	core_state *core = state;
	dm_bytes no_type = {(const uint8_t *) "", 0};
	dm_conflict conflict;

	/* Adding a text hashes it, which the peers also do within their time. */
	for (size_t i = 0; core->keys.texts != NULL && i < core->keys.count; i++)
		dm_key_list_add(&core->list, (dm_key){.bytes = core->keys.texts[i]}, DM_NULL_PAYLOAD);
	return dm_build(&core->list, &core->options, no_type, no_type, &core->bytes, &conflict);
}

static bool
inspect_value(void *state, bench_figures *figures)
{
	core_state *core = state;
	const dm_slot_map *map = &core->value.map;
	dm_description description = {0};

	figures->peak_bytes = core->env->memory_peak;
	figures->bytes = core->bytes.size;
	dm_value_open(core->env, &core->value, (dm_bytes){core->bytes.data, core->bytes.size}, true);
	map->layout->describe(map, &description);
	figures->slots = map->slots;
	figures->dependent_loads = description.dependent_loads;
	return map->layout == core->options.layout && map->keys == core->keys.count;
}

BENCH_INLINE uint64_t
compact_slot(const core_state *core, size_t i)
{
	return dm_compact_slot(core->value.map.state, core->keys.words[i]);
}

BENCH_INLINE uint64_t
word_slot(const core_state *core, size_t i)
{
	dm_bytes found;

	return (uint64_t) dm_value_find(&core->value, (dm_key){.word = core->keys.words[i]}, &found);
}

BENCH_INLINE uint64_t
text_slot(const core_state *core, size_t i)
{
	dm_bytes found;

	return (uint64_t) dm_value_find(&core->value, (dm_key){.bytes = core->keys.texts[i]}, &found);
}

BENCH_INLINE uint64_t
tight_slot(const core_state *core, size_t i)
{
	return dm_tight_slot(core->value.tight, core->keys.words[i]);
}

BENCH_INLINE uint64_t
tight_text_slot(const core_state *core, size_t i)
{
	return dm_tight_slot(core->value.tight,
						 dm_value_word(&core->value, (dm_key){.bytes = core->keys.texts[i]}));
}

BENCH_DEFINE_LOOKUPS(tight, tight_slot)
BENCH_DEFINE_LOOKUPS(tight_text, tight_text_slot)
BENCH_DEFINE_LOOKUPS(compact, compact_slot)
BENCH_DEFINE_LOOKUPS(word, word_slot)
BENCH_DEFINE_LOOKUPS(text, text_slot)

static void
find_texts(const dm_value *value, const dm_bytes *texts, size_t count, int64_t *slots)
{
	dm_keys keys = {.bytes = texts};

	dm_value_find_many(value, keys, count, slots);
}

static uint64_t
in_batches(const void *state, const bench_pass *pass)
{
	const core_state *core = state;
	uint64_t slots[BATCH];
	uint64_t sum = 0;

	for (size_t first = 0; first < pass->count; first += BATCH)
	{
		size_t count = pass->count - first < BATCH ? pass->count - first : BATCH;

		if (core->keys.words != NULL)
			dm_slot_map_many(&core->value.map, core->keys.words + first, count, slots);
		else
			find_texts(&core->value, core->keys.texts + first, count, (int64_t *) slots);
#pragma GCC unroll 8
		for (size_t i = 0; i < count; i++)
			sum += slots[i];
	}
	return sum;
}

static void *
prepare_selection(const char *name, const bench_keys *keys)
{
	core_state *core = create_state(name, keys);

	for (const dm_family *const *family = dm_families; *family != NULL; family++)
		if (is_named(name + strlen(EXACT_PREFIX), (*family)->name))
			core->family = *family;
	if (core->family == NULL)
		bench_fail(name, "there is no such family");
	return core;
}

static bool
select_hash(void *state)
{
	core_state *core = state;
	uint64_t count = core->keys.count;

	/* The least width at which the family's bound is below one collision. */
	uint32_t hash_bits = 64 - (uint32_t) __builtin_clzll(core->family->factor * count * (count - 1) / 2);

	core->hash = dm_select(core->env, core->family, true, core->keys.words, count, 64, hash_bits);
	return true;
}

static bool
inspect_selection(void *state, bench_figures *figures)
{
	core_state *core = state;

	figures->peak_bytes = core->env->memory_peak + core->keys.count * sizeof(uint64_t);
	return dm_count_collisions(core->env, core->family, &core->hash, core->keys.words, core->keys.count) == 0;
}

static void *
prepare_sort(const char *name, const bench_keys *keys)
{
	core_state *core = create_state(name, keys);

	core->sorted = dm_alloc(core->env, keys->count, sizeof(uint64_t));
	memcpy(core->sorted, keys->words, keys->count * sizeof(uint64_t));
	return core;
}

static bool
sort(void *state)
{
	core_state *core = state;

	test_sort(core->sorted, core->keys.count);
	return true;
}

static bool
inspect_sort(void *state, bench_figures *figures)
{
	core_state *core = state;

	for (size_t i = 1; i < core->keys.count; i++)
		if (core->sorted[i - 1] >= core->sorted[i])
			return false;
	return true;
}

const bench_contender *
find_detmphf(const char *name, const bench_keys *keys)
{
	static const bench_contender compact = {prepare_value,			build_value, inspect_value, release,
											BENCH_LOOKUPS(compact), in_batches};
	static const bench_contender words = {prepare_value, build_value,		  inspect_value,
										  release,		 BENCH_LOOKUPS(word), NULL};
	static const bench_contender texts = {prepare_value, build_value,		  inspect_value,
										  release,		 BENCH_LOOKUPS(text), in_batches};
	static const bench_contender selection = {
		.prepare = prepare_selection, .build = select_hash, .inspect = inspect_selection, .release = release};
	static const bench_contender sorting = {
		.prepare = prepare_sort, .build = sort, .inspect = inspect_sort, .release = release};
	static const bench_contender tight = {prepare_value, build_value,		   inspect_value,
										  release,		 BENCH_LOOKUPS(tight), in_batches};
	static const bench_contender tight_texts = {
		prepare_value, build_value, inspect_value, release, BENCH_LOOKUPS(tight_text), in_batches};

	if (strcmp(name, TIGHT_NAME) == 0)
		return keys->texts != NULL ? &tight_texts : &tight;
	if (keys->texts != NULL)
		return strcmp(name, "detmphf") == 0 ? &texts : NULL;
	if (is_named(name, "detmphf") || strcmp(name, REPEATS_NAME) == 0)
		return &compact;
	if (strchr(name, '=') != NULL)
		return &words;
	if (strncmp(name, EXACT_PREFIX, strlen(EXACT_PREFIX)) == 0)
		return &selection;
	return strcmp(name, "qsort") == 0 ? &sorting : NULL;
}
