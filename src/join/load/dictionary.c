/*
 * Builds the dictionary with the core, whose time is bounded for any keys, and looks up a batch in it.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "core/base/sort.h"
#include "core/compact/compact.h"
#include "core/value/parse_options.h"
#include "join/load/dictionary.h"
#include "pg/base/host.h"

/* Words go through one loop for each read of memory, and each loop prefetches what the next one reads. */
#define GROUP_WORDS 128

/* What a layout may read beyond its section. */
#define SECTION_PADDING 8

static void
build_function(Dictionary *dictionary, dm_env *env)
{
	const Records *records = &dictionary->records;
	uint64 *words = dm_alloc(env, records->count, sizeof(uint64));
	dm_slot_map *function = &dictionary->function;
	dm_buffer section = {0};

	for (uint32 i = 0; i < records->count; i++)
		words[i] = record_at(records, i + 1)->word;
	*function = (dm_slot_map){.layout = &dm_layout_compact, .keys = records->count};
	if (!dm_compact_try_unsorted(env, (dm_unsorted){.words = words, .count = records->count}, &section))
	{
		dm_options defaults;

		dm_options_parse(env, &defaults, DM_KIND_FUNCTION, 0, "", 0);
		function->keys = (uint32) dm_sort_distinct(env, words, records->count);
		function->layout = dm_compact_build(env, &defaults, words, function->keys, &section);
	}
	dm_free(env, words);

	Size size = section.size;

	dm_buffer_extend(env, &section, SECTION_PADDING);
	function->layout->open(env, function, (dm_bytes){section.data, size});
}

/* Records go to the front of their lists from the last one down, so that a list has the order of the scan. */
static void
make_lists(Dictionary *dictionary)
{
	const Records *records = &dictionary->records;
	RecordNumber *lists = dictionary->lists;
	uint64 slots[GROUP_WORDS];

	for (RecordNumber last = records->count; last > 0; last -= Min(last, GROUP_WORDS))
	{
		uint32 count = Min(last, GROUP_WORDS);

		CHECK_FOR_INTERRUPTS();
		for (uint32 i = 0; i < count; i++)
			slots[i] = record_at(records, last - i)->word;
		dm_slot_map_many(&dictionary->function, slots, count, slots);
		for (uint32 i = 0; i < count; i++)
		{
			record_at(records, last - i)->next = lists[slots[i]];
			lists[slots[i]] = last - i;
		}
	}
}

void
dictionary_build(Dictionary *dictionary)
{
	dm_env env;

	dictionary->lists = NULL;
	if (dictionary->records.count == 0)
		return;
	host_init(&env, dictionary->records.context);
	build_function(dictionary, &env);
	dictionary->lists = dm_alloc_zero(&env, dictionary->function.slots, sizeof(RecordNumber));
	make_lists(dictionary);
}

static void
look_up_group(const Dictionary *dictionary, Row **rows, uint64 *slots, uint32 count, bool first_suffices)
{
	/* Writes to a row could change any byte for all the compiler knows, hence the copies. */
	const Shape shape = *dictionary->records.shape;
	const RecordNumber *lists = dictionary->lists;
	Records records = dictionary->records;
	RecordNumber numbers[GROUP_WORDS];
	const Record *firsts[GROUP_WORDS];

	records.shape = &shape;
	if (count == 1)
		slots[0] = dictionary->function.layout->slot(&dictionary->function, slots[0]);
	else
		dm_slot_map_many(&dictionary->function, slots, count, slots);
	for (uint32 i = 0; i < count; i++)
		__builtin_prefetch(&lists[slots[i]]);
	for (uint32 i = 0; i < count; i++)
	{
		/* No word in the dictionary has an empty slot, so any record will do to turn the row away. */
		numbers[i] = Max(lists[slots[i]], 1);
		firsts[i] = record_at(&records, numbers[i]);
		__builtin_prefetch(firsts[i]);
		__builtin_prefetch((const char *) firsts[i] + records.size - 1);
	}
	for (uint32 i = 0; key_is_long(&shape, 0) && i < count; i++)
		__builtin_prefetch((const void *) (uintptr_t) record_keys(&records, firsts[i])[0]);
	for (uint32 i = 0; i < count; i++)
	{
		const Record *record = firsts[i];
		Row *row = rows[i];

		if (record->word != row->word)
			continue;
		if (likely((record->next == NO_RECORD || first_suffices) &&
				   kept_keys_equal(&shape, record_keys(&records, record), row_keys(&shape, row))))
			record_give(&records, record, row);
		else
		{
			row->first_record = numbers[i];
			row->unsearched = UNSEARCHED_RECORDS;
		}
	}
}

void
dictionary_look_up(const Dictionary *dictionary, Batch *batch, bool first_suffices)
{
	Row *rows[GROUP_WORDS];
	uint64 words[GROUP_WORDS];
	uint32 count = 0;

	if (dictionary->lists == NULL)
		return;
	foreach_row (row, batch, dictionary->records.shape)
	{
		if (unlikely(row->status == MATCH_IMPOSSIBLE))
			continue;
		rows[count] = row;
		words[count++] = row->word;
		if (count == GROUP_WORDS)
		{
			look_up_group(dictionary, rows, words, count, first_suffices);
			count = 0;
		}
	}
	look_up_group(dictionary, rows, words, count, first_suffices);
}
