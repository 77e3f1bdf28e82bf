/*
 * Inserting into the pending pages.
 *
 * An entry goes to the first page with room on its word's path, so the space
 * that VACUUM frees is used again.  Every step is one WAL record, and leaves
 * the index whole.
 */
#include "postgres.h"

#include "access/generic_xlog.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "storage/lmgr.h"
#include "utils/memutils.h"

#include "index/amcache.h"
#include "index/index.h"
#include "pg/base/compat.h"

/* A word gets a chain when it has one in this many of a full node's entries. */
#define CHAIN_SHARE 4

#define SHORTCUT_DEPTH 7
#define SHORTCUT_BITS (PENDING_BITS * SHORTCUT_DEPTH)
#define ROWS_BEFORE_SHORTCUTS 8192

/* A node on the path of all words with some first bits.  Those above it were found full. */
typedef struct Shortcut
{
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
} InsertState;

typedef struct Insertion
{
	Relation index;
	uint64 word;
	const Entry *entry;

	/* The page to try next. */
	BlockNumber block;
	PageKind kind;
	uint32 depth;

	/* The node whose chain was entered, and where. */
	BlockNumber chain_owner;
	BlockNumber chain_fill;
} Insertion;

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

static void
append_entry(const Insertion *insertion, Page page, PendingPage *pending)
{
	pending_append((uint8 *) page, pending, pending_tag_of(insertion->word), insertion->entry);
	set_free_space(page, pending);
}

#if GENERIC_WAL_FORMAT_IS_KNOWN

/*
 * GenericXLogFinish finds what changed by comparing whole pages, which would be
 * most of the cost of an insert.  We know, so we write the same record directly:
 * a list of fragments, each an offset, a length and the bytes.
 */
static void
append_logged(const Insertion *insertion, Buffer buffer, PendingPage *pending)
{
	Page page = BufferGetPage(buffer);
	uint32 old_upper = pending->upper;

	START_CRIT_SECTION();
	append_entry(insertion, page, pending);
	MarkBufferDirty(buffer);
	if (RelationNeedsWAL(insertion->index))
	{
		OffsetNumber fragments[][2] = {
			{offsetof(PageHeaderData, pd_lower), PAGE_AT_CHECKSUM - offsetof(PageHeaderData, pd_lower)},
			{pending->lower - PENDING_ITEM_BYTES, PENDING_ITEM_BYTES},
			{pending->upper, old_upper - pending->upper},
		};

		XLogBeginInsert();
		XLogRegisterBuffer(0, buffer, REGBUF_STANDARD);
		for (Size i = 0; i < lengthof(fragments); i++)
		{
			XLogRegisterBufData(0, (char *) fragments[i], sizeof(fragments[i]));
			XLogRegisterBufData(0, page + fragments[i][0], fragments[i][1]);
		}

		XLogRecPtr lsn = XLogInsert(RM_GENERIC_ID, 0);

		PageSetLSN(page, lsn);
	}
	END_CRIT_SECTION();
}

#else

static void
append_logged(const Insertion *insertion, Buffer buffer, PendingPage *pending)
{
	GenericXLogState *record = GenericXLogStart(insertion->index);

	append_entry(insertion, GenericXLogRegisterBuffer(record, buffer, 0), pending);
	GenericXLogFinish(record);
}

#endif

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
choose_link(PendingPage *page, uint64 word)
{
	PendingLinks *links = &page->links;

	if (links->depth == PENDING_MAX_DEPTH || (links->chain != NO_LINK && links->chain_word == word))
		return &links->chain;

	uint32 *child = &links->children[pending_digit_of(word, links->depth)];

	return *child == NO_LINK && links->chain == NO_LINK && deserves_chain(page, word) ? &links->chain : child;
}

/* Aims the insertion at the page behind a link of the current one. */
static void
descend(Insertion *insertion, const PendingPage *page, const uint32 *link)
{
	bool chain = link == &page->links.chain;
	BlockNumber next = *link;

	if (chain && page->kind == PAGE_NODE)
	{
		insertion->chain_owner = insertion->block;
		insertion->chain_fill = next = Max(next, page->links.chain_fill);
	}
	insertion->block = next;
	insertion->kind = chain ? PAGE_CHAIN : PAGE_NODE;
	insertion->depth = chain ? PENDING_MAX_DEPTH : insertion->depth + 1;
}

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

/* Puts the entry on a new page and sets the link to it, in one record. */
static void
add_page(Insertion *insertion, Buffer parent_buffer, PendingPage *parent, uint32 *link)
{
	Buffer buffer = extend_index(insertion->index);
	GenericXLogState *record = GenericXLogStart(insertion->index);

	*link = BufferGetBlockNumber(buffer);
	if (link == &parent->links.chain)
		parent->links.chain_word = insertion->word;
	pending_set_links((uint8 *) GenericXLogRegisterBuffer(record, parent_buffer, 0), insertion->block,
					  &parent->links);
	descend(insertion, parent, link);

	Page page = GenericXLogRegisterBuffer(record, buffer, GENERIC_XLOG_FULL_IMAGE);
	PendingLinks links = {.prefix = pending_prefix_of(insertion->word, insertion->depth),
						  .depth = insertion->depth};
	PendingPage pending;

	PageInit(page, BLCKSZ, 0);
	pending_create((uint8 *) page, *link, insertion->kind, &links, &pending);
	append_entry(insertion, page, &pending);
	GenericXLogFinish(record);
	UnlockReleaseBuffer(buffer);
}

/*
 * Stores the entry and returns true, or moves one page down.  Most pages on the
 * way are full, so it looks under a share lock first, and again if it must write.
 */
static bool
try_page(Insertion *insertion, Buffer buffer)
{
	for (bool exclusive = false;; exclusive = true)
	{
		PendingPage page;

		LockBuffer(buffer, exclusive ? BUFFER_LOCK_EXCLUSIVE : BUFFER_LOCK_SHARE);
		open_pending_buffer(insertion->index, buffer, &page);
		check_damage(insertion->index, insertion->block,
					 pending_check_place(&page, insertion->kind, insertion->depth, insertion->word));

		uint32 *link = pending_has_room(&page, insertion->entry) ? NULL : choose_link(&page, insertion->word);

		if (link != NULL && *link != NO_LINK)
		{
			descend(insertion, &page, link);
			return false;
		}
		if (exclusive)
		{
			if (link == NULL)
				append_logged(insertion, buffer, &page);
			else
				add_page(insertion, buffer, &page, link);
			return true;
		}
		LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	}
}

/* Saves later inserts the walk along the chain, unless VACUUM or one of them moved the hint first. */
static void
advance_chain_fill(const Insertion *insertion)
{
	Buffer buffer = ReadBuffer(insertion->index, insertion->chain_owner);
	PendingPage owner;

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	open_pending_buffer(insertion->index, buffer, &owner);
	if (Max(owner.links.chain, owner.links.chain_fill) == insertion->chain_fill)
	{
		GenericXLogState *record = GenericXLogStart(insertion->index);

		owner.links.chain_fill = insertion->block;
		pending_set_links((uint8 *) GenericXLogRegisterBuffer(record, buffer, 0), insertion->chain_owner,
						  &owner.links);
		GenericXLogFinish(record);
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

static void
insert_row(InsertState *state, Relation index, const PackedRow *row)
{
	Shortcut *shortcut = find_shortcut(state, row->word);
	IndexCache *cache = amcache_get(index);
	Insertion insertion = {.index = index,
						   .word = row->word,
						   .entry = &row->entry,
						   .block = cache->meta.root_block,
						   .kind = PAGE_NODE};

	flag_sealed_page(index, cache, row->word);
	if (shortcut != NULL && shortcut->block != NO_LINK)
	{
		insertion.block = shortcut->block;
		insertion.depth = shortcut->depth;
	}
	for (bool stored = false; !stored;)
	{
		CHECK_FOR_INTERRUPTS();
		if (shortcut != NULL && insertion.depth <= SHORTCUT_DEPTH)
			*shortcut = (Shortcut){insertion.block, insertion.depth};

		Buffer buffer = ReadBuffer(index, insertion.block);

		stored = try_page(&insertion, buffer);
		UnlockReleaseBuffer(buffer);
	}
	if (insertion.kind == PAGE_CHAIN && insertion.block != insertion.chain_fill)
		advance_chain_fill(&insertion);
}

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

	if (form_pack(&state->form, index, tid, values, nulls, &row))
		insert_row(state, index, &row);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(state->row_context);
	return false;
}
