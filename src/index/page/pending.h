/*
 * The bytes of a pending page.
 *
 * Pending pages form a tree in which each node has a range of words.  A node
 * that is full gets children, which divide its range, and its entries stay.  It
 * may also get one chain: a list of pages for a word that is repeated so often
 * that no division could spread it.
 */
#ifndef DETMPHF_INDEX_PENDING_H
#define DETMPHF_INDEX_PENDING_H

#include "index/page/page.h"

#define PENDING_MAX_CHILDREN 4

#define PENDING_AT_ITEMS 80
#define PENDING_ITEM_BYTES 4
/* No page that opens has more. */
#define MAX_PENDING_ENTRIES ((BLCKSZ - PENDING_AT_ITEMS) / PENDING_ITEM_BYTES)

/* A page's header: where it belongs, and what it leads to. */
typedef struct PendingLinks
{
	uint64_t first_word; /* of its range */
	uint32_t depth;		 /* of a node */
	uint64_t rank;		 /* rises along a chain, and is 0 for a node */
	uint32_t children[PENDING_MAX_CHILDREN];
	uint64_t chain_word;
	uint32_t chain;		 /* its first page, or on a chain page the next one */
	uint32_t chain_fill; /* a hint: the pages before this one are full */

	/*
	 * The root counts the pages that VACUUM has freed.  Any other page has the
	 * count at which it was last freed itself, or 0.
	 */
	uint64_t frees;
	uint64_t dead_sealed_entries; /* on the root: how many the last VACUUM saw */
} PendingLinks;

/* What a link should lead to. */
typedef struct PendingPlace
{
	uint64_t first_word;
	uint64_t last_word;
	uint32_t depth;	   /* of the node, or of the node that owns the chain */
	uint64_t min_rank; /* 0 for a node */
} PendingPlace;

#define PENDING_ROOT_PLACE ((PendingPlace){.last_word = UINT64_MAX})

/* Items grow from the front and entries from the back, with free space between. */
typedef struct PendingPage
{
	const uint8_t *bytes;
	PageKind kind;
	uint32_t count;
	uint32_t lower;
	uint32_t upper;
	PendingLinks links;
} PendingPage;

static inline uint16_t
pending_tag_of(uint64_t word)
{
	return (uint16_t) word;
}

static inline uint32_t
pending_item_at(uint32_t item)
{
	return PENDING_AT_ITEMS + PENDING_ITEM_BYTES * item;
}

static inline uint16_t
pending_tag(const PendingPage *page, uint32_t item)
{
	return dm_load16(page->bytes + pending_item_at(item));
}

static inline bool
pending_is_root(const PendingPlace *place)
{
	return place->depth == 0 && place->min_rank == 0;
}

/* Opens a free page too. */
extern Damage pending_open(const uint8_t *bytes, uint32_t block, PendingPage *page);
/* Returns damage unless the page is what a link to this place should lead to. */
extern Damage pending_check_place(const PendingPage *page, const PendingPlace *place);

/* Which child of a node has the word.  The node's range must hold it. */
extern uint32_t pending_child_of(const PendingPage *node, const PendingPlace *place, uint64_t word);
extern PendingPlace pending_child_place(const PendingPage *node, const PendingPlace *place, uint32_t child);
/* The place behind the chain link of a node or of a chain page. */
extern PendingPlace pending_chain_place(const PendingPage *page, const PendingPlace *place);

/* Has it no entry, and no link that would be lost with it? */
extern bool pending_can_be_freed(const PendingPage *page);

/* The first item from this one on that has the tag, or page->count. */
extern uint32_t pending_find(const PendingPage *page, uint32_t item, uint16_t tag, bool skip_killed);

/* Asks the CPU for an item's entry, which is about to be read. */
extern void pending_prefetch_entry(const PendingPage *page, uint32_t item);

/* Checks the entry's bounds and checksum.  Its payload points into the page. */
extern Damage pending_entry(const PendingPage *page, uint32_t item, Entry *entry);

/* A killed entry is one whose row no snapshot on the primary can see. */
extern bool pending_is_killed(const PendingPage *page, uint32_t item);
extern uint32_t pending_count_killed(const PendingPage *page);
extern void pending_kill(uint8_t *bytes, uint32_t item);

/* Whether pending_append can take the entry, if only by sharing another's payload. */
extern bool pending_has_room(const PendingPage *page, uint16_t tag, const Entry *entry);

/*
 * These change the bytes and keep the PendingPage in step.  The caller copies
 * lower and upper into PostgreSQL's header.  Some of a page's entries, appended
 * to an empty page in their order, always fit.
 */
extern void pending_create(uint8_t *bytes, uint32_t block, PageKind kind, const PendingLinks *links,
						   PendingPage *page);
extern void pending_append(uint8_t *bytes, PendingPage *page, uint16_t tag, const Entry *entry);

/* Also renews the checksum.  It updates no PendingPage. */
extern void pending_set_links(uint8_t *bytes, uint32_t block, const PendingLinks *links);

#endif
