/*
 * The in-memory part of the sort: a radix sort of words, each with a companion.
 *
 * Where the payload follows from the word, as a check byte or a lone integer
 * does, the companion is the TID and a row takes 16 bytes.  Otherwise it is the
 * place of the TID and the payload in an arena.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "core/base/sort.h"
#include "index/build/runs.h"
#include "index/build/sorter.h"
#include "pg/base/host.h"

/* A companion with this bit has the payload's size, the block and the offset below it. */
#define IMPLIED (UINT64_C(1) << 63)
#define IMPLIED_SIZE_SHIFT 48
#define IMPLIED_BLOCK_SHIFT 16

#define ARENA_AT_OFFSET 4
#define ARENA_AT_SIZE 6
#define ARENA_AT_PAYLOAD 8

#define ROW_BYTES (2 * sizeof(uint64))
#define FIRST_ROWS ((Size) 256)
#define FIRST_ARENA_BYTES ((Size) BLCKSZ)
/* For the radix sort's scratch area, the merge and the pages being written. */
#define RESERVED_BYTES ((Size) 4 << 20)
#define PREFETCH_ROWS 16

struct Sorter
{
	dm_env env;
	MemoryContext context;
	bool keyless;
	Size budget;
	Size reserve;

	uint64 *words;
	uint64 *companions;
	Size count;
	Size room;
	uint8 *arena;
	Size arena_used;
	Size arena_room;

	Size next;
	uint8 implied[sizeof(uint64)];
	Runs *runs; /* once the budget has been passed */
};

Sorter *
sorter_create(int kilobytes, bool keyless)
{
	Sorter *sorter = palloc0(sizeof(Sorter));
	Size memory = (Size) kilobytes * 1024;

	host_init(&sorter->env, CurrentMemoryContext);
	sorter->context = CurrentMemoryContext;
	sorter->keyless = keyless;
	sorter->reserve = Min(memory / 2, RESERVED_BYTES);
	sorter->budget = memory - sorter->reserve;
	sorter->room = FIRST_ROWS;
	sorter->words = palloc(FIRST_ROWS * sizeof(uint64));
	sorter->companions = palloc(FIRST_ROWS * sizeof(uint64));
	sorter->arena_room = FIRST_ARENA_BYTES;
	sorter->arena = palloc(FIRST_ARENA_BYTES);
	return sorter;
}

/* The payload, in its low bytes, if it can be had from the word. */
static inline uint64
implied_payload(const Sorter *sorter, uint64 word)
{
	return sorter->keyless ? word_check_byte(word) : word_unscramble(word);
}

/* Whether the payload can be had from the word, and so need not be stored. */
static inline bool
is_implied(const Sorter *sorter, uint64 word, dm_bytes payload)
{
	uint64 implied = implied_payload(sorter, word);

	switch (payload.size)
	{
		case 8:
			return dm_load64(payload.data) == implied;
		case 4:
			return dm_load32(payload.data) == (uint32) implied;
		case 2:
			return dm_load16(payload.data) == (uint16) implied;
		case 1:
			return payload.data[0] == (uint8) implied;
		default:
			return false;
	}
}

/* An implied payload is taken from sorter->implied. */
static inline Entry
entry_of(const Sorter *sorter, uint64 companion)
{
	if (companion & IMPLIED)
		return (Entry){(uint32) (companion >> IMPLIED_BLOCK_SHIFT),
					   (uint16) companion,
					   {sorter->implied, (uint8) (companion >> IMPLIED_SIZE_SHIFT)}};

	const uint8 *at = sorter->arena + companion;

	return (Entry){dm_load32(at),
				   dm_load16(at + ARENA_AT_OFFSET),
				   {at + ARENA_AT_PAYLOAD, dm_load16(at + ARENA_AT_SIZE)}};
}

static inline int
compare_companions(const uint64 *left, const uint64 *right, const Sorter *sorter)
{
	Entry a = entry_of(sorter, *left);
	Entry b = entry_of(sorter, *right);

	return entry_compare(&a, &b);
}

#define ST_SORT sort_companions
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b, sorter) compare_companions(a, b, sorter)
#define ST_COMPARE_ARG_TYPE const Sorter
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/*
 * Sorting the companions as numbers puts them in order of TID, or of arrival,
 * which is nearly always the same.  The comparison sort then only confirms it.
 */
static void
sort_ties(Sorter *sorter, Size begin, Size end)
{
	uint64 *companions = sorter->companions + begin;

	dm_sort_words(&sorter->env, companions, NULL, end - begin);
	if (companions[0] & IMPLIED)
		if (companions[0] >> IMPLIED_SIZE_SHIFT == companions[end - begin - 1] >> IMPLIED_SIZE_SHIFT)
			return;
	dm_store64(sorter->implied, implied_payload(sorter, sorter->words[begin]));
	sort_companions(companions, end - begin, sorter);
}

static void
sort_memory(Sorter *sorter)
{
	dm_sort_words(&sorter->env, sorter->words, sorter->companions, sorter->count);
	for (Size begin = 0, end = 1; begin < sorter->count; end++)
	{
		CHECK_FOR_INTERRUPTS();
		if (end < sorter->count && sorter->words[end] == sorter->words[begin])
			continue;
		if (end - begin > 1)
			sort_ties(sorter, begin, end);
		begin = end;
	}
	sorter->next = 0;
}

static inline bool
next_in_memory(Sorter *sorter, uint64 *word, Entry *entry)
{
	if (sorter->next == sorter->count)
		return false;
	CHECK_FOR_INTERRUPTS();

	Size ahead = sorter->next + PREFETCH_ROWS;

	if (ahead < sorter->count && !(sorter->companions[ahead] & IMPLIED))
	{
		__builtin_prefetch(sorter->arena + sorter->companions[ahead]);
		__builtin_prefetch(sorter->arena + sorter->companions[ahead] + 3 * ARENA_AT_PAYLOAD);
	}
	*word = sorter->words[sorter->next];
	*entry = entry_of(sorter, sorter->companions[sorter->next++]);
	dm_store64(sorter->implied, implied_payload(sorter, *word));
	return true;
}

/* Sorts the entries in memory and moves them to a new run. */
static void
spill(Sorter *sorter)
{
	MemoryContext caller = MemoryContextSwitchTo(sorter->context);
	uint64 word;
	Entry entry;

	if (sorter->runs == NULL)
		sorter->runs = runs_create(sorter->reserve / 2);
	sort_memory(sorter);
	while (next_in_memory(sorter, &word, &entry))
		runs_write(sorter->runs, word, &entry);
	runs_end_run(sorter->runs);
	sorter->count = sorter->arena_used = 0;
	MemoryContextSwitchTo(caller);
}

/* Growing may copy, so the last step comes early enough for both copies to fit the budget. */
static Size
next_room(Size room, Size most)
{
	return room >= most / 16 ? most : 4 * room;
}

static void *
grow(void *block, Size size)
{
	block = repalloc_huge(block, size);
	dm_advise_huge_pages(block, size);
	return block;
}

/* The budget bounds what is used.  Room beyond that is never touched. */
static pg_noinline void
make_room(Sorter *sorter, Size arena_bytes)
{
	if ((sorter->count + 1) * ROW_BYTES + sorter->arena_used + arena_bytes > sorter->budget)
		spill(sorter);
	if (sorter->count == sorter->room)
	{
		sorter->room = next_room(sorter->room, sorter->budget / ROW_BYTES);
		sorter->words = grow(sorter->words, sorter->room * sizeof(uint64));
		sorter->companions = grow(sorter->companions, sorter->room * sizeof(uint64));
	}
	if (sorter->arena_used + arena_bytes > sorter->arena_room)
	{
		sorter->arena_room = next_room(sorter->arena_room, sorter->budget);
		sorter->arena = grow(sorter->arena, sorter->arena_room);
	}
}

void
sorter_add(Sorter *sorter, uint64 word, const Entry *entry)
{
	Size size = entry->payload.size;
	Size arena_bytes = is_implied(sorter, word, entry->payload) ? 0 : ARENA_AT_PAYLOAD + size;
	Size arena_end = sorter->arena_used + arena_bytes;

	if (unlikely(sorter->count == sorter->room || arena_end > sorter->arena_room ||
				 (sorter->count + 1) * ROW_BYTES + arena_end > sorter->budget))
		make_room(sorter, arena_bytes);

	sorter->words[sorter->count] = word;
	if (arena_bytes == 0)
	{
		sorter->companions[sorter->count++] = IMPLIED | (uint64) size << IMPLIED_SIZE_SHIFT |
											  (uint64) entry->block << IMPLIED_BLOCK_SHIFT | entry->offset;
		return;
	}

	uint8 *at = sorter->arena + sorter->arena_used;

	dm_store32(at, entry->block);
	dm_store16(at + ARENA_AT_OFFSET, entry->offset);
	dm_store16(at + ARENA_AT_SIZE, (uint16) size);
	memcpy(at + ARENA_AT_PAYLOAD, entry->payload.data, size);
	sorter->companions[sorter->count++] = sorter->arena_used;
	sorter->arena_used += arena_bytes;
}

void
sorter_sort(Sorter *sorter)
{
	if (sorter->runs == NULL)
		sort_memory(sorter);
	else
	{
		spill(sorter);
		runs_start_merge(sorter->runs);
	}
}

bool
sorter_next(Sorter *sorter, uint64 *word, Entry *entry)
{
	return sorter->runs == NULL ? next_in_memory(sorter, word, entry) : runs_next(sorter->runs, word, entry);
}

void
sorter_reset(Sorter *sorter)
{
	if (sorter->runs != NULL)
		runs_free(sorter->runs);
	sorter->runs = NULL;
	sorter->count = sorter->arena_used = sorter->next = 0;
}
