/*
 * Reading and writing a pending page, with every offset checked.
 */
#include "index/page/pending.h"

#include "core/keys/signature.h"

#define AT_PREFIX 32
#define AT_CHAIN_WORD 40
#define AT_CHILDREN 48
#define AT_CHAIN 64
#define AT_CHAIN_FILL 68
#define AT_DEPTH 72

#define ITEM_AT_START 2

#define ENTRY_AT_BLOCK 2
#define ENTRY_AT_OFFSET 6
#define ENTRY_AT_PAYLOAD 8

/* Where the entries of the first count items start. */
static uint32_t
entries_start(const uint8_t *bytes, uint32_t count)
{
	if (count == 0)
		return BLCKSZ;
	return dm_load16(bytes + PENDING_AT_ITEMS + (size_t) PENDING_ITEM_BYTES * (count - 1) + ITEM_AT_START);
}

static bool
link_is_possible(uint32_t link, uint32_t block)
{
	return link == NO_LINK || (link > block && link != INVALID_BLOCK);
}

static Damage
read_links(const uint8_t *bytes, uint32_t block, PendingLinks *links)
{
	links->prefix = dm_load64(bytes + AT_PREFIX);
	links->depth = dm_load32(bytes + AT_DEPTH);
	links->chain_word = dm_load64(bytes + AT_CHAIN_WORD);
	links->chain = dm_load32(bytes + AT_CHAIN);
	links->chain_fill = dm_load32(bytes + AT_CHAIN_FILL);

	bool possible = links->depth <= PENDING_MAX_DEPTH && link_is_possible(links->chain, block) &&
					link_is_possible(links->chain_fill, block);

	for (size_t i = 0; i < PENDING_FANOUT; i++)
	{
		links->children[i] = dm_load32(bytes + AT_CHILDREN + 4 * i);
		possible = possible && link_is_possible(links->children[i], block);
	}
	return possible ? NULL : "has an impossible link";
}

Damage
pending_open(const uint8_t *bytes, uint32_t block, PendingPage *page)
{
	if (bytes[PAGE_AT_KIND] != PAGE_NODE && bytes[PAGE_AT_KIND] != PAGE_CHAIN)
		return "is not a pending page";

	page->bytes = bytes;
	page->kind = (PageKind) bytes[PAGE_AT_KIND];
	page->count = page_count(bytes);
	page->lower = PENDING_AT_ITEMS + PENDING_ITEM_BYTES * page->count;
	if (page->lower > BLCKSZ)
		return "has more entries than fit";
	page->upper = entries_start(bytes, page->count);
	if (page->upper < page->lower || page->upper > BLCKSZ)
		return "has an entry out of bounds";

	Damage damage = read_links(bytes, block, &page->links);

	return damage ? damage : page_check_checksum(bytes, block);
}

Damage
pending_check_place(const PendingPage *page, PageKind kind, uint32_t depth, uint64_t word)
{
	if (page->kind != kind || page->links.depth != depth ||
		page->links.prefix != pending_prefix_of(word, depth))
		return "does not belong where a link leads to it";
	return NULL;
}

uint32_t
pending_find(const PendingPage *page, uint32_t item, uint16_t tag)
{
	enum
	{
		STRIDE = 16
	};

	/* A loop of fixed length without an exit is one that compilers vectorize. */
	for (; item + STRIDE <= page->count; item += STRIDE)
	{
		const uint8_t *items = page->bytes + PENDING_AT_ITEMS + (size_t) PENDING_ITEM_BYTES * item;
		uint32_t found = 0;

		for (size_t i = 0; i < STRIDE; i++)
			found += (dm_load32(items + PENDING_ITEM_BYTES * i) & UINT16_MAX) == tag;
		if (found > 0)
			break;
	}
	while (item < page->count && pending_tag(page, item) != tag)
		item++;
	return item;
}

static uint16_t
entry_checksum(const uint8_t *entry, size_t size, uint16_t tag)
{
	return (uint16_t) dm_xxh3(entry + ENTRY_AT_BLOCK, size - ENTRY_AT_BLOCK, tag);
}

Damage
pending_entry(const PendingPage *page, uint32_t item, Entry *entry)
{
	uint32_t begin = entries_start(page->bytes, item + 1);
	uint32_t end = entries_start(page->bytes, item);

	if (begin < page->upper || end > BLCKSZ || begin + ENTRY_AT_PAYLOAD > end ||
		end - begin - ENTRY_AT_PAYLOAD > MAX_PAYLOAD_BYTES)
		return "has an entry out of bounds";

	const uint8_t *at = page->bytes + begin;

	if (dm_load16(at) != entry_checksum(at, end - begin, pending_tag(page, item)))
		return "has an entry that does not match its checksum";
	entry->block = dm_load32(at + ENTRY_AT_BLOCK);
	entry->offset = dm_load16(at + ENTRY_AT_OFFSET);
	entry->payload = (dm_bytes){at + ENTRY_AT_PAYLOAD, end - begin - ENTRY_AT_PAYLOAD};
	return entry->block == INVALID_BLOCK || entry->offset == 0 ? "has an impossible row pointer" : NULL;
}

bool
pending_has_room(const PendingPage *page, const Entry *entry)
{
	return PENDING_ITEM_BYTES + ENTRY_AT_PAYLOAD + entry->payload.size <= page->upper - page->lower;
}

void
pending_set_links(uint8_t *bytes, uint32_t block, const PendingLinks *links)
{
	dm_store64(bytes + AT_PREFIX, links->prefix);
	dm_store32(bytes + AT_DEPTH, links->depth);
	for (size_t i = 0; i < PENDING_FANOUT; i++)
		dm_store32(bytes + AT_CHILDREN + 4 * i, links->children[i]);
	dm_store64(bytes + AT_CHAIN_WORD, links->chain_word);
	dm_store32(bytes + AT_CHAIN, links->chain);
	dm_store32(bytes + AT_CHAIN_FILL, links->chain_fill);
	page_set_checksum(bytes, block);
}

void
pending_create(uint8_t *bytes, uint32_t block, PageKind kind, const PendingLinks *links, PendingPage *page)
{
	memset(bytes + PAGE_AT_KIND, 0, BLCKSZ - PAGE_AT_KIND);
	bytes[PAGE_AT_KIND] = kind;
	pending_set_links(bytes, block, links);
	*page = (PendingPage){bytes, kind, 0, PENDING_AT_ITEMS, BLCKSZ, *links};
}

void
pending_append(uint8_t *bytes, PendingPage *page, uint16_t tag, const Entry *entry)
{
	uint32_t size = ENTRY_AT_PAYLOAD + (uint32_t) entry->payload.size;
	uint8_t *at = bytes + page->upper - size;

	dm_store32(at + ENTRY_AT_BLOCK, entry->block);
	dm_store16(at + ENTRY_AT_OFFSET, entry->offset);
	memcpy(at + ENTRY_AT_PAYLOAD, entry->payload.data, entry->payload.size);
	dm_store16(at, entry_checksum(at, size, tag));
	page->upper -= size;

	dm_store16(bytes + page->lower, tag);
	dm_store16(bytes + page->lower + ITEM_AT_START, (uint16_t) page->upper);
	page->lower += PENDING_ITEM_BYTES;
	dm_store16(bytes + PAGE_AT_COUNT, (uint16_t) ++page->count);
}
