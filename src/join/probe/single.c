/*
 * Finds the matches of one deferred row, one by one, as an index scan would.
 */
#include "postgres.h"

#include "access/visibilitymap.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/predicate.h"
#include "utils/memutils.h"

#include "index/kill.h"
#include "index/predicate.h"
#include "join/base/prices.h"
#include "join/probe/entry.h"
#include "join/probe/prober.h"

/* As an index scan does, it spares later lookups the entries of dead rows. */
static void
kill_dead_items(Search *search, InnerTable *table)
{
	if (unlikely(search->dead_items > 0))
		kill_entries(table->index, table->table, table->walk.block, table->walk.items, search->dead_items);
	search->dead_items = 0;
}

/*
 * The walk's pin holds VACUUM back while the map is read, as in an index-only scan.  That
 * is done for all items at once, so that the pin is gone before any row is returned.
 */
static void
ask_visibility_map(Prober *prober, InnerTable *table)
{
	Search *search = &prober->search;
	Walk *walk = &table->walk;
	BlockNumber last = InvalidBlockNumber;

	if (walk->count > search->vouched_room)
	{
		if (search->vouched != NULL)
			pfree(search->vouched);
		search->vouched = MemoryContextAlloc(prober->parent, walk->items_room * sizeof(bool));
		search->vouched_room = walk->items_room;
	}
	for (uint32 i = 0; i < walk->count; i++)
	{
		BlockNumber block = ItemPointerGetBlockNumber(&walk->items[i].tid);

		search->vouched[i] =
			block == last ? search->vouched[i - 1] : VM_ALL_VISIBLE(table->table, block, &table->map_buffer);
		last = block;
	}
	ReleaseBuffer(walk->pinned);
	walk->pinned = InvalidBuffer;
}

static void
start_walk(Prober *prober, int32 number)
{
	Search *search = &prober->search;

	search->table = number;
	search->next_item = 0;
	if (number == prober->table_count)
		return;

	InnerTable *table = &prober->tables[number];

	index_lock_word(table->index, search->row->word, table->walk.snapshot);
	walk_start(&table->walk, search->row->word);
	prober->work += PRICE_SINGLE_PROBE;
}

static void
stop_walk(Prober *prober)
{
	if (prober->search.table == prober->table_count)
		return;

	InnerTable *table = &prober->tables[prober->search.table];

	kill_dead_items(&prober->search, table);
	walk_stop(&table->walk);
	table_drop_pin(table);
	prober->search.table = prober->table_count;
}

/* Goes on to the next page that has entries, in this table or a later one.  False if there is none. */
static bool
next_page(Prober *prober)
{
	Search *search = &prober->search;

	while (search->table < prober->table_count)
	{
		InnerTable *table = &prober->tables[search->table];

		kill_dead_items(search, table);
		search->next_item = 0;
		if (walk_next(&table->walk))
		{
			if (table->walk.keep_pin)
				ask_visibility_map(prober, table);
			search->wasted_entries += table->walk.count;
			prober->work += (uint64) table->walk.count * PRICE_ENTRY;
			return true;
		}
		table_drop_pin(table);
		start_walk(prober, search->table + 1);
	}
	return false;
}

/* Whether the walk's item is a match.  If so, its columns are the row's. */
static bool
try_item(Prober *prober, InnerTable *table, uint32 number)
{
	Search *search = &prober->search;
	Walk *walk = &table->walk;
	WalkItem item = walk->items[number];
	dm_bytes payload = walk_payload(walk, &item);
	Row *row = search->row;
	Fields fields;

	if (!entry_matches(table, prober->shape, row, walk->block, payload, &fields))
		return false;
	pgstat_count_index_tuples(table->index, 1);
	if (table->reach != REACH_FETCH)
	{
		Size size = ENTRY_KEPT_BYTES(payload.size, table->meta.columns);
		char *room = palloc(size);

		entry_keep(table, prober->shape, payload, &fields, row, &(Space){room, room + size});
	}
	row->block = ItemPointerGetBlockNumber(&item.tid);
	row->offset = ItemPointerGetOffsetNumber(&item.tid);
	row->status = MATCH_CANDIDATE;
	if (walk->keep_pin && search->vouched[number])
	{
		PredicateLockPage(table->table, row->block, walk->snapshot);
		row->status = table_vouched_status(table);
	}
	if (row->status != MATCH_READY && settle_match(prober, table, row) && walk->skip_killed)
		walk->items[search->dead_items++] = item;
	return row->status == MATCH_READY;
}

/*
 * A pin that was left on the table would make an aggressive VACUUM wait for an idle cursor.  And
 * a computed column may be an expanded object, which the first function to get it could change.
 */
static void
copy_columns(InnerTable *table, const Shape *shape, Row *row)
{
	Datum *cells = row_cells(shape, row);

	for (int32 i = shape->outer_count; table->reach != REACH_COPY && i < shape->column_count; i++)
	{
		if (shape->columns[i].by_value || row->nulls[i])
			continue;

		Size size = datum_copy_size(&cells[i], shape->columns[i].length);

		cells[i] = datum_copy_to(palloc(size), cells[i], size);
	}
	table_drop_pin(table);
}

/* Runs in the match's memory context, which it resets. */
static bool
walk_to_match(Prober *prober)
{
	Search *search = &prober->search;

	while (search->table < prober->table_count &&
		   (search->next_item < prober->tables[search->table].walk.count || next_page(prober)))
	{
		InnerTable *table = &prober->tables[search->table];

		CHECK_FOR_INTERRUPTS();
		MemoryContextReset(prober->match_context);
		if (try_item(prober, table, search->next_item++))
		{
			copy_columns(table, prober->shape, search->row);
			search->wasted_entries--;
			return true;
		}
	}
	return false;
}

/* Writes all of the row's matches into the memo.  False if they do not fit. */
static bool
memorize(Prober *prober)
{
	Search *search = &prober->search;
	bool fits = memo_start_list(&prober->memo, search->row);

	start_walk(prober, 0);
	while (fits && walk_to_match(prober))
	{
		fits = memo_add_match(&prober->memo, search->row);
		if (prober->first_suffices)
			break;
	}
	stop_walk(prober);
	if (fits)
		search->next_record = memo_finish_list(&prober->memo, search->row);
	return fits;
}

/* A key is memorized when it comes for the second time, so that those which come once take no room. */
static void
start_search(Prober *prober, Row *row)
{
	Search *search = &prober->search;
	Recall recall = memo_recall(&prober->memo, row, &search->next_record);

	search->row = row;
	search->table = prober->table_count;
	search->is_recalled = recall == RECALL_MATCHES || (recall == RECALL_WASTEFUL && memorize(prober));
	search->wasted_entries = 0;
	if (!search->is_recalled)
		start_walk(prober, 0);
}

bool
prober_next_match(Prober *prober, Row *row)
{
	Search *search = &prober->search;
	MemoryContext caller = MemoryContextSwitchTo(prober->match_context);

	Assert(row->unsearched == UNSEARCHED_INDEX);
	if (search->row == NULL)
		start_search(prober, row);
	Assert(search->row == row);

	bool found = search->is_recalled ? records_give_next(&prober->memo.records, &search->next_record, row)
									 : walk_to_match(prober);

	MemoryContextSwitchTo(caller);
	return found;
}

/* The columns of the last match stay valid. */
void
prober_stop_search(Prober *prober)
{
	Search *search = &prober->search;

	if (search->row == NULL)
		return;
	stop_walk(prober);
	if (search->wasted_entries >= MAX_BATCHED_ENTRIES)
		memo_note_waste(&prober->memo, search->row->word);
	search->row = NULL;
}
