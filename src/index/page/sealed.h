/*
 * Reading a sealed page.
 *
 * Each word on the page has a slot, and the entries of a slot are a head at a
 * fixed stride followed by a tail.  Where payloads have one size, the head is
 * the first entry and only a repeated word has a tail, so a lookup touches the
 * header, the table and one entry.  Otherwise heads are empty.
 */
#ifndef DETMPHF_INDEX_SEALED_H
#define DETMPHF_INDEX_SEALED_H

#include "core/compact/headerless.h"
#include "index/page/page.h"

#define SEALED_AT_BOUND 32
#define SEALED_AT_SALT 40
#define SEALED_AT_PAYLOAD_SIZE 42
#define SEALED_AT_TAILS 44
#define SEALED_AT_OPTIONS 46
#define SEALED_AT_TABLE 48
/* The last bytes stay empty, so that any locator can be loaded as 8 bytes. */
#define SEALED_END (BLCKSZ - 8)

#define SEALED_VARYING UINT16_MAX /* as the payload size */

#define SEALED_SORTED 0x01	  /* the table is the words, not a hash function */
#define SEALED_CONTINUED 0x02 /* the bound has more entries on the next page */

#define LOCATOR_SHARES 1 /* no payload follows: it is that of the entry before */

/* Where the parts of a page start. */
typedef struct SealedLayout
{
	uint32_t stride;
	uint32_t heads;
	uint32_t bitmap;
	uint32_t ends;
	uint32_t tails;
} SealedLayout;

typedef struct SealedPage
{
	const uint8_t *bytes;
	LocatorFormat locator;
	uint64_t bound; /* no word on the page is greater */
	uint32_t slots;
	uint32_t tails;
	uint16_t payload_size;
	uint8_t options;
	SealedLayout at;
} SealedPage;

/* Goes through the entries of one slot. */
typedef struct SealedCursor
{
	const SealedPage *page;
	dm_bytes rest;
	dm_bytes tail;
	Entry entry;
	uint32_t locator_at; /* of that entry */
	Damage damage;
} SealedCursor;

static inline SealedLayout
sealed_layout(LocatorFormat locator, bool sorted, uint32_t slots, uint32_t tails, uint16_t payload_size)
{
	bool varying = payload_size == SEALED_VARYING;
	SealedLayout at;

	at.stride = varying ? 0 : (uint32_t) locator.bytes + payload_size;
	at.heads = SEALED_AT_TABLE + (sorted ? 8 * slots : dm_headerless_bytes(slots));
	at.bitmap = at.heads + slots * at.stride;
	at.ends = at.bitmap + (tails == 0 || tails == slots ? 0 : (slots + 63) / 64 * 8);
	at.tails = at.ends + 2 * tails;
	return at;
}

/* Takes constant time, so it leaves the checksum to the caller. */
extern Damage sealed_open(const uint8_t *bytes, LocatorFormat locator, SealedPage *page);

/* The only slot that can hold the word; false if there is none. */
extern bool sealed_find(const SealedPage *page, uint64_t word, uint32_t *slot);

extern void sealed_start(const SealedPage *page, uint32_t slot, SealedCursor *cursor);
/* False at the end, or with cursor->damage set. */
extern bool sealed_next(SealedCursor *cursor);

/* Marks an entry dead, given its cursor's locator_at. */
extern void sealed_mark_dead(uint8_t *bytes, LocatorFormat locator, uint32_t locator_at);
extern bool sealed_is_dead(const uint8_t *bytes, LocatorFormat locator, uint32_t locator_at);

/* Might a pending page hold a word that the directory sends here? */
static inline bool
sealed_has_pending(const uint8_t *bytes)
{
	return bytes[PAGE_AT_FLAG] != 0;
}

#endif
