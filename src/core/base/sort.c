/*
 * Radix sorting of words, from the highest bit in which they differ.
 *
 * A long run is split in place.  One that fits the scratch area is split
 * through it, which is faster, and the short runs left over are finished by
 * insertion.
 */
#include "core/base/sort.h"

#include <string.h>

#define INSERTION_MAX 32
#define SCRATCH_WORDS ((size_t) 1 << 16)
#define IN_PLACE_BITS 8
#define SCRATCH_BITS 11

typedef struct sorter
{
	dm_env *env;
	uint64_t *words;
	uint64_t *companions;
	uint64_t *scratch_words;
	uint64_t *scratch_companions;
} sorter;

/* The bits of a word by which one run is split. */
typedef struct digit
{
	uint32_t shift;
	uint32_t mask;
} digit;

static inline uint32_t
digit_of(digit by, uint64_t word)
{
	return (uint32_t) (word >> by.shift) & by.mask;
}

static inline void
swap(uint64_t *array, size_t i, size_t j)
{
	uint64_t kept = array[i];

	array[i] = array[j];
	array[j] = kept;
}

/* Each companion, if there are any, moves with its word.  Equal words keep their order. */
static void
insertion_sort(const sorter *sort, size_t begin, size_t end)
{
	uint64_t *words = sort->words;
	uint64_t *companions = sort->companions;

	for (size_t i = begin + 1; i < end; i++)
	{
		uint64_t word = words[i];

		if (words[i - 1] <= word)
			continue;

		uint64_t companion = companions ? companions[i] : 0;
		size_t at = i;

		for (; at > begin && words[at - 1] > word; at--)
		{
			words[at] = words[at - 1];
			if (companions)
				companions[at] = companions[at - 1];
		}
		words[at] = word;
		if (companions)
			companions[at] = companion;
	}
}

/*
 * Insertion is cheap only when parts have a word or none.  A run that one split
 * cannot take that far is first split into parts that one can.
 */
static uint32_t
scratch_bits(size_t count)
{
	uint32_t bits = 64 - (uint32_t) __builtin_clzll(count);

	if (bits <= SCRATCH_BITS + 1)
		return bits < SCRATCH_BITS ? bits + 1 : SCRATCH_BITS;
	return bits - 8;
}

/* Both splits take next[d] at the start of part d and leave it at the end. */
static void
split_through_scratch(const sorter *sort, size_t begin, size_t end, digit by, size_t *next)
{
	size_t count = end - begin;

	memcpy(sort->scratch_words, sort->words + begin, count * sizeof(uint64_t));
	if (sort->companions)
		memcpy(sort->scratch_companions, sort->companions + begin, count * sizeof(uint64_t));
	for (size_t i = 0; i < count; i++)
	{
		size_t at = next[digit_of(by, sort->scratch_words[i])]++;

		sort->words[at] = sort->scratch_words[i];
		if (sort->companions)
			sort->companions[at] = sort->scratch_companions[i];
	}
}

/*
 * Each swap settles one word.  Sweeping on, instead of following the word that
 * was swapped out, lets the cache misses of successive swaps overlap.
 */
static void
split_in_place(const sorter *sort, size_t end, digit by, size_t *next)
{
	size_t ends[1 << IN_PLACE_BITS];

	for (uint32_t part = 0; part <= by.mask; part++)
		ends[part] = part < by.mask ? next[part + 1] : end;
	for (bool moved = true; moved;)
	{
		moved = false;
		for (uint32_t part = 0; part <= by.mask; part++)
			for (size_t i = next[part]; i < ends[part]; i++)
			{
				size_t at = next[digit_of(by, sort->words[i])]++;

				swap(sort->words, i, at);
				if (sort->companions)
					swap(sort->companions, i, at);
				dm_poll_at(sort->env, at);
				moved = true;
			}
	}
}

/* Recurses at most 13 deep, since each level uses up five bits or more. */
static void
sort_run(const sorter *sort, size_t begin, size_t end)
{
	uint64_t differing = 0;

	for (size_t i = begin; i < end; i++)
	{
		differing |= sort->words[i] ^ sort->words[begin];
		dm_poll_at(sort->env, i);
	}
	if (differing == 0)
		return;

	bool in_place = end - begin > SCRATCH_WORDS;
	uint32_t top = 64 - (uint32_t) __builtin_clzll(differing);
	uint32_t bits = in_place ? IN_PLACE_BITS : scratch_bits(end - begin);

	if (bits > top)
		bits = top;

	digit by = {top - bits, (1U << bits) - 1};
	size_t next[1 << SCRATCH_BITS];

	memset(next, 0, sizeof(size_t) << bits);
	for (size_t i = begin; i < end; i++)
	{
		next[digit_of(by, sort->words[i])]++;
		dm_poll_at(sort->env, i);
	}
	for (size_t part = 0, at = begin; part <= by.mask; part++)
	{
		size_t count = next[part];

		next[part] = at;
		at += count;
	}
	if (in_place)
		split_in_place(sort, end, by, next);
	else
		split_through_scratch(sort, begin, end, by, next);

	/* Neighbouring short parts share one pass of insertion. */
	size_t unsorted = begin;

	for (size_t part = 0, at = begin; part <= by.mask; at = next[part++])
		if (next[part] - at > INSERTION_MAX)
		{
			insertion_sort(sort, unsorted, at);
			sort_run(sort, at, next[part]);
			unsorted = next[part];
		}
	insertion_sort(sort, unsorted, end);
}

void
dm_sort_words(dm_env *env, uint64_t *words, uint64_t *companions, size_t count)
{
	sorter sort = {env, words, companions, NULL, NULL};

	if (count <= INSERTION_MAX)
	{
		insertion_sort(&sort, 0, count);
		return;
	}

	size_t scratch = count < SCRATCH_WORDS ? count : SCRATCH_WORDS;

	sort.scratch_words = dm_alloc(env, companions ? 2 * scratch : scratch, sizeof(uint64_t));
	sort.scratch_companions = sort.scratch_words + scratch;
	sort_run(&sort, 0, count);
	dm_free(env, sort.scratch_words);
}

size_t
dm_sort_distinct(dm_env *env, uint64_t *words, size_t count)
{
	size_t kept = count > 0 ? 1 : 0;

	dm_sort_words(env, words, NULL, count);
	for (size_t i = 1; i < count; i++)
	{
		words[kept] = words[i];
		kept += words[kept] != words[kept - 1];
		dm_poll_at(env, i);
	}
	return kept;
}
