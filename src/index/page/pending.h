/*
 * The bytes of a pending page.
 *
 * Pending pages form a trie on the word's bits, from the top.  A node that is
 * full gets children, and its entries stay.  It may also get one chain, a list
 * of pages for a word that is repeated so often that no trie could spread it.
 */
#ifndef DETMPHF_INDEX_PENDING_H
#define DETMPHF_INDEX_PENDING_H

#include "index/page/page.h"

#define PENDING_BITS 2
#define PENDING_FANOUT (1 << PENDING_BITS)
#define PENDING_MAX_DEPTH (64 / PENDING_BITS)

#define PENDING_AT_ITEMS 80
#define PENDING_ITEM_BYTES 4

/* Every link leads to a later block, so no path can loop. */
typedef struct PendingLinks
{
	uint64_t prefix; /* the bits that all words on the page start with, then zeros */
	uint32_t depth;	 /* how many digits that is; all of them on a chain page */
	uint32_t children[PENDING_FANOUT];
	uint64_t chain_word;
	uint32_t chain;		 /* its first page, or on a chain page the next one */
	uint32_t chain_fill; /* a hint: the pages before this one are full */
} PendingLinks;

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

static inline uint64_t
pending_prefix_of(uint64_t word, uint32_t depth)
{
	return depth == 0 ? 0 : word & (UINT64_MAX << (64 - PENDING_BITS * depth));
}

/* For a depth below PENDING_MAX_DEPTH. */
static inline uint32_t
pending_digit_of(uint64_t word, uint32_t depth)
{
	return (uint32_t) (word >> (64 - PENDING_BITS * (depth + 1))) % PENDING_FANOUT;
}

static inline uint16_t
pending_tag(const PendingPage *page, uint32_t item)
{
	return dm_load16(page->bytes + PENDING_AT_ITEMS + (size_t) PENDING_ITEM_BYTES * item);
}

extern Damage pending_open(const uint8_t *bytes, uint32_t block, PendingPage *page);

/* Is this the page that a link, followed for this word, should lead to? */
extern Damage pending_check_place(const PendingPage *page, PageKind kind, uint32_t depth, uint64_t word);

/* The first item from this one on that has the tag, or page->count. */
extern uint32_t pending_find(const PendingPage *page, uint32_t item, uint16_t tag);

extern Damage pending_entry(const PendingPage *page, uint32_t item, Entry *entry);

extern bool pending_has_room(const PendingPage *page, const Entry *entry);

/*
 * These change the bytes and keep the PendingPage in step.  The caller copies
 * lower and upper into PostgreSQL's header.
 */
extern void pending_create(uint8_t *bytes, uint32_t block, PageKind kind, const PendingLinks *links,
						   PendingPage *page);
extern void pending_append(uint8_t *bytes, PendingPage *page, uint16_t tag, const Entry *entry);

extern void pending_set_links(uint8_t *bytes, uint32_t block, const PendingLinks *links);

#endif
