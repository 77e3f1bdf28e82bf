/*
 * VACUUM marks dead entries on sealed pages, and removes them from pending ones.
 *
 * No entry ever moves to another page, so one pass in block order meets them
 * all.  A page added or used again during the pass holds only rows that it is
 * not looking for.  Afterwards, the pending pages that it left empty are freed.
 */
#include "postgres.h"

#include "access/table.h"
#include "commands/progress.h"
#include "commands/vacuum.h"
#include "pgstat.h"
#include "storage/indexfsm.h"

#include "index/amcache.h"
#include "index/index.h"
#include "index/kill.h"
#include "index/recycle.h"
#include "pg/base/compat.h"

typedef struct Sweep
{
	Relation index;
	Meta meta;
	IndexBulkDeleteResult *stats;
	IndexBulkDeleteCallback callback;
	void *callback_state;
	Relation heap; /* in place of the callback, when VACUUM has no list of dead rows for us */

	uint64 dead_sealed_entries;
	BlockNumber free_pages;
	bool can_free_pages;
} Sweep;

/* Asks VACUUM's callback, and counts the entry as removed or kept. */
static bool
is_dead(const Sweep *sweep, const Entry *entry)
{
	ItemPointerData tid;

	entry_tid(entry, &tid);

	bool dead = sweep->callback(&tid, sweep->callback_state);

	sweep->stats->tuples_removed += dead;
	sweep->stats->num_index_tuples += !dead;
	return dead;
}

/* Marks the dead entries in one record.  The caller holds the cleanup lock. */
static void
sweep_sealed(Sweep *sweep, Buffer buffer, BlockNumber block)
{
	GenericXLogState *record = NULL;
	uint8 *changed = NULL;
	SealedPage page;

	open_sealed_buffer(sweep->index, buffer, sweep->meta.locator, &page);
	for (uint32 slot = 0; slot < page.slots; slot++)
	{
		SealedCursor cursor;

		sealed_start(&page, slot, &cursor);
		while (sealed_next(&cursor))
		{
			bool marked = cursor.entry.offset == InvalidOffsetNumber;

			if (!marked && !is_dead(sweep, &cursor.entry))
				continue;
			sweep->dead_sealed_entries++;
			if (marked)
				continue;
			if (record == NULL)
			{
				record = GenericXLogStart(sweep->index);
				changed = (uint8 *) GenericXLogRegisterBuffer(record, buffer, 0);
			}
			sealed_mark_dead(changed, page.locator, cursor.locator_at);
		}
		check_damage(sweep->index, block, cursor.damage);
	}
	if (record != NULL)
	{
		page_set_checksum(changed, block);
		GenericXLogFinish(record);
	}
}

/* Removes the dead entries, and notes whether the page is free or could be freed. */
static void
sweep_pending(Sweep *sweep, Buffer buffer, BlockNumber block)
{
	PendingPage page;
	bool dead[MAX_PENDING_ENTRIES];
	uint32 removals = 0;

	open_pending_buffer(sweep->index, buffer, &page);
	if (page.kind == PAGE_FREE)
	{
		/* The free space map is not logged, so a crash or a promotion may have lost the page. */
		RecordFreeIndexPage(sweep->index, block);
		sweep->free_pages++;
		return;
	}
	if (sweep->callback == NULL)
		removals = kill_find_removable(sweep->index, sweep->heap, block, &page, dead);
	else
		for (uint32 item = 0; item < page.count; item++)
		{
			Entry entry;

			check_damage(sweep->index, block, pending_entry(&page, item, &entry));
			dead[item] = is_dead(sweep, &entry);
			removals += dead[item];
		}

	/* Send inserts back to the start of the chain, where there may now be room. */
	bool rewind = page.links.chain_fill != NO_LINK;

	page.links.chain_fill = NO_LINK;
	if (removals > 0)
		kill_remove_entries(sweep->index, buffer, &page, dead);
	else if (rewind)
		write_links(sweep->index, buffer, &page.links);
	sweep->can_free_pages |= pending_can_be_freed(&page);
}

/* Sweeps from the first block to the end, and then frees the pending pages that are left empty. */
static void
sweep_blocks(Sweep *sweep, const IndexVacuumInfo *info, BlockNumber first, BlockNumber blocks)
{
	for (BlockNumber block = first; block < blocks; block = meta_next_block(&sweep->meta, block))
	{
		vacuum_delay();

		Buffer buffer = ReadBufferExtended(sweep->index, MAIN_FORKNUM, block, RBM_NORMAL, info->strategy);

		/* If the rows' TIDs are about to be freed, wait for scans that still hold some from this page. */
		if (sweep->callback != NULL)
			LockBufferForCleanup(buffer);
		else
			LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
		if (sweep->callback != NULL && block < sweep->meta.root_block)
			sweep_sealed(sweep, buffer, block);
		else if (!PageIsNew(BufferGetPage(buffer)))
			sweep_pending(sweep, buffer, block);
		UnlockReleaseBuffer(buffer);

		if (info->report_progress)
			pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE, block + 1);
	}

	BlockNumber freed =
		sweep->can_free_pages ? recycle_free_pages(sweep->index, &sweep->meta, info->strategy) : 0;

	sweep->free_pages += freed;
	if (sweep->free_pages > 0)
		IndexFreeSpaceMapVacuum(sweep->index);
	sweep->stats->num_pages = blocks;
	sweep->stats->pages_newly_deleted += freed;
	sweep->stats->pages_deleted = sweep->stats->pages_free = sweep->free_pages;
}

/* For detmphf_indexes, which cannot afford to count them, and for a join, which skips the sealed pages if all
 * are. */
static void
save_dead_sealed_entries(const Sweep *sweep)
{
	Buffer buffer = ReadBuffer(sweep->index, sweep->meta.root_block);
	PendingPage root;

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	open_pending_buffer(sweep->index, buffer, &root);
	if (root.links.dead_sealed_entries != sweep->dead_sealed_entries)
	{
		root.links.dead_sealed_entries = sweep->dead_sealed_entries;
		write_links(sweep->index, buffer, &root.links);
	}
	UnlockReleaseBuffer(buffer);
}

IndexBulkDeleteResult *
detmphf_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats, IndexBulkDeleteCallback callback,
					void *callback_state)
{
	Sweep sweep = {.index = info->index,
				   .meta = amcache_get(info->index)->meta,
				   .stats = stats ? stats : palloc0(sizeof(*stats)),
				   .callback = callback,
				   .callback_state = callback_state};
	BlockNumber blocks = RelationGetNumberOfBlocks(info->index);

	sweep.stats->num_index_tuples = 0;
	if (info->report_progress)
		pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, blocks);
	sweep_blocks(&sweep, info, FIRST_SEALED_BLOCK, blocks);
	save_dead_sealed_entries(&sweep);
	return sweep.stats;
}

/*
 * VACUUM skips detmphf_bulk_delete when few of the table's pages have dead rows,
 * and yet those rows may fill a long chain.  So go through the pending pages for
 * the entries that scans have killed.  ANALYZE keeps the statistics.
 */
IndexBulkDeleteResult *
detmphf_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	if (info->analyze_only || stats != NULL)
		return stats;

	IndexBulkDeleteResult unreported = {0};
	Sweep sweep = {.index = info->index, .meta = amcache_get(info->index)->meta, .stats = &unreported};

	sweep.heap = table_open(info->index->rd_index->indrelid, AccessShareLock);
	sweep_blocks(&sweep, info, sweep.meta.root_block, RelationGetNumberOfBlocks(info->index));
	table_close(sweep.heap, AccessShareLock);
	return NULL;
}
