/*
 * detmphf_index_verify's checks.  Their errors name blocks and TIDs, never keys.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "index/amcache.h"
#include "index/page/row.h"
#include "index/build/runs.h"
#include "index/build/sorter.h"
#include "index/inspect/verify.h"
#include "index/walk.h"

typedef struct Check
{
	Relation index;
	Meta meta;
	IndexForm form;
	MemoryContext scratch;
	IndexTuple tuple;
	Sorter *rows;
} Check;

static void
begin_check(Check *check, Relation index)
{
	IndexCache *cache = amcache_get(index);

	*check = (Check){.index = index, .meta = cache->meta, .form = cache->form};
	check->scratch = AllocSetContextCreate(CurrentMemoryContext, "detmphf verify", ALLOCSET_DEFAULT_SIZES);
	check->tuple = palloc(row_tuple_room(RelationGetDescr(index), MAX_PAYLOAD_BYTES));
}

/* False if the index stores no keys from which to tell. */
static bool
word_of_entry(const Check *check, BlockNumber block, const Entry *entry, uint64 *word)
{
	if (!check->form.store_keys)
	{
		if (entry->payload.size != 1)
			report_damage(check->index, block, "has an entry without its check byte");
		return false;
	}

	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];

	check_damage(check->index, block,
				 row_unpack(RelationGetDescr(check->index), entry->payload, check->tuple, values, nulls));

	MemoryContext caller = MemoryContextSwitchTo(check->scratch);

	*word = form_word(&check->form, values, nulls);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(check->scratch);
	return true;
}

/* Returns the number of entries.  The page's words must be at least lowest. */
static uint64
check_sealed(const Check *check, BlockNumber block, const SealedPage *page, uint64 lowest)
{
	uint64 entries = 0;

	for (uint32 slot = 0; slot < page->slots; slot++)
	{
		SealedCursor cursor;
		uint64 word;
		uint32 found;

		for (sealed_start(page, slot, &cursor); sealed_next(&cursor); entries++)
			if (word_of_entry(check, block, &cursor.entry, &word) &&
				(word < lowest || word > page->bound || !sealed_find(page, word, &found) || found != slot))
				report_damage(check->index, block, "has an entry where no lookup would find it");
		check_damage(check->index, block, cursor.damage);
	}
	return entries;
}

/* Checks each page, their order, and the metapage's count of their entries. */
static void
check_sealed_pages(const Check *check)
{
	uint64 entries = 0;
	uint64 lowest = 0;

	for (BlockNumber block = FIRST_SEALED_BLOCK; block <= check->meta.sealed_pages; block++)
	{
		CHECK_FOR_INTERRUPTS();

		SealedPage page;
		Buffer buffer = amcache_read_sealed(check->index, amcache_get(check->index), block, &page);

		entries += check_sealed(check, block, &page, lowest);
		lowest = page.bound + !(page.options & SEALED_CONTINUED);
		UnlockReleaseBuffer(buffer);
	}
	if (entries != check->meta.sealed_entries)
		report_damage(check->index, META_BLOCK, "has the wrong number of entries");
}

/* Checks and opens the page that a route leads to; false if VACUUM has freed it meanwhile. */
static bool
check_pending(const Check *check, Route *route, PendingPage *page)
{
	CHECK_FOR_INTERRUPTS();

	Buffer buffer = ReadBuffer(check->index, route->block);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	bool linked = open_route_buffer(check->index, buffer, route, page);

	for (uint32 item = 0; linked && item < page->count; item++)
	{
		Entry entry;
		uint64 word;

		check_damage(check->index, route->block, pending_entry(page, item, &entry));
		if (word_of_entry(check, route->block, &entry, &word) &&
			(word < route->place.first_word || word > route->place.last_word ||
			 pending_tag_of(word) != pending_tag(page, item)))
			report_damage(check->index, route->block, "has an entry where no lookup would find it");
	}
	UnlockReleaseBuffer(buffer);
	if (!linked)
		route_restart(check->index, route, check->meta.root_block);
	return linked;
}

/* A page's depth is one byte, which bounds the recursion. */
static void
check_tree(const Check *check, Route route)
{
	PendingPage node;
	PendingPage page;

	if (!check_pending(check, &route, &node))
		return;

	bool fill_is_on_chain = node.links.chain_fill == NO_LINK;

	for (Route next = route_along_chain(&route, &node);
		 next.block != NO_LINK && check_pending(check, &next, &page); next = route_along_chain(&next, &page))
		fill_is_on_chain |= next.block == node.links.chain_fill;
	if (!fill_is_on_chain && read_root(check->index, check->meta.root_block).frees == route.frees)
		report_damage(check->index, route.block, "sends inserts to a page that is not on its chain");

	for (uint32 child = 0; child < PENDING_MAX_CHILDREN; child++)
		if (node.links.children[child] != NO_LINK)
			check_tree(check, route_to_child(&route, &node, child));
}

void
verify_structure(Relation index)
{
	Check check;

	/* Read everything afresh, with its checksum. */
	amcache_forget(index);
	begin_check(&check, index);
	check_sealed_pages(&check);
	check_tree(&check, route_from_root(&check.meta));
}

static void
add_row(Relation index, ItemPointer tid, Datum *values, bool *nulls, bool alive, void *state)
{
	Check *check = state;
	MemoryContext caller = MemoryContextSwitchTo(check->scratch);
	PackedRow row;

	if (form_pack(&check->form, index, tid, values, nulls, &row))
		sorter_add(check->rows, row.word, &row.entry);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(check->scratch);
}

/* Leaves in check->rows, sorted, the entry that each visible row should have. */
static void
collect_rows(Check *check, Relation heap, Snapshot snapshot)
{
	Relation index = check->index;

	/* The index lacks row versions that were superseded before it was built. */
	if (IsolationUsesXactSnapshot() && index->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data), snapshot->xmin))
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("index \"%s\" is newer than this transaction's snapshot",
							   RelationGetRelationName(index)),
						errhint("Verify it in a new transaction.")));

	IndexInfo *info = BuildIndexInfo(index);

	/* As for a concurrent build: exactly the rows that the snapshot sees. */
	info->ii_Concurrent = true;
	table_index_build_scan(heap, index, info, true, false, add_row, check,
						   table_beginscan_strat(heap, snapshot, 0, NULL, true, true));
	sorter_sort(check->rows);
}

/*
 * The entry may have been compressed by another version of the library, so it
 * is packed again as its row was.
 */
static void
add_found(const Check *check, const Walk *walk, const WalkItem *item, Sorter *found)
{
	ItemPointerData tid = item->tid;
	PackedRow row;

	row.entry =
		(Entry){ItemPointerGetBlockNumber(&tid), ItemPointerGetOffsetNumber(&tid), walk_payload(walk, item)};
	if (check->form.store_keys && row_is_compressed(check->meta.columns, row.entry.payload))
	{
		Datum values[INDEX_MAX_KEYS];
		bool nulls[INDEX_MAX_KEYS];

		check_damage(
			check->index, walk->block,
			row_unpack(RelationGetDescr(check->index), row.entry.payload, check->tuple, values, nulls));

		MemoryContext caller = MemoryContextSwitchTo(check->scratch);

		form_pack(&check->form, check->index, &tid, values, nulls, &row);
		MemoryContextSwitchTo(caller);
		MemoryContextReset(check->scratch);
	}
	sorter_add(found, walk->word, &row.entry);
}

/* Sorts what a lookup of the word finds. */
static void
look_up(const Check *check, Walk *walk, uint64 word, Sorter *found)
{
	sorter_reset(found);
	walk_start(walk, word);
	while (walk_next(walk))
		for (const WalkItem *item = walk->items; item < walk->items + walk->count; item++)
			add_found(check, walk, item, found);
	sorter_sort(found);
}

/* Consumes entries up to and including the row's.  False if there is none. */
static bool
skip_to(Sorter *found, const Entry *row)
{
	uint64 word;
	Entry entry;

	while (sorter_next(found, &word, &entry))
		if (entry_compare(&entry, row) == 0)
			return true;
	return false;
}

/* Each word is looked up once and the two sorted lists are merged, so repeated keys cost no more. */
void
verify_rows(Relation heap, Relation index)
{
	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());
	Check check;

	begin_check(&check, index);
	check.rows = sorter_create(maintenance_work_mem / 2, !check.form.store_keys);
	collect_rows(&check, heap, snapshot);

	Sorter *found = sorter_create(maintenance_work_mem / 2, !check.form.store_keys);
	Walk walk;
	uint64 word;
	Entry row;

	walk_init(&walk, index, snapshot, false);
	for (bool first = true; sorter_next(check.rows, &word, &row); first = false)
	{
		if (first || word != walk.word)
			look_up(&check, &walk, word, found);
		if (!skip_to(found, &row))
			ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
							errmsg("index \"%s\" is corrupted", RelationGetRelationName(index)),
							errdetail("A lookup does not find row (%u,%u) of table \"%s\".", row.block,
									  row.offset, RelationGetRelationName(heap)),
							errhint("Rebuild the index with REINDEX.")));
	}
	walk_free(&walk);
	sorter_reset(found);
	sorter_reset(check.rows);
	UnregisterSnapshot(snapshot);
}
