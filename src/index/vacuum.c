/*
 * VACUUM marks dead entries on sealed pages, and removes them from pending ones.
 *
 * No entry ever moves to another page, so one pass in block order meets them
 * all.  A page added during the pass holds only rows that it is not looking for.
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "commands/progress.h"
#include "commands/vacuum.h"
#include "pgstat.h"

#include "index/amcache.h"
#include "index/index.h"
#include "pg/base/compat.h"

typedef struct Sweep
{
	Relation index;
	Meta meta;
	IndexBulkDeleteResult *stats;
	IndexBulkDeleteCallback callback;
	void *callback_state;
} Sweep;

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

static void
sweep_sealed(const Sweep *sweep, Buffer buffer, BlockNumber block)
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
			if (cursor.entry.offset == InvalidOffsetNumber || !is_dead(sweep, &cursor.entry))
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

static void
sweep_pending(const Sweep *sweep, Buffer buffer, BlockNumber block)
{
	PendingPage page;
	PendingPage kept;
	PGAlignedBlock copy;

	open_pending_buffer(sweep->index, buffer, &page);

	/* Send inserts back to the start of the chain, where there may now be room. */
	bool rewind = page.links.chain_fill != NO_LINK;

	page.links.chain_fill = NO_LINK;
	pending_create((uint8 *) copy.data, block, page.kind, &page.links, &kept);
	for (uint32 item = 0; item < page.count; item++)
	{
		Entry entry;

		check_damage(sweep->index, block, pending_entry(&page, item, &entry));
		if (!is_dead(sweep, &entry))
			pending_append((uint8 *) copy.data, &kept, pending_tag(&page, item), &entry);
	}
	if (kept.count == page.count && !rewind)
		return;

	GenericXLogState *record = GenericXLogStart(sweep->index);
	Page changed = GenericXLogRegisterBuffer(record, buffer, 0);

	memcpy(changed + PAGE_AT_KIND, copy.data + PAGE_AT_KIND, BLCKSZ - PAGE_AT_KIND);
	set_free_space(changed, &kept);
	GenericXLogFinish(record);
}

IndexBulkDeleteResult *
detmphf_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats, IndexBulkDeleteCallback callback,
					void *callback_state)
{
	Sweep sweep = {info->index, amcache_get(info->index)->meta, stats ? stats : palloc0(sizeof(*stats)),
				   callback, callback_state};
	BlockNumber blocks = RelationGetNumberOfBlocks(info->index);

	sweep.stats->num_pages = blocks;
	sweep.stats->num_index_tuples = 0;
	if (info->report_progress)
		pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_TOTAL, blocks);

	for (BlockNumber block = FIRST_SEALED_BLOCK; block < blocks; block = meta_next_block(&sweep.meta, block))
	{
		vacuum_delay();

		Buffer buffer = ReadBufferExtended(info->index, MAIN_FORKNUM, block, RBM_NORMAL, info->strategy);

		/* Wait for scans that still hold TIDs from this page. */
		LockBufferForCleanup(buffer);
		if (block < sweep.meta.root_block)
			sweep_sealed(&sweep, buffer, block);
		else if (!PageIsNew(BufferGetPage(buffer)))
			sweep_pending(&sweep, buffer, block);
		UnlockReleaseBuffer(buffer);

		if (info->report_progress)
			pgstat_progress_update_param(PROGRESS_SCAN_BLOCKS_DONE, block + 1);
	}
	return sweep.stats;
}

/* With nothing removed there is nothing to tidy, and ANALYZE keeps the statistics. */
IndexBulkDeleteResult *
detmphf_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	if (stats != NULL)
		stats->num_pages = RelationGetNumberOfBlocks(info->index);
	return stats;
}
