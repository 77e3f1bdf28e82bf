/*
 * Reads the inner child's rows into records.  The filter is ready only after the last of them.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "join/base/prices.h"
#include "join/load/loader.h"

/* With fewer bits for each key, a filter would pass too many other keys. */
#define MIN_FILTER_BITS_PER_KEY 6

/* The child's current row, with its keys. */
typedef struct InnerRow
{
	TupleTableSlot *slot;
	uint64 word;
	dm_key keys[INDEX_MAX_KEYS];
} InnerRow;

/* Skips rows with a null key, which match nothing.  False after the last row. */
static inline bool
next_row(Loader *loader, int32 attributes, InnerRow *row)
{
	const Keys *keys = &loader->keys;

	for (;;)
	{
		if (!loader->expressions->ecxt_per_tuple_memory->isReset)
			ResetExprContext(loader->expressions);
		row->slot = ExecProcNode(loader->child);
		if (TupIsNull(row->slot))
			return false;
		slot_getsomeattrs(row->slot, attributes);
		if (keys->integer_bits >= 0 && likely(!row->slot->tts_isnull[keys->sources[0].in_child]))
		{
			row->word =
				keys_integer_word(keys->integer_bits, row->slot->tts_values[keys->sources[0].in_child]);
			return true;
		}
		if (keys_compute(keys, row->slot, loader->expressions, &row->word, row->keys))
			return true;
	}
}

static inline bool
filter_has_all_keys(const Loader *loader)
{
	return loader->filter->key_count == loader->keys.count;
}

/* For a filter that has only some of the keys. */
static uint64
filter_word(const Loader *loader, const dm_key *keys)
{
	uint64 word = 0;

	for (int32 i = 0; i < loader->keys.count; i++)
		if (loader->filter_keys >> i & 1)
			word = word_add_column(word, column_word(loader->keys.sources[i].type, keys[i]));
	return word;
}

static void
add_records_to_filter(Loader *loader)
{
	const Records *records = &loader->dictionary.records;
	bool has_all_keys = filter_has_all_keys(loader);

	for (RecordNumber number = 1; number <= records->count; number++)
	{
		const Record *record = record_at(records, number);
		dm_key keys[INDEX_MAX_KEYS];

		CHECK_FOR_INTERRUPTS();
		for (int32 i = 0; !has_all_keys && i < loader->keys.count; i++)
			keys[i] = kept_key(loader->shape, record_keys(records, record), i);
		key_filter_add(loader->filter, has_all_keys ? record->word : filter_word(loader, keys));
	}
}

/* False if they do not all fit, which leaves the first that did not in the row. */
static bool
keep_rows(Loader *loader, InnerRow *row)
{
	Records *records = &loader->dictionary.records;
	const Column *columns = loader->shape->columns + loader->shape->outer_count;
	int32 count = records->column_count;
	int32 attributes = Max(loader->keys.attributes, count > 0 ? columns[count - 1].in_child + 1 : 0);
	Datum *values = MemoryContextAlloc(loader->context, count * sizeof(Datum));
	bool *nulls = MemoryContextAlloc(loader->context, count * sizeof(bool));

	while (next_row(loader, attributes, row))
	{
		for (int32 i = 0; i < count; i++)
		{
			values[i] = row->slot->tts_values[columns[i].in_child];
			nulls[i] = row->slot->tts_isnull[columns[i].in_child];
		}

		MemoryContext caller = MemoryContextSwitchTo(loader->expressions->ecxt_per_tuple_memory);
		RecordNumber number = records_add(records, row->word, row->keys, values, nulls);

		MemoryContextSwitchTo(caller);
		if (unlikely(number == NO_RECORD))
			return false;
	}
	return true;
}

static MemoryContext
new_context(const Loader *loader)
{
	return AllocSetContextCreate(loader->parent, "detmphf join dictionary", ALLOCSET_SMALL_SIZES);
}

/* Exchanges the records for a filter, and adds to it the keys from this row on. */
static void
keep_only_filter(Loader *loader, InnerRow *row, Size memory)
{
	KeyFilter *filter = loader->filter;
	uint64 count = loader->dictionary.records.count;
	MemoryContext of_records = loader->context;

	loader->context = new_context(loader);
	key_filter_start(filter, Max(loader->child->plan->plan_rows, 2.0 * (double) count), memory,
					 loader->context);
	add_records_to_filter(loader);
	MemoryContextDelete(of_records);

	uint64 room = (UINT64_C(64) << (64 - filter->shift)) / MIN_FILTER_BITS_PER_KEY;

	do
		key_filter_add(filter, filter_has_all_keys(loader) ? row->word : filter_word(loader, row->keys));
	while (++count <= room && next_row(loader, loader->keys.attributes, row));
	if (count <= room)
		filter->ready = true;
	else
		loader_unload(loader);
}

bool
loader_load(Loader *loader, Size memory, bool filter_anyway)
{
	Records *records = &loader->dictionary.records;
	KeyFilter *filter = loader->filter;
	Size for_filter = memory / FILTER_SHARE;
	InnerRow row;

	/* If all rows fit, the filter takes the room that building the dictionary has given back. */
	filter_anyway =
		filter_anyway && filter != NULL &&
		loader->child->plan->plan_rows * MIN_FILTER_BITS_PER_KEY < (double) for_filter * BITS_PER_BYTE;
	Assert(loader->context == NULL);
	loader->context = new_context(loader);
	records_init(records, loader->shape, loader->context, memory - (filter_anyway ? for_filter : 0),
				 DICTIONARY_BYTES_PER_RECORD);

	bool fits = keep_rows(loader, &row);

	loader->peak_bytes = records->bytes + (fits ? (Size) records->count * DICTIONARY_BYTES_PER_RECORD : 0);
	if (fits)
	{
		dictionary_build(&loader->dictionary);
		if (filter != NULL)
		{
			key_filter_start(filter, records->count, for_filter, loader->context);
			add_records_to_filter(loader);
			filter->ready = true;
		}
	}
	else if (filter_anyway)
		keep_only_filter(loader, &row, for_filter);
	else
		loader_unload(loader);
	return fits;
}

void
loader_unload(Loader *loader)
{
	if (loader->filter != NULL)
		key_filter_withdraw(loader->filter);
	if (loader->context != NULL)
		MemoryContextDelete(loader->context);
	loader->context = NULL;
}
