/*
 * The read path.  It holds one buffer lock at a time, and takes all that it
 * wants from a page under that one lock.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"

#include "index/amcache.h"
#include "index/walk.h"
#include "pg/base/compat.h"

#define FIRST_ITEMS_ROOM 8
#define FIRST_PAYLOADS_ROOM 128

void
walk_init(Walk *walk, Relation index, Snapshot snapshot, bool keep_pin)
{
	*walk = (Walk){.index = index,
				   .snapshot = snapshot,
				   .keep_pin = keep_pin,
				   .skip_killed = !TransactionStartedDuringRecovery(),
				   .items = palloc(FIRST_ITEMS_ROOM * sizeof(WalkItem)),
				   .items_room = FIRST_ITEMS_ROOM,
				   .payloads = palloc(FIRST_PAYLOADS_ROOM),
				   .payloads_room = FIRST_PAYLOADS_ROOM};
}

void
walk_free(Walk *walk)
{
	walk_stop(walk);
	pfree(walk->items);
	pfree(walk->payloads);
}

/* A page added later holds only rows that the caller's snapshot cannot see. */
void
walk_start_all(Walk *walk)
{
	walk->step = WALK_ALL;
	walk->next = FIRST_SEALED_BLOCK;
	walk->end = RelationGetNumberOfBlocks(walk->index);
}

/* Ends the walk if the route leads nowhere. */
static inline void
go_to_pending(Walk *walk, Route route)
{
	walk->step = route.block == NO_LINK ? WALK_DONE : WALK_PENDING;
	walk->route = route;
	walk->next = route.block;
}

static inline void
go_to_root(Walk *walk, const Meta *meta)
{
	walk->new_depth = 0;
	walk->new_rank = 0;
	go_to_pending(walk, route_from_root(meta));
}

void
walk_start_pending(Walk *walk, uint64 word)
{
	walk->word = word;
	go_to_root(walk, &amcache_get(walk->index)->meta);
}

void
walk_start_all_pending(Walk *walk)
{
	walk_start_all(walk);
	walk->next = amcache_get(walk->index)->meta.root_block;
}

/* The caller sets payload_at.  Earlier pointers to items may no longer hold. */
static inline WalkItem *
add_item(Walk *walk, const Entry *entry, uint32 position)
{
	if (unlikely(walk->count == walk->items_room))
	{
		walk->items = repalloc(walk->items, 2 * sizeof(WalkItem) * walk->items_room);
		walk->items_room *= 2;
	}

	WalkItem *item = &walk->items[walk->count++];

	entry_tid(entry, &item->tid);
	item->payload_size = (uint16) entry->payload.size;
	item->position = (uint16) position;
	return item;
}

static pg_noinline void
grow_payloads(Walk *walk)
{
	walk->payloads = repalloc(walk->payloads, BLCKSZ);
	walk->payloads_room = BLCKSZ;
}

/* Entries that share a payload must come one after another. */
static inline void
keep_entry(Walk *walk, const Entry *entry, uint32 position)
{
	if (entry->offset == InvalidOffsetNumber)
		return;

	uint32 size = (uint32) entry->payload.size;

	if (entry->payload.data != walk->last_payload)
	{
		if (unlikely(walk->payload_bytes + size > walk->payloads_room))
		{
			/* Only entries that overlap can add up to more. */
			if (walk->payload_bytes + size > BLCKSZ)
				report_damage(walk->index, walk->block, "has entries that overlap");
			grow_payloads(walk);
		}
		memcpy(walk->payloads + walk->payload_bytes, entry->payload.data, size);
		walk->payload_bytes += size;
		walk->last_payload = entry->payload.data;
	}
	add_item(walk, entry, position)->payload_at = (uint16) (walk->payload_bytes - size);
}

/* Without keys, the check byte is all that tells another word's entry from this word's. */
static inline bool
may_be_word(const Walk *walk, const Meta *meta, const Entry *entry)
{
	return meta->store_keys || walk->step == WALK_ALL ||
		   (entry->payload.size == 1 && entry->payload.data[0] == word_check_byte(walk->word));
}

static inline uint32
selector_for(const Walk *walk, const Meta *meta, uint32 slot_or_tag)
{
	return slot_or_tag << 8 | (meta->store_keys ? 0 : word_check_byte(walk->word));
}

static inline void
keep_slot(Walk *walk, const Meta *meta, const SealedPage *page, uint32 slot)
{
	SealedCursor cursor;

	sealed_start(page, slot, &cursor);
	while (sealed_next(&cursor))
		if (may_be_word(walk, meta, &cursor.entry))
			keep_entry(walk, &cursor.entry, cursor.locator_at);
	check_damage(walk->index, walk->block, cursor.damage);
}

static void
keep_item(Walk *walk, const Meta *meta, const PendingPage *page, uint32 item)
{
	Entry entry;

	check_damage(walk->index, walk->block, pending_entry(page, item, &entry));
	if (may_be_word(walk, meta, &entry))
		keep_entry(walk, &entry, item);
}

/* Keeps the word's entries and chooses the next step.  Returns the buffer with a share lock. */
static inline Buffer
visit_sealed(Walk *walk, IndexCache *cache)
{
	SealedPage page;
	Buffer buffer = amcache_read_sealed(walk->index, cache, walk->block, &page);
	uint32 slot;

	if (sealed_find(&page, walk->word, &slot))
	{
		walk->selector = selector_for(walk, &cache->meta, slot);
		keep_slot(walk, &cache->meta, &page, slot);
	}
	if (walk->step == WALK_FIND_SEALED)
		walk->has_pending = sealed_has_pending(page.bytes);

	if (unlikely((page.options & SEALED_CONTINUED) && page.bound == walk->word))
	{
		walk->step = WALK_SEALED;
		walk->next = walk->block + 1;
	}
	else if (walk->has_pending)
		go_to_root(walk, &cache->meta);
	else
		walk->step = WALK_DONE;
	return buffer;
}

/* A node may have the word both on its chain and below it, so take both ways. */
static void
follow_links(Walk *walk, const PendingPage *page)
{
	const Route *route = &walk->route;

	if (page->kind != PAGE_CHAIN)
		walk->after_chain = route_to_child(route, page, pending_child_of(page, &route->place, walk->word));
	if (page->links.chain != NO_LINK && page->links.chain_word == walk->word)
		go_to_pending(walk, route_along_chain(route, page));
	else
		go_to_pending(walk, walk->after_chain);
}

/* Returns as visit_sealed does.  After a stale link it starts from the root, and repeats no entry. */
static pg_noinline Buffer
visit_pending(Walk *walk, const Meta *meta)
{
	Buffer buffer = ReadBuffer(walk->index, walk->block);
	uint16 tag = pending_tag_of(walk->word);
	PendingPage page;

	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	while (!open_route_buffer(walk->index, buffer, &walk->route, &page))
	{
		UnlockReleaseBuffer(buffer);
		route_restart(walk->index, &walk->route, meta->root_block);
		walk->block = walk->route.block;
		buffer = ReadBuffer(walk->index, walk->block);
		LockBuffer(buffer, BUFFER_LOCK_SHARE);
	}

	uint32 depth = walk->route.place.depth;

	if (depth > walk->new_depth || (depth == walk->new_depth && page.links.rank >= walk->new_rank))
	{
		walk->new_depth = depth;
		walk->new_rank = page.links.rank + 1;
		walk->selector = selector_for(walk, meta, tag);
		for (uint32 item = pending_find(&page, 0, tag, walk->skip_killed); item < page.count;
			 item = pending_find(&page, item + 1, tag, walk->skip_killed))
			keep_item(walk, meta, &page, item);
	}
	follow_links(walk, &page);
	return buffer;
}

/* Entries that share a payload may lie apart, so it copies the payloads all at once. */
static void
keep_pending_page(Walk *walk, Buffer buffer)
{
	PendingPage page;

	open_pending_buffer(walk->index, buffer, &page);
	if (walk->payloads_room < BLCKSZ)
		grow_payloads(walk);
	memcpy(walk->payloads, page.bytes + page.upper, BLCKSZ - page.upper);
	for (uint32 item = 0; item < page.count; item++)
	{
		Entry entry;

		if (walk->skip_killed && pending_is_killed(&page, item))
			continue;
		check_damage(walk->index, walk->block, pending_entry(&page, item, &entry));
		add_item(walk, &entry, item)->payload_at = (uint16) (entry.payload.data - (page.bytes + page.upper));
	}
	walk->payload_bytes = walk->count > 0 ? BLCKSZ - page.upper : 0;
}

/*
 * Raises an error if a link below this node leads astray.  A page's depth is
 * one byte, which bounds the recursion.
 */
static void
check_links(Relation index, Route route)
{
	while (route.block != NO_LINK)
	{
		CHECK_FOR_INTERRUPTS();

		Buffer buffer = ReadBuffer(index, route.block);
		PendingPage page;

		LockBuffer(buffer, BUFFER_LOCK_SHARE);

		bool linked = open_route_buffer(index, buffer, &route, &page);

		UnlockReleaseBuffer(buffer);
		if (!linked)
			return;
		for (uint32 child = 0; child < PENDING_MAX_CHILDREN; child++)
			check_links(index, route_to_child(&route, &page, child));
		route = route_along_chain(&route, &page);
	}
}

/* Keeps the live entries of every word, and returns the buffer with a share lock. */
static pg_noinline Buffer
visit_whole(Walk *walk, IndexCache *cache)
{
	const Meta *meta = &cache->meta;
	Buffer buffer;

	if (walk->block < meta->root_block)
	{
		SealedPage page;

		buffer = amcache_read_sealed(walk->index, cache, walk->block, &page);
		for (uint32 slot = 0; slot < page.slots; slot++)
			keep_slot(walk, meta, &page, slot);
	}
	else
	{
		buffer = ReadBuffer(walk->index, walk->block);
		LockBuffer(buffer, BUFFER_LOCK_SHARE);
		/* A crash can leave a page of zeros.  But if a link leads to one, its entries are lost. */
		if (PageIsNew(BufferGetPage(buffer)) && !walk->links_checked)
		{
			LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
			check_links(walk->index, route_from_root(meta));
			walk->links_checked = true;
			LockBuffer(buffer, BUFFER_LOCK_SHARE);
		}
		if (!PageIsNew(BufferGetPage(buffer)))
			keep_pending_page(walk, buffer);
	}
	walk->next = meta_next_block(meta, walk->block);
	if (walk->next >= walk->end)
		walk->step = WALK_DONE;
	return buffer;
}

bool
walk_read_on(Walk *walk)
{
	while (walk->step != WALK_DONE)
	{
		CHECK_FOR_INTERRUPTS();

		IndexCache *cache = amcache_get(walk->index);
		Buffer buffer;

		walk->block =
			walk->step == WALK_FIND_SEALED ? amcache_find_block(walk->index, cache, walk->word) : walk->next;
		if (walk->step == WALK_FIND_SEALED || walk->step == WALK_SEALED)
			buffer = visit_sealed(walk, cache);
		else if (walk->step == WALK_ALL)
			buffer = visit_whole(walk, cache);
		else
			buffer = visit_pending(walk, &cache->meta);

		test_for_old_snapshot(walk->snapshot, walk->index, BufferGetPage(buffer));
		walk->lsn = PageGetLSN(BufferGetPage(buffer));
		LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
		if (walk->count > 0 && walk->keep_pin)
			walk->pinned = buffer;
		else
			ReleaseBuffer(buffer);
		if (walk->count > 0)
			return true;
	}
	return false;
}
