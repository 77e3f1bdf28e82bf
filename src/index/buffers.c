/*
 * Index pages in PostgreSQL's buffers.
 */
#include "postgres.h"

#include "access/xloginsert.h"
#include "miscadmin.h"

#include "index/buffers.h"
#include "pg/base/compat.h"

void
report_damage(Relation index, BlockNumber block, Damage damage)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted", RelationGetRelationName(index)),
					errdetail("Block %u %s.", block, damage), errhint("Rebuild the index with REINDEX.")));
	pg_unreachable();
}

static void
check_free_space(Relation index, Buffer buffer, uint32 lower, uint32 upper)
{
	PageHeader header = (PageHeader) BufferGetPage(buffer);

	if (header->pd_lower != lower || header->pd_upper != upper)
		report_damage(index, BufferGetBlockNumber(buffer), "has the wrong bounds of free space");
}

void
open_sealed_buffer(Relation index, Buffer buffer, LocatorFormat locator, SealedPage *page)
{
	BlockNumber block = BufferGetBlockNumber(buffer);

	check_damage(index, block, sealed_open(buffer_bytes(buffer), locator, page));
	check_damage(index, block, page_check_checksum(page->bytes, block));
	check_free_space(index, buffer, BLCKSZ, BLCKSZ);
}

void
open_pending_buffer(Relation index, Buffer buffer, PendingPage *page)
{
	BlockNumber block = BufferGetBlockNumber(buffer);

	check_damage(index, block, pending_open(buffer_bytes(buffer), block, page));
	check_free_space(index, buffer, page->lower, page->upper);
}

bool
open_route_buffer(Relation index, Buffer buffer, Route *route, PendingPage *page)
{
	open_pending_buffer(index, buffer, page);
	if (pending_is_root(&route->place))
		route->frees = page->links.frees;
	else if (page->links.frees > route->frees)
		return false;
	check_damage(index, route->block, pending_check_place(page, &route->place));
	return true;
}

void
route_restart(Relation index, Route *route, BlockNumber root_block)
{
	/* A damaged count would send us round for ever. */
	if (read_root(index, root_block).frees <= route->frees)
		report_damage(index, route->block, "was freed later than the root says");
	*route = (Route){root_block, PENDING_ROOT_PLACE, 0};
}

PendingLinks
read_root(Relation index, BlockNumber root_block)
{
	Buffer buffer = ReadBuffer(index, root_block);
	PendingPage root;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	open_pending_buffer(index, buffer, &root);
	UnlockReleaseBuffer(buffer);
	return root.links;
}

void
record_links(GenericXLogState *record, Buffer buffer, const PendingLinks *links)
{
	pending_set_links((uint8 *) GenericXLogRegisterBuffer(record, buffer, 0), BufferGetBlockNumber(buffer),
					  links);
}

void
write_links(Relation index, Buffer buffer, const PendingLinks *links)
{
	GenericXLogState *record = GenericXLogStart(index);

	record_links(record, buffer, links);
	GenericXLogFinish(record);
}

#if GENERIC_WAL_FORMAT_IS_KNOWN

SmallChange
small_change_begin(Relation index, Buffer buffer)
{
	START_CRIT_SECTION();
	return (SmallChange){index, buffer, buffer_bytes(buffer), NULL};
}

/*
 * GenericXLogFinish finds what changed by comparing whole pages, which would be
 * most of the cost of an insert.  We know, so we write the same record directly:
 * a list of fragments, each an offset, a length and the bytes.
 */
void
small_change_finish(const SmallChange *change, const Fragment *fragments, Size count)
{
	MarkBufferDirty(change->buffer);
	if (RelationNeedsWAL(change->index))
	{
		Page page = BufferGetPage(change->buffer);

		XLogBeginInsert();
		XLogRegisterBuffer(0, change->buffer, REGBUF_STANDARD);
		for (Size i = 0; i < count; i++)
		{
			XLogRegisterBufData(0, (char *) &fragments[i], sizeof(Fragment));
			XLogRegisterBufData(0, page + fragments[i].at, fragments[i].size);
		}

		XLogRecPtr lsn = XLogInsert(RM_GENERIC_ID, 0);

		PageSetLSN(page, lsn);
	}
	END_CRIT_SECTION();
}

#else

SmallChange
small_change_begin(Relation index, Buffer buffer)
{
	GenericXLogState *record = GenericXLogStart(index);

	return (SmallChange){index, buffer, (uint8 *) GenericXLogRegisterBuffer(record, buffer, 0), record};
}

void
small_change_finish(const SmallChange *change, const Fragment *fragments, Size count)
{
	GenericXLogFinish(change->record);
}

#endif
