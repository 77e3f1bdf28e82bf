/*
 * Inserting into the pending pages.
 *
 * An entry goes to the first page with room on its word's path, so the space
 * that VACUUM frees is used again.  Every step is one WAL record, and leaves
 * the index whole.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "utils/memutils.h"

#include "index/amcache.h"
#include "index/build/reload.h"
#include "index/index.h"
#include "index/kill.h"
#include "index/predicate.h"
#include "index/recycle.h"

/* A word gets a chain when it has one in this many of a full node's entries. */
#define CHAIN_SHARE 4

#define SHORTCUT_BITS 13
#define SHORTCUT_WORDS (UINT64_C(1) << (64 - SHORTCUT_BITS))
#define ROWS_BEFORE_SHORTCUTS 8192

/* A node on the path of all words with some first bits.  Those above it were found full. */
typedef struct Shortcut
{
	uint64 first_word;
	uint64 last_word;
	BlockNumber block;
	uint32 depth;
} Shortcut;

/* Lasts for a statement, so the next one finds the room that VACUUM has made. */
typedef struct InsertState
{
	MemoryContext row_context;
	IndexForm form;
	uint32 rows;
	Shortcut *shortcuts;
	uint64 frees; /* the root's count for all the shortcuts */
} InsertState;

typedef struct Insertion
{
	Relation index;
	Relation heap;
	uint64 word;
	const Entry *entry;
	Route route; /* to the page to try next */

	/* The node whose chain was entered, and where. */
	BlockNumber chain_owner;
	BlockNumber chain_fill;
} Insertion;

typedef enum Attempt
{
	ATTEMPT_STORED,
	ATTEMPT_MOVED_ON,
	ATTEMPT_STALE_LINK
} Attempt;

/* Sends lookups of this word, and of its neighbours, on to the pending pages. */
static void
flag_sealed_page(Relation index, IndexCache *cache, uint64 word)
{
	SealedPage page;
	Buffer buffer = amcache_read_sealed(index, cache, amcache_find_block(index, cache, word), &page);

	if (!sealed_has_pending(page.bytes))
	{
		LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
		LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);

		GenericXLogState *record = GenericXLogStart(index);

		GenericXLogRegisterBuffer(record, buffer, 0)[PAGE_AT_FLAG] = 1;
		GenericXLogFinish(record);
	}
	UnlockReleaseBuffer(buffer);
}

/* Writes no WAL.  The page must have room. */
static void
append_entry(const Insertion *insertion, Page page, PendingPage *pending)
{
	pending_append((uint8 *) page, pending, pending_tag_of(insertion->word), insertion->entry);
	set_free_space(page, pending);
}

/* The buffer is locked exclusively, and its page must have room. */
static void
append_logged(const Insertion *insertion, Buffer buffer, PendingPage *pending)
{
	uint32 old_upper = pending->upper;
	SmallChange change = small_change_begin(insertion->index, buffer);

	append_entry(insertion, (Page) change.bytes, pending);

	Fragment fragments[] = {
		{offsetof(PageHeaderData, pd_lower), PAGE_AT_CHECKSUM - offsetof(PageHeaderData, pd_lower)},
		{pending->lower - PENDING_ITEM_BYTES, PENDING_ITEM_BYTES},
		{pending->upper, old_upper - pending->upper},
	};

	small_change_finish(&change, fragments, lengthof(fragments));
}

/* Whether the word's tag is on so many of a full node's entries that children would not spread them. */
static bool
deserves_chain(const PendingPage *node, uint64 word)
{
	uint32 repeats = 0;

	for (uint32 item = 0; item < node->count; item++)
		repeats += pending_tag(node, item) == pending_tag_of(word);
	/* A few long entries can fill a page without any being repeated. */
	return repeats >= 2 && repeats * CHAIN_SHARE >= node->count;
}

/* Which link of a full page the word should follow.  It may be unset. */
static uint32 *
choose_link(const Insertion *insertion, PendingPage *page)
{
	const PendingPlace *place = &insertion->route.place;
	PendingLinks *links = &page->links;
	uint64 word = insertion->word;

	if (place->first_word == place->last_word || (links->chain != NO_LINK && links->chain_word == word))
		return &links->chain;

	uint32 *child = &links->children[pending_child_of(page, place, word)];

	return *child == NO_LINK && links->chain == NO_LINK && deserves_chain(page, word) ? &links->chain : child;
}

/* Aims the insertion at the page behind a link of the current one. */
static void
descend(Insertion *insertion, const PendingPage *page, const uint32 *link)
{
	Route *route = &insertion->route;
	BlockNumber block = route->block;

	if (link != &page->links.chain)
	{
		*route = route_to_child(route, page, (uint32) (link - page->links.children));
		return;
	}
	*route = route_along_chain(route, page);
	if (page->kind != PAGE_CHAIN)
	{
		if (page->links.chain_fill != NO_LINK)
			route->block = page->links.chain_fill;
		insertion->chain_owner = block;
		insertion->chain_fill = route->block;
	}
}

/* Puts the entry on a new page and sets the link to it, in one record. */
static void
add_page(Insertion *insertion, Buffer parent_buffer, PendingPage *parent, uint32 *link)
{
	uint64 frees;
	Buffer buffer = recycle_take_page(insertion->index, &frees);
	GenericXLogState *record = GenericXLogStart(insertion->index);
	bool chain = link == &parent->links.chain;

	*link = BufferGetBlockNumber(buffer);
	if (chain)
		parent->links.chain_word = insertion->word;
	record_links(record, parent_buffer, &parent->links);
	descend(insertion, parent, link);

	const PendingPlace *place = &insertion->route.place;
	Page page = GenericXLogRegisterBuffer(record, buffer, GENERIC_XLOG_FULL_IMAGE);
	PendingLinks links = {
		.first_word = place->first_word, .depth = place->depth, .rank = place->min_rank, .frees = frees};
	PendingPage pending;

	PageInit(page, BLCKSZ, 0);
	pending_create((uint8 *) page, *link, chain ? PAGE_CHAIN : PAGE_NODE, &links, &pending);
	append_entry(insertion, page, &pending);
	GenericXLogFinish(record);
	UnlockReleaseBuffer(buffer);
}

/*
 * Stores the entry, or moves one page down.  Most pages on the way are full, so
 * it looks under a share lock first, and again if it must write.
 */
static Attempt
try_page(Insertion *insertion, Buffer buffer)
{
	for (bool exclusive = false;; exclusive = true)
	{
		PendingPage page;

		LockBuffer(buffer, exclusive ? BUFFER_LOCK_EXCLUSIVE : BUFFER_LOCK_SHARE);
		if (!open_route_buffer(insertion->index, buffer, &insertion->route, &page))
			return ATTEMPT_STALE_LINK;

		bool full = !pending_has_room(&page, pending_tag_of(insertion->word), insertion->entry);
		bool purge = full && kill_suggests_purge(&page);
		uint32 *link = full && !purge ? choose_link(insertion, &page) : NULL;

		if (link != NULL && *link != NO_LINK)
		{
			descend(insertion, &page, link);
			return ATTEMPT_MOVED_ON;
		}
		if (exclusive && purge)
			kill_purge(insertion->index, insertion->heap, buffer, &page);
		else if (exclusive)
		{
			if (full)
				add_page(insertion, buffer, &page, link);
			else
				append_logged(insertion, buffer, &page);
			return ATTEMPT_STORED;
		}
		LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	}
}

/*
 * Saves later inserts the walk along the chain, unless VACUUM or one of them
 * moved the hint first.  The new entry keeps its page and the owner from being freed.
 */
static void
advance_chain_fill(const Insertion *insertion)
{
	Buffer buffer = ReadBuffer(insertion->index, insertion->chain_owner);
	PendingPage owner;

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	open_pending_buffer(insertion->index, buffer, &owner);
	if ((owner.links.chain_fill != NO_LINK ? owner.links.chain_fill : owner.links.chain) ==
		insertion->chain_fill)
	{
		owner.links.chain_fill = insertion->route.block;
		write_links(insertion->index, buffer, &owner.links);
	}
	UnlockReleaseBuffer(buffer);
}

/* Where to start for the word, or NULL while the statement is too short to gain by it. */
static Shortcut *
find_shortcut(InsertState *state, uint64 word)
{
	if (state->shortcuts == NULL)
	{
		if (++state->rows < ROWS_BEFORE_SHORTCUTS)
			return NULL;
		state->shortcuts =
			MemoryContextAllocZero(GetMemoryChunkContext(state), sizeof(Shortcut) << SHORTCUT_BITS);
	}
	return &state->shortcuts[word >> (64 - SHORTCUT_BITS)];
}

/* Remembers the next node of a route, if it has all the words that share the shortcut. */
static void
update_shortcut(InsertState *state, Shortcut *shortcut, const Insertion *insertion)
{
	const Route *route = &insertion->route;

	if (route->frees != state->frees)
	{
		memset(state->shortcuts, 0, sizeof(Shortcut) << SHORTCUT_BITS);
		state->frees = route->frees;
	}
	if (route->place.first_word <= (insertion->word & ~(SHORTCUT_WORDS - 1)) &&
		route->place.last_word >= (insertion->word | (SHORTCUT_WORDS - 1)))
		*shortcut =
			(Shortcut){route->place.first_word, route->place.last_word, route->block, route->place.depth};
}

/* Flags the sealed page before it stores the entry, so that no lookup can pass over a stored one. */
static void
insert_row(InsertState *state, Relation index, Relation heap, const PackedRow *row)
{
	Shortcut *shortcut = find_shortcut(state, row->word);
	IndexCache *cache = amcache_get(index);
	Route from_root = route_from_root(&cache->meta);
	Insertion insertion = {
		.index = index, .heap = heap, .word = row->word, .entry = &row->entry, .route = from_root};

	flag_sealed_page(index, cache, row->word);
	if (shortcut != NULL && shortcut->block != NO_LINK)
		insertion.route = (Route){
			shortcut->block, {shortcut->first_word, shortcut->last_word, shortcut->depth, 0}, state->frees};
	for (;;)
	{
		CHECK_FOR_INTERRUPTS();

		Buffer buffer = ReadBuffer(index, insertion.route.block);
		Attempt attempt = try_page(&insertion, buffer);

		UnlockReleaseBuffer(buffer);
		if (attempt == ATTEMPT_STORED)
			break;
		if (attempt == ATTEMPT_STALE_LINK)
			route_restart(index, &insertion.route, from_root.block);
		else if (shortcut != NULL)
			update_shortcut(state, shortcut, &insertion);
	}
	if (insertion.route.place.min_rank > 0 && insertion.route.block != insertion.chain_fill)
		advance_chain_fill(&insertion);
	index_check_word_locks(index, row->word);
}

/* Made at the statement's first row, which also notes the index for sealing at commit. */
static InsertState *
insert_state(Relation index, IndexInfo *info)
{
	if (info->ii_AmCache == NULL)
	{
		InsertState *state = MemoryContextAllocZero(info->ii_Context, sizeof(InsertState));

		state->form = amcache_get(index)->form;
		state->row_context =
			AllocSetContextCreate(info->ii_Context, "detmphf insert", ALLOCSET_DEFAULT_SIZES);
		info->ii_AmCache = state;
		reload_note_insert(index);
	}
	return info->ii_AmCache;
}

bool
detmphf_insert(Relation index, Datum *values, bool *nulls, ItemPointer tid, Relation heap,
			   IndexUniqueCheck check, bool unchanged, IndexInfo *info)
{
	/* A concurrent build adds the rows that were committed while it ran. */
	if (option_read_only(index) && !nulls[0] && !info->ii_Concurrent)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
				 errmsg("cannot add an entry to read-only index \"%s\"", RelationGetRelationName(index)),
				 errhint("Allow writes with ALTER INDEX ... SET (read_only = off).")));

	InsertState *state = insert_state(index, info);
	MemoryContext caller = MemoryContextSwitchTo(state->row_context);
	PackedRow row;

	/* The next build is to store keys, and must not meet one that is too long. */
	if (!state->form.store_keys && option_store_keys(index))
		form_check_size(&state->form, index, tid, values, nulls);
	if (form_pack(&state->form, index, tid, values, nulls, &row))
		insert_row(state, index, heap, &row);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(state->row_context);
	return false;
}
