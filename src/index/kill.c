/*
 * A scan that finds a row dead to every snapshot kills its pending entry, and
 * later scans pass over it.  An insert that finds the page full then removes it.
 *
 * A standby may have older snapshots, so its scans ignore the mark.  Nor can
 * generic WAL cancel a query there.  So an entry is removed only once the table
 * has pruned the row: that record comes earlier, and does cancel such queries.
 * A sealed entry has no room for a mark, and so has to wait for the pruning.
 */
#include "postgres.h"

#include "access/tableam.h"
#include "access/xlog.h"
#include "utils/snapmgr.h"

#include "index/amcache.h"
#include "index/kill.h"

/* Fewer dead rows than this cost a lookup less than logging their sealed page would. */
#define MIN_SEALED_KILLS 16

/* A purge logs most of the page, so it waits until one entry in this many can go. */
#define PURGE_SHARE 8

/* Keeps the table's page pinned in *buffer, for the next call. */
static bool
is_pruned(Relation heap, ItemPointer tid, Buffer *buffer)
{
	OffsetNumber offset = ItemPointerGetOffsetNumber(tid);

	if (heap->rd_tableam != GetHeapamTableAmRoutine())
		return false;
	*buffer = ReleaseAndReadBuffer(*buffer, heap, ItemPointerGetBlockNumber(tid));
	LockBuffer(*buffer, BUFFER_LOCK_SHARE);

	Page page = BufferGetPage(*buffer);
	bool pruned = offset <= PageGetMaxOffsetNumber(page) && ItemIdIsDead(PageGetItemId(page, offset));

	LockBuffer(*buffer, BUFFER_LOCK_UNLOCK);
	return pruned;
}

/* The TID of an entry that is still there cannot be in use again, nor its page be truncated away. */
static void
kill_sealed(Relation index, Relation heap, Buffer buffer, LocatorFormat locator, const WalkItem *items,
			uint32 count)
{
	GenericXLogState *record = GenericXLogStart(index);
	Buffer heap_buffer = InvalidBuffer;
	uint32 kills = 0;
	SealedPage page;

	open_sealed_buffer(index, buffer, locator, &page);

	uint8 *changed = (uint8 *) GenericXLogRegisterBuffer(record, buffer, 0);

	for (uint32 i = 0; i < count; i++)
	{
		ItemPointerData tid = items[i].tid;

		if (!sealed_is_dead(changed, locator, items[i].position) && is_pruned(heap, &tid, &heap_buffer))
		{
			sealed_mark_dead(changed, locator, items[i].position);
			kills++;
		}
	}
	if (heap_buffer != InvalidBuffer)
		ReleaseBuffer(heap_buffer);
	if (kills == 0)
	{
		GenericXLogAbort(record);
		return;
	}
	page_set_checksum(changed, BufferGetBlockNumber(buffer));

	/* The digest has changed, and a transaction that only reads would not send that to a standby. */
	XLogRecPtr lsn = GenericXLogFinish(record);

	if (!XLogRecPtrIsInvalid(lsn))
		XLogSetAsyncXactLSN(lsn);
}

/*
 * Since the scan copied the entry, the page may have been compacted or freed,
 * and the TID given to a new row.  So ask the table again, under the page's lock.
 */
static bool
is_still_dead(Relation index, Relation heap, BlockNumber block, const PendingPage *page, const WalkItem *item)
{
	Entry entry;
	ItemPointerData tid;
	bool all_dead = false;

	if (item->position >= page->count || pending_is_killed(page, item->position))
		return false;
	check_damage(index, block, pending_entry(page, item->position, &entry));
	entry_tid(&entry, &tid);
	return !table_index_fetch_tuple_check(heap, &tid, SnapshotSelf, &all_dead) && all_dead;
}

/* Marks those of the items that are still dead, in one record, and flags a page that is worth a purge. */
static void
kill_pending(Relation index, Relation heap, Buffer buffer, const WalkItem *items, uint32 count)
{
	uint16 positions[MAX_PENDING_ENTRIES]; /* in rising order, as the items are */
	uint32 kills = 0;
	PendingPage page;

	open_pending_buffer(index, buffer, &page);
	for (uint32 i = 0; i < count; i++)
		if (is_still_dead(index, heap, BufferGetBlockNumber(buffer), &page, &items[i]))
			positions[kills++] = items[i].position;
	if (kills == 0)
		return;

	uint32 begin = pending_item_at(positions[0]);
	Fragment fragments[] = {{PAGE_AT_FLAG, 1}, {begin, pending_item_at(positions[kills - 1] + 1) - begin}};
	SmallChange change = small_change_begin(index, buffer);

	page.bytes = change.bytes;
	for (uint32 i = 0; i < kills; i++)
		pending_kill(change.bytes, positions[i]);
	if (!kill_suggests_purge(&page))
		change.bytes[PAGE_AT_FLAG] = pending_count_killed(&page) * PURGE_SHARE >= page.count;
	small_change_finish(&change, fragments, lengthof(fragments));
}

void
kill_entries(Relation index, Relation heap, BlockNumber block, const WalkItem *items, uint32 count)
{
	const Meta *meta = &amcache_get(index)->meta;
	LocatorFormat locator = meta->locator;
	bool sealed = block < meta->root_block;

	if (sealed && count < MIN_SEALED_KILLS)
		return;

	Buffer buffer = ReadBuffer(index, block);

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	if (sealed)
		kill_sealed(index, heap, buffer, locator, items, count);
	else
		kill_pending(index, heap, buffer, items, count);
	UnlockReleaseBuffer(buffer);
}

uint32
kill_find_removable(Relation index, Relation heap, BlockNumber block, const PendingPage *page,
					bool *removable)
{
	Buffer heap_buffer = InvalidBuffer;
	uint32 count = 0;

	for (uint32 item = 0; item < page->count; item++)
	{
		Entry entry;
		ItemPointerData tid;

		removable[item] = false;
		if (!pending_is_killed(page, item))
			continue;
		check_damage(index, block, pending_entry(page, item, &entry));
		entry_tid(&entry, &tid);
		removable[item] = is_pruned(heap, &tid, &heap_buffer);
		count += removable[item];
	}
	if (heap_buffer != InvalidBuffer)
		ReleaseBuffer(heap_buffer);
	return count;
}

void
kill_remove_entries(Relation index, Buffer buffer, PendingPage *page, const bool *removable)
{
	BlockNumber block = BufferGetBlockNumber(buffer);
	GenericXLogState *record = GenericXLogStart(index);
	uint8 *changed = (uint8 *) GenericXLogRegisterBuffer(record, buffer, 0);
	PendingPage kept;

	pending_create(changed, block, page->kind, &page->links, &kept);
	for (uint32 item = 0; item < page->count; item++)
	{
		uint16 tag = pending_tag(page, item);
		Entry entry;

		if (removable[item])
			continue;
		check_damage(index, block, pending_entry(page, item, &entry));
		if (!pending_has_room(&kept, tag, &entry))
			report_damage(index, block, "has entries that overlap");
		pending_append(changed, &kept, tag, &entry);
		if (pending_is_killed(page, item))
			pending_kill(changed, kept.count - 1);
	}
	set_free_space((Page) changed, &kept);
	GenericXLogFinish(record);
	open_pending_buffer(index, buffer, page);
}

void
kill_purge(Relation index, Relation heap, Buffer buffer, PendingPage *page)
{
	bool removable[MAX_PENDING_ENTRIES];
	uint32 count = kill_find_removable(index, heap, BufferGetBlockNumber(buffer), page, removable);

	if (count * PURGE_SHARE >= page->count)
	{
		kill_remove_entries(index, buffer, page, removable);
		return;
	}

	SmallChange change = small_change_begin(index, buffer);

	change.bytes[PAGE_AT_FLAG] = 0;
	small_change_finish(&change, &(Fragment){PAGE_AT_FLAG, 1}, 1);
}
