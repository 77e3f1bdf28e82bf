/*
 * Sets up each shortcut when the work that it would have saved so far equals its
 * price.  So a join of few rows pays for none, and no join pays more than twice
 * what it needed to.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "port/pg_bitutils.h"
#include "storage/predicate.h"

#include "join/run/entry.h"
#include "join/run/shortcuts.h"

/* Prices, in lookups that are made one at a time. */
#define FIXED_PRICE 32
#define BLOCKS_COPIED_PER_LOOKUP 32
#define PAGES_SORTED_PER_LOOKUP 8
#define PENDING_PAGE_PRICE 32

/* The most that each may take of the node's memory, as a divisor.  The batch gets the rest. */
#define VISIBILITY_SHARE 4
#define COUNTS_SHARE 16
#define PENDING_WORDS_SHARE 8

/* About what a full pending page holds of short entries, and ten bits of the filter for each. */
#define ROWS_PER_PENDING_PAGE 400
#define FILTER_BYTES_PER_PENDING_PAGE 512

static bool
batches_are_due(JoinNode *join, uint32 rows)
{
	Shortcuts *shortcuts = &join->shortcuts;
	uint64 probes = join->counters.probes + rows;

	if (shortcuts->ready || probes < FIXED_PRICE)
		return false;
	if (shortcuts->table_blocks == 0)
		shortcuts->table_blocks = RelationGetNumberOfBlocks(join->table);
	return probes >= FIXED_PRICE + (join->covered ? shortcuts->table_blocks / BLOCKS_COPIED_PER_LOOKUP : 0);
}

static void
set_up_batches(JoinNode *join)
{
	Shortcuts *shortcuts = &join->shortcuts;

	shortcuts->pending_pages = RelationGetNumberOfBlocks(join->index) - join->meta.root_block;
	if (join->covered)
	{
		/* A write between the copy and a later lock on its page would go unnoticed, so lock all first. */
		PredicateLockRelation(join->table, join->node.ss.ps.state->es_snapshot);
		visibility_init(&shortcuts->visibility, join->table, shortcuts->table_blocks,
						(double) (shortcuts->pending_pages - 1) * ROWS_PER_PENDING_PAGE,
						join->memory_limit / VISIBILITY_SHARE);
	}
	shortcuts->count_room = (uint32) Min(Max(join->meta.sealed_pages, shortcuts->table_blocks),
										 join->memory_limit / COUNTS_SHARE / sizeof(uint32));
	shortcuts->counts = palloc((shortcuts->count_room + 1) * sizeof(uint32));
	shortcuts->ready = true;
}

static bool
sorting_is_due(const JoinNode *join, uint32 rows)
{
	const Shortcuts *shortcuts = &join->shortcuts;

	return shortcuts->first_pages == NULL && join->meta.sealed_pages <= shortcuts->count_room &&
		   rows >= join->meta.sealed_pages / PAGES_SORTED_PER_LOOKUP;
}

/* Words are spread evenly, so with more places than pages a word's page is its place's or the next. */
static void
set_up_sorting(JoinNode *join)
{
	Shortcuts *shortcuts = &join->shortcuts;
	uint32 bits = pg_ceil_log2_32(join->meta.sealed_pages) + 1;
	uint32 *pages = palloc(sizeof(uint32) << bits);
	const uint64 *bounds = amcache_sealed_bounds(join->index, amcache_get(join->index));
	uint32 page = 0;

	shortcuts->first_page_shift = 64 - bits;
	for (uint64 place = 0; place >> bits == 0; place++)
	{
		while (bounds[page] < place << shortcuts->first_page_shift)
			page++;
		pages[place] = page;
	}
	shortcuts->first_pages = pages;
}

/* Without stored keys, an entry does not tell its word. */
static bool
filter_is_due(const JoinNode *join)
{
	const Shortcuts *shortcuts = &join->shortcuts;

	return shortcuts->ready && shortcuts->pending_words == NULL && join->meta.store_keys &&
		   shortcuts->pending_searches >= (uint64) shortcuts->pending_pages * PENDING_PAGE_PRICE;
}

static void
add_pending_word(JoinNode *join, dm_bytes payload)
{
	dm_bytes fields[INDEX_MAX_KEYS] = {0};
	uint64 word = 0;

	entry_split(join, join->walk.block, payload, fields);
	for (int32 i = 0; i < join->key_count; i++)
	{
		if (fields[i].data == NULL)
			return;
		word = word_add_column(word, column_word(join->keys[i].stored, entry_key(join, i, fields[i])));
	}
	*pending_word_element(&join->shortcuts, word) |= pending_word_bits(word);
}

/* A few writes set the flag of every sealed page.  The filter spares the rows that they did not touch. */
static void
set_up_filter(JoinNode *join)
{
	Shortcuts *shortcuts = &join->shortcuts;
	ExprContext *context = join->node.ss.ps.ps_ExprContext;
	Walk *walk = &join->walk;
	uint64 size = pg_prevpower2_64(Min((uint64) shortcuts->pending_pages * FILTER_BYTES_PER_PENDING_PAGE * 2,
									   join->memory_limit / PENDING_WORDS_SHARE));

	shortcuts->pending_words = palloc0(size);
	shortcuts->pending_mask = size / sizeof(uint64) - 1;

	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);

	for (walk_start_all_pending(walk); walk_next(walk); ResetExprContext(context))
		for (uint32 i = 0; i < walk->count; i++)
			add_pending_word(join, walk_payload(walk, &walk->items[i]));
	MemoryContextSwitchTo(caller);
}

bool
shortcuts_are_due(JoinNode *join, uint32 rows)
{
	return batches_are_due(join, rows) || sorting_is_due(join, rows) || filter_is_due(join);
}

void
shortcuts_set_up(JoinNode *join, uint32 rows)
{
	MemoryContext caller = MemoryContextSwitchTo(join->context);

	if (batches_are_due(join, rows))
		set_up_batches(join);
	if (sorting_is_due(join, rows))
		set_up_sorting(join);
	if (filter_is_due(join))
		set_up_filter(join);
	MemoryContextSwitchTo(caller);
}

bool
shortcuts_sort_batch(const JoinNode *join, uint32 rows)
{
	return join->shortcuts.first_pages != NULL && rows >= join->meta.sealed_pages / PAGES_SORTED_PER_LOOKUP;
}
