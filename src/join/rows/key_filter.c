/*
 * Sizes and tests a key filter, and gives it a rest while it removes little.
 */
#include "postgres.h"

#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "join/rows/key_filter.h"
#include "pg/base/compat.h"

/* That is 32 bits for each, at which about one other word in 200 passes. */
#define WORDS_PER_ELEMENT 2
#define MIN_ELEMENTS 64

/* Rows often lie in the order of a key, so a filter that passes them all here may remove them all later. */
#define TRIAL_ROWS 1024
#define RESTING_ROWS (32 * TRIAL_ROWS)
#define USELESS_PERCENT_PASSED 85

void
key_filter_start(KeyFilter *filter, double words, Size memory, MemoryContext context)
{
	uint32 room = (uint32) Max(Min(memory, MaxAllocSize) / sizeof(uint64), MIN_ELEMENTS);
	uint32 wanted = (uint32) Min(Max(words / WORDS_PER_ELEMENT, MIN_ELEMENTS), room);
	uint32 bits = Min(pg_ceil_log2_32(wanted), (uint32) pg_leftmost_one_pos32(room));

	Assert(!filter->ready);
	filter->elements = MemoryContextAllocZero(context, sizeof(uint64) << bits);
	filter->shift = 64 - bits;
	filter->tested = filter->passed = filter->resting = 0;
}

bool
key_filter_passes(const KeyFilter *filter, const Datum *values, const bool *nulls)
{
	uint64 word = 0;

	Assert(filter->ready);
	for (int32 i = 0; i < filter->key_count; i++)
	{
		const KeyType *type = filter->types[i];

		if (nulls[i])
			return false;
		if (filter->lengths[i] == -1 && unlikely(VARATT_IS_EXTERNAL(DatumGetPointer(values[i])) ||
												 VARATT_IS_COMPRESSED(DatumGetPointer(values[i]))))
			return true;
		word = word_add_column(word, column_word(type, column_key(type, values[i])));
	}
	return key_filter_has(filter->elements, filter->shift, word);
}

void
key_filter_count(KeyFilter *filter, uint32 tested, uint32 passed)
{
	filter->removed += tested - passed;
	filter->tested += tested;
	filter->passed += passed;
	if (filter->tested < TRIAL_ROWS)
		return;
	if (filter->passed * 100 > filter->tested * USELESS_PERCENT_PASSED)
		filter->resting = RESTING_ROWS;
	filter->tested = filter->passed = 0;
}
