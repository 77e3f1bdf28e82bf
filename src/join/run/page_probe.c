/*
 * Looks up rows on one sealed page, under one lock.
 *
 * A group of rows goes through one loop for each read of memory: the first
 * loops find and prefetch what the next ones read.  There are three ways through
 * a page, from the most particular and fastest to the one that takes any page.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "index/page/sealed_slot.h"
#include "join/run/entry.h"
#include "join/run/page_probe.h"
#include "join/run/probe.h"
#include "join/run/shortcuts.h"

#define GROUP_ROWS 32

/* A key with more entries is left for later: its matches pay for a pin, and would crowd the batch. */
#define MAX_MATCHES 32

/* A sealed page under its lock. */
typedef struct Visit
{
	BlockNumber block;
	SealedPage page;
	dm_headerless function; /* if the page has whole slots */
	bool has_pending;
	uint64 entries; /* that matched */
} Visit;

static inline Unsearched
unsearched_after(const JoinNode *join, const Visit *visit, uint64 word)
{
	return unlikely(visit->has_pending) && shortcuts_may_be_pending(&join->shortcuts, word)
			   ? UNSEARCHED_PENDING
			   : UNSEARCHED_NONE;
}

/* Eight bytes can be loaded from anywhere in an entry. */
static inline int64
load_fixed(const uint8 *entry, FixedField field)
{
	return sign_extend(dm_load64(entry + field.at), field.unused_bits);
}

/*
 * For a page whose entries have the join's fixed layout.  Whether a key is
 * present is as hard to predict as the data, so nothing branches on it.  Writes
 * to a row could change any byte for all the compiler knows, hence the copies.
 */
static inline void
probe_fixed_group(JoinNode *join, Visit *visit, const RowPlace *order, uint32 count)
{
	const Batch batch = {.memory = join->batch.memory};
	const dm_headerless function = visit->function;
	const uint8 *table = visit->page.bytes + SEALED_AT_TABLE;
	const uint8 *heads = visit->page.bytes + visit->page.at.heads;
	const Size stride = visit->page.at.stride;
	const uint8 *entries[GROUP_ROWS];
	Row *rows[GROUP_ROWS];

	for (uint32 i = 0; i < count; i++)
	{
		__builtin_prefetch(row_at(&batch, order[i + PROBE_LOOKAHEAD]), 1);
		rows[i] = row_at(&batch, order[i]);
		entries[i] = heads + stride * dm_headerless_evaluate(&function, table, rows[i]->word);
		__builtin_prefetch(entries[i]);
		__builtin_prefetch(entries[i] + stride - 1);
	}

	const LocatorFormat format = visit->page.locator;
	const Visibility visibility = join->shortcuts.visibility;
	const FixedField key = join->fixed_key;
	uint32 matches = 0;
	uint32 vouched = 0;

	for (uint32 i = 0; i < count; i++)
	{
		Row *row = rows[i];
		uint64 pointer = sealed_load_pointer(entries[i], format);
		uint64 block = pointer >> format.offset_bits;
		OffsetNumber offset = (OffsetNumber) (pointer & ((1U << format.offset_bits) - 1));
		uint32 found = (word_add_column(0, (uint64) load_fixed(entries[i], key)) == row->word) &
					   (offset != InvalidOffsetNumber);
		uint32 visible = found & visibility_vouches(&visibility, block);

		row->block = (BlockNumber) block;
		row->offset = offset;
		row->status = (uint8) (found * MATCH_CANDIDATE - visible * (MATCH_CANDIDATE - MATCH_READY));
		row->unsearched = UNSEARCHED_NONE;
		matches += found;
		vouched += visible;
	}
	visit->entries += matches;
	join->batch.candidates += matches - vouched;

	for (Size c = join->outer_count; join->covered && c < (Size) join->column_count; c++)
	{
		const FixedField field = join->columns[c].fixed;
		const Size cell_at = join->cells_at + c * sizeof(Datum);

		for (uint32 i = 0; i < count; i++)
		{
			rows[i]->nulls[c] = false;
			*(Datum *) ((char *) rows[i] + cell_at) = (Datum) load_fixed(entries[i], field);
		}
	}
	for (uint32 i = 0; unlikely(visit->has_pending) && i < count; i++)
		rows[i]->unsearched = unsearched_after(join, visit, rows[i]->word);
}

/* Moves the match that a row has into a copy, to make way for another. */
static inline bool
set_match_aside(JoinNode *join, Row *row)
{
	char *copy = space_take(&join->batch.space, join->row_size);

	if (copy == NULL)
		return false;
	memcpy(copy, row, join->row_size);
	row->more = row_place(&join->batch, copy);
	return true;
}

typedef enum Taken
{
	TAKEN_NOTHING,
	TAKEN_MATCH,
	TAKEN_NO_ROOM
} Taken;

/* Makes the entry the row's match, if it is one. */
DM_INLINE Taken
take_entry(JoinNode *join, const Visit *visit, Row *row, const Entry *entry)
{
	dm_bytes fields[INDEX_MAX_KEYS];

	if (entry->offset == InvalidOffsetNumber ||
		!entry_matches(join, row, visit->block, entry->payload, fields))
		return TAKEN_NOTHING;
	if (unlikely((row->status != MATCH_NONE && !set_match_aside(join, row)) ||
				 (join->covered && !entry_copy_columns(join, fields, row, &join->batch.space))))
	{
		join->batch.ran_out = true;
		return TAKEN_NO_ROOM;
	}

	bool visible = visibility_vouches(&join->shortcuts.visibility, entry->block);

	row->block = entry->block;
	row->offset = entry->offset;
	row->status = visible ? MATCH_READY : MATCH_CANDIDATE;
	join->batch.candidates += !visible;
	return TAKEN_MATCH;
}

/* Goes through all entries of a slot, and returns what is left to search. */
static pg_noinline Unsearched
take_slot(JoinNode *join, Visit *visit, Row *row, uint32 slot)
{
	char *free_end = join->batch.space.end;
	bool complete = !(visit->page.options & SEALED_CONTINUED) || row->word != visit->page.bound;
	uint32 matches = 0;
	SealedCursor cursor;

	sealed_start(&visit->page, slot, &cursor);
	while (complete && sealed_next(&cursor))
	{
		Taken taken = take_entry(join, visit, row, &cursor.entry);

		matches += taken == TAKEN_MATCH;
		complete = taken != TAKEN_NO_ROOM && matches <= MAX_MATCHES;
		if (taken == TAKEN_MATCH && join->first_suffices && row->status == MATCH_READY)
			break;
	}
	check_damage(join->index, visit->block, cursor.damage);
	if (unlikely(!complete))
	{
		join->batch.space.end = free_end;
		row->status = MATCH_NONE;
		row->more = 0;
		return UNSEARCHED_ALL;
	}
	visit->entries += matches;
	return unsearched_after(join, visit, row->word);
}

static inline Row *
fetch_row(const JoinNode *join, const RowPlace *place)
{
	const char *ahead = (const char *) row_at(&join->batch, place[PROBE_LOOKAHEAD]);
	Row *row = row_at(&join->batch, *place);

	__builtin_prefetch(ahead, 1);
	__builtin_prefetch(ahead + join->row_size - 1, 1);
	if (join->keys[0].is_long)
		__builtin_prefetch((const void *) (uintptr_t) row_keys(join, row)[0]);
	return row;
}

static void
probe_whole_slots_group(JoinNode *join, Visit *visit, const RowPlace *order, uint32 count)
{
	const SealedPage page = visit->page;
	Row *rows[GROUP_ROWS];
	uint32 slots[GROUP_ROWS];
	dm_bytes bytes[GROUP_ROWS];

	for (uint32 i = 0; i < count; i++)
	{
		rows[i] = fetch_row(join, order + i);
		slots[i] = dm_headerless_evaluate(&visit->function, page.bytes + SEALED_AT_TABLE, rows[i]->word);
	}
	for (uint32 i = 0; i < count; i++)
	{
		bytes[i] = sealed_slot_bytes(&page, slots[i]);
		__builtin_prefetch(bytes[i].data);
		__builtin_prefetch(bytes[i].data + bytes[i].size);
	}
	for (uint32 i = 0; i < count; i++)
	{
		Row *row = rows[i];
		Entry entry;

		if (unlikely(!sealed_only_entry(&page, bytes[i], &entry)))
		{
			row->unsearched = take_slot(join, visit, row, slots[i]);
			continue;
		}

		Taken taken = take_entry(join, visit, row, &entry);

		visit->entries += taken == TAKEN_MATCH;
		if (likely(taken != TAKEN_NO_ROOM))
			row->unsearched = unsearched_after(join, visit, row->word);
	}
}

static void
probe_any_group(JoinNode *join, Visit *visit, const RowPlace *order, uint32 count)
{
	const SealedPage *page = &visit->page;
	Row *rows[GROUP_ROWS];
	uint32 slots[GROUP_ROWS];
	bool present[GROUP_ROWS];

	for (uint32 i = 0; i < count; i++)
	{
		rows[i] = fetch_row(join, order + i);
		present[i] = sealed_find(page, rows[i]->word, &slots[i]);
		if (present[i])
			__builtin_prefetch(page->bytes + page->at.heads + (Size) slots[i] * page->at.stride);
	}
	for (uint32 i = 0; i < count; i++)
		rows[i]->unsearched = present[i] ? take_slot(join, visit, rows[i], slots[i])
										 : unsearched_after(join, visit, rows[i]->word);
}

void
probe_page(JoinNode *join, BlockNumber block, const RowPlace *order, uint32 count)
{
	Visit visit = {.block = block};

	CHECK_FOR_INTERRUPTS();

	Buffer buffer = amcache_read_sealed(join->index, amcache_get(join->index), block, &visit.page);
	bool has_whole_slots = sealed_has_whole_slots(&visit.page);

	test_for_old_snapshot(join->node.ss.ps.state->es_snapshot, join->index, BufferGetPage(buffer));
	visit.has_pending = sealed_has_pending(visit.page.bytes);
	if (has_whole_slots)
		visit.function = dm_headerless_open(visit.page.bytes[SEALED_AT_SALT], visit.page.slots);
	for (uint32 from = 0; from < count; from += GROUP_ROWS)
	{
		uint32 rows = Min(GROUP_ROWS, count - from);

		if (!has_whole_slots)
			probe_any_group(join, &visit, order + from, rows);
		else if (visit.page.payload_size == join->fixed_payload_size)
			probe_fixed_group(join, &visit, order + from, rows);
		else
			probe_whole_slots_group(join, &visit, order + from, rows);
		if (!CurrentMemoryContext->isReset)
			MemoryContextReset(CurrentMemoryContext);
	}
	UnlockReleaseBuffer(buffer);
	pgstat_count_index_tuples(join->index, visit.entries);
}
