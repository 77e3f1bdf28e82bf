/*
 * The inner loops of exact selection for ocm, a word at a time and without
 * branches.
 */
#include "core/select/exact/ocm_parity.h"

DM_INLINE uint32_t
parity(uint64_t word, uint64_t mask)
{
	return (uint32_t) __builtin_parityll(word & mask);
}

static uint32_t
count_words(const uint64_t *words, size_t count, uint64_t mask)
{
	uint32_t ones = 0;

	for (size_t i = 0; i < count; i++)
		ones += parity(words[i], mask);
	return ones;
}

/*
 * Appends each word to the side of its fixed bit, with no branch on that bit, and
 * counts each side's open bits.
 */
static void
split_words(const uint64_t *words, size_t count, dm_parity_masks masks, dm_parity_split *split)
{
	uint64_t *low = split->next[0];
	uint64_t *high = split->next[1];
	uint32_t all_ones = 0;
	uint32_t high_ones = 0;

	for (size_t i = 0; i < count; i++)
	{
		uint64_t word = words[i];
		size_t side = parity(word, masks.fixed);
		uint32_t one = parity(word, masks.open);

		/* Both sides are in one array. */
		low[(high - low) & -(ptrdiff_t) side] = word;
		low += side ^ 1;
		high += side;
		all_ones += one;
		high_ones += one & (uint32_t) side;
	}
	split->next[0] = low;
	split->next[1] = high;
	split->ones[0] += all_ones - high_ones;
	split->ones[1] += high_ones;
}

static void
cross_words(const uint64_t *rows, size_t row_count, const uint64_t *columns, size_t column_count,
			uint64_t *differences)
{
	for (size_t row = 0; row < row_count; row++)
		for (size_t column = 0; column < column_count; column++)
			*differences++ = rows[row] ^ columns[column];
}

/* Keeps the differences with 0 in the fixed bit, adds their votes, and returns how many they are. */
static size_t
filter_words(void *context, const uint64_t *differences, size_t count, uint64_t *kept)
{
	dm_parity_filter *filter = context;
	const dm_parity_masks masks = filter->masks;
	size_t size = 0;
	int64_t ones = 0;

	for (size_t i = 0; i < count; i++)
	{
		uint64_t difference = differences[i];
		uint32_t keep = parity(difference, masks.fixed) ^ 1;

		kept[size] = difference;
		size += keep;
		ones += keep & parity(difference, masks.open);
	}
	filter->vote += (int64_t) size - 2 * ones;
	return size;
}

static const dm_parity_loops loops_portable = {count_words, split_words, cross_words, filter_words};

const dm_parity_loops *
dm_parity_loops_for(uint32_t cpu)
{
#ifdef DM_X86
	if (cpu & DM_CPU_AVX512)
		return &dm_parity_loops_avx512;
	if (cpu & DM_CPU_AVX2)
		return &dm_parity_loops_avx2;
#else
	(void) cpu;
#endif
	return &loops_portable;
}
