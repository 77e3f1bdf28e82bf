/*
 * What all index pages share, and the metapage and directory pages.
 *
 * docs/internals/format-index.md specifies the bytes.  This file, sealed.c, pending.c
 * and row.c need no running server.  They take any BLCKSZ bytes, stay inside
 * them, and report damage as a phrase that completes "The page ...".
 */
#ifndef DETMPHF_INDEX_PAGE_H
#define DETMPHF_INDEX_PAGE_H

#include "pg_config.h"

#include "core/base/bytes.h"
#include "core/base/env.h"
#include "core/base/scramble.h"

#define PAGE_FORMAT_VERSION 1
#define META_BLOCK 0
#define FIRST_SEALED_BLOCK 1
#define NO_LINK 0
#define INVALID_BLOCK UINT32_MAX

/* Our header follows PostgreSQL's. */
#define PAGE_AT_KIND 24
#define PAGE_AT_FLAG 25
#define PAGE_AT_COUNT 26
#define PAGE_AT_CHECKSUM 28
#define PAGE_AT_BODY 32

/* Any two entries fit on a page.  Only the padding of a compressed row uses the last byte. */
#define MAX_ROW_BYTES (BLCKSZ / 2 - 96)
#define MAX_PAYLOAD_BYTES (MAX_ROW_BYTES + 1)

/* With fewer than this, about one row in a hundred is pending. */
#define SEALED_PAGES_PER_PENDING_PAGE 32

#define DIRECTORY_AT_BOUNDS 64
#define DIRECTORY_FANOUT ((uint32_t) (BLCKSZ - DIRECTORY_AT_BOUNDS) / 8)
#define DIRECTORY_MAX_LEVELS 3
#define MAX_SEALED_PAGES \
	(DIRECTORY_FANOUT > 1024 ? UINT64_C(1) << 30 \
							 : (uint64_t) DIRECTORY_FANOUT * DIRECTORY_FANOUT * DIRECTORY_FANOUT)

typedef enum PageKind
{
	PAGE_META = 0xD1,
	PAGE_SEALED,
	PAGE_DIRECTORY,
	PAGE_QUARTERED_NODE, /* as release 0.1.0 made them, with four equal children */
	PAGE_CHAIN,
	PAGE_NODE,
	PAGE_FREE
} PageKind;

/* NULL, or what is wrong with a page. */
typedef const char *Damage;

/* One row.  The offset is 0 once it has been marked dead on a sealed page. */
typedef struct Entry
{
	uint32_t block;
	uint16_t offset;
	dm_bytes payload; /* the packed columns, or a check byte */
} Entry;

/* How a TID is packed on sealed pages. */
typedef struct LocatorFormat
{
	uint8_t bytes;
	uint8_t offset_bits;
} LocatorFormat;

typedef struct Meta
{
	uint16_t version;
	bool store_keys;
	LocatorFormat locator;
	uint8_t columns;
	uint8_t key_columns;
	uint32_t sealed_pages;
	uint64_t sealed_entries;

	/*
	 * These follow from sealed_pages.  Level 0 has a bound for each sealed
	 * page, and each further level one for each page of the level below.  The
	 * top level is on the metapage.
	 */
	uint32_t levels;
	uint32_t level_bounds[DIRECTORY_MAX_LEVELS];
	uint32_t level_block[DIRECTORY_MAX_LEVELS];
	uint32_t root_block; /* of the pending pages, which come last */
} Meta;

/* The inverse of dm_scramble. */
static inline uint64_t
word_unscramble(uint64_t word)
{
	word = (word ^ (word >> 31) ^ (word >> 62)) * UINT64_C(0x319642B2D24D8EC3);
	word = (word ^ (word >> 27) ^ (word >> 54)) * UINT64_C(0x96DE1B173F119089);
	return word ^ (word >> 30) ^ (word >> 60);
}

/* A key's word starts at 0 and takes in the word of each column. */
static inline uint64_t
word_add_column(uint64_t word, uint64_t column_word)
{
	return dm_scramble(word ^ column_word);
}

/* The whole payload when keys are not stored. */
static inline uint8_t
word_check_byte(uint64_t word)
{
	return (uint8_t) (word >> 16);
}

static inline bool
page_is_pending(const uint8_t *page)
{
	return page[PAGE_AT_KIND] >= PAGE_QUARTERED_NODE && page[PAGE_AT_KIND] <= PAGE_FREE;
}

static inline uint32_t
page_count(const uint8_t *page)
{
	return dm_load16(page + PAGE_AT_COUNT);
}

static inline uint32_t
meta_bounds_on_page(const Meta *meta, uint32_t level, uint32_t page)
{
	uint32_t left = meta->level_bounds[level] - page * DIRECTORY_FANOUT;

	return left < DIRECTORY_FANOUT ? left : DIRECTORY_FANOUT;
}

/* In block order, leaving out the directory. */
static inline uint32_t
meta_next_block(const Meta *meta, uint32_t block)
{
	return block == meta->sealed_pages ? meta->root_block : block + 1;
}

/*
 * Would a rebuild pay?  The root is left out, since every index has one.  Empty
 * and free pages count, since only a rebuild gives them back.
 */
static inline bool
meta_has_many_pending_pages(const Meta *meta, uint32_t blocks)
{
	return blocks - meta->root_block - 1 > meta->sealed_pages / SEALED_PAGES_PER_PENDING_PAGE;
}

/* To be called after a change to anything that the checksum covers. */
extern void page_set_checksum(uint8_t *page, uint32_t block);
extern Damage page_check_checksum(const uint8_t *page, uint32_t block);

/* Works out the fields that follow from sealed_pages. */
extern void meta_derive(Meta *meta);
extern void meta_write(uint8_t *page, const Meta *meta, const uint64_t *top_bounds);
/* For an intact page of another version, sets only the version. */
extern Damage meta_read(const uint8_t *page, Meta *meta);

extern void directory_write(uint8_t *page, uint32_t block, const uint64_t *bounds, uint32_t count);
/* Copies out count bounds, which must end with the given one.  Reads the metapage's too. */
extern Damage directory_read(const uint8_t *page, uint32_t block, uint32_t count, uint64_t last,
							 uint64_t *bounds);

#endif
