/*
 * VACUUM unlinks empty pending pages, and inserts may use them again at once.
 *
 * A scan or an insert may still hold a link to such a page.  So the root counts
 * the pages freed, and a freed page keeps its number in that count through its
 * next use.  Whoever finds a number above the count that they saw at the root
 * starts again from there.  That needs no wait for old snapshots, and so works
 * on a standby too.
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "storage/indexfsm.h"
#include "storage/lmgr.h"

#include "index/recycle.h"
#include "pg/base/compat.h"

typedef struct Recycling
{
	Relation index;
	BlockNumber root_block;
	BufferAccessStrategy strategy;
	BlockNumber freed;
} Recycling;

static Buffer
lock_page(const Recycling *recycling, BlockNumber block, int mode)
{
	Buffer buffer =
		ReadBufferExtended(recycling->index, MAIN_FORKNUM, block, RBM_NORMAL, recycling->strategy);

	LockBuffer(buffer, mode);
	return buffer;
}

/* Only this process frees pages, so its links are never stale.  The page's bytes are not kept. */
static void
read_links(const Recycling *recycling, const Route *route, PendingPage *page)
{
	vacuum_delay();

	Buffer buffer = lock_page(recycling, route->block, BUFFER_LOCK_SHARE);

	open_pending_buffer(recycling->index, buffer, page);
	check_damage(recycling->index, route->block, pending_check_place(page, &route->place));
	UnlockReleaseBuffer(buffer);
}

/* An insert points the hint only at a page that has its entry, so it cannot undo this for an empty one. */
static void
drop_chain_fill(const Recycling *recycling, BlockNumber owner_block, BlockNumber block)
{
	Buffer buffer = lock_page(recycling, owner_block, BUFFER_LOCK_EXCLUSIVE);
	PendingPage owner;

	open_pending_buffer(recycling->index, buffer, &owner);
	if (owner.links.chain_fill == block)
	{
		owner.links.chain_fill = NO_LINK;
		write_links(recycling->index, buffer, &owner.links);
	}
	UnlockReleaseBuffer(buffer);
}

/* In one record: takes the link from the parent, counts the page at the root, and marks it free. */
static void
unlink_page(const Recycling *recycling, Buffer buffer, const PendingPage *page, BlockNumber parent_block)
{
	BlockNumber block = BufferGetBlockNumber(buffer);
	Buffer parent_buffer = lock_page(recycling, parent_block, BUFFER_LOCK_EXCLUSIVE);
	Buffer root_buffer = parent_block == recycling->root_block
							 ? parent_buffer
							 : lock_page(recycling, recycling->root_block, BUFFER_LOCK_EXCLUSIVE);
	GenericXLogState *record = GenericXLogStart(recycling->index);
	PendingPage parent;
	PendingPage other_root;
	PendingPage *root = root_buffer == parent_buffer ? &parent : &other_root;

	open_pending_buffer(recycling->index, parent_buffer, &parent);
	open_pending_buffer(recycling->index, root_buffer, root);
	if (parent.links.chain == block)
		parent.links.chain = page->links.chain;
	for (Size i = 0; i < PENDING_MAX_CHILDREN; i++)
		if (parent.links.children[i] == block)
			parent.links.children[i] = NO_LINK;
	root->links.frees++;
	record_links(record, parent_buffer, &parent.links);
	record_links(record, root_buffer, &root->links);

	PendingPage freed;

	pending_create((uint8 *) GenericXLogRegisterBuffer(record, buffer, GENERIC_XLOG_FULL_IMAGE), block,
				   PAGE_FREE, &(PendingLinks){.frees = root->links.frees}, &freed);
	GenericXLogFinish(record);
	if (root_buffer != parent_buffer)
		UnlockReleaseBuffer(root_buffer);
	UnlockReleaseBuffer(parent_buffer);
}

/* Frees the page unless an insert has reached it first.  Locks are taken from the page towards the root. */
static bool
try_to_free(Recycling *recycling, BlockNumber block, BlockNumber parent, BlockNumber chain_owner)
{
	Buffer buffer = lock_page(recycling, block, BUFFER_LOCK_EXCLUSIVE);
	PendingPage page;

	open_pending_buffer(recycling->index, buffer, &page);

	bool empty = pending_can_be_freed(&page);

	if (empty && page.kind == PAGE_CHAIN)
		drop_chain_fill(recycling, chain_owner, block);
	if (empty)
		unlink_page(recycling, buffer, &page, parent);
	UnlockReleaseBuffer(buffer);
	if (empty)
	{
		RecordFreeIndexPage(recycling->index, block);
		recycling->freed++;
	}
	return empty;
}

/*
 * Children go first, since a node is kept for their sake.  A page's depth is one
 * byte, which bounds the recursion.
 */
static void
free_below(Recycling *recycling, Route route, BlockNumber parent)
{
	PendingPage node;
	PendingPage page;
	BlockNumber previous = route.block;

	read_links(recycling, &route, &node);
	for (Route next = route_along_chain(&route, &node); next.block != NO_LINK;
		 next = route_along_chain(&next, &page))
	{
		read_links(recycling, &next, &page);
		if (page.count > 0 || !try_to_free(recycling, next.block, previous, route.block))
			previous = next.block;
	}
	for (uint32 child = 0; child < PENDING_MAX_CHILDREN; child++)
		if (node.links.children[child] != NO_LINK)
			free_below(recycling, route_to_child(&route, &node, child), route.block);
	if (node.count == 0 && parent != NO_LINK)
		try_to_free(recycling, route.block, parent, NO_LINK);
}

BlockNumber
recycle_free_pages(Relation index, const Meta *meta, BufferAccessStrategy strategy)
{
	Recycling recycling = {.index = index, .root_block = meta->root_block, .strategy = strategy};

	free_below(&recycling, route_from_root(meta), NO_LINK);
	return recycling.freed;
}

/* Returns a new page of zeros, locked exclusively. */
static Buffer
extend_index(Relation index)
{
	bool shared = !RELATION_IS_LOCAL(index);

	if (shared)
		LockRelationForExtension(index, ExclusiveLock);

	Buffer buffer = ReadBuffer(index, P_NEW);

	if (shared)
		UnlockRelationForExtension(index, ExclusiveLock);
	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	return buffer;
}

/* The map may name a page that is in use, even the one that the caller has locked, so never wait for one. */
Buffer
recycle_take_page(Relation index, uint64 *frees)
{
	for (BlockNumber block; (block = GetFreeIndexPage(index)) != InvalidBlockNumber;)
	{
		Buffer buffer = ReadBuffer(index, block);

		if (ConditionalLockBuffer(buffer))
		{
			if (buffer_bytes(buffer)[PAGE_AT_KIND] == PAGE_FREE)
			{
				PendingPage page;

				open_pending_buffer(index, buffer, &page);
				*frees = page.links.frees;
				return buffer;
			}
			LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
		}
		ReleaseBuffer(buffer);
	}
	*frees = 0;
	return extend_index(index);
}
