/*
 * Reading and writing a pending page, with every offset checked.
 */
#include "index/page/pending.h"

#include "core/keys/signature.h"

#define AT_FIRST_WORD 32
#define AT_DEAD_SEALED_ENTRIES 32 /* on the root, whose first word is known */
#define AT_CHAIN_WORD 40
#define AT_CHILDREN 48
#define AT_RANK 48 /* on a chain page, which has no children */
#define AT_CHAIN 64
#define AT_CHAIN_FILL 68
#define AT_DEPTH 72 /* one byte, and the count of frees in the other seven */

#define CHAIN_DEPTH 32 /* stored on every chain page */

#define ITEM_AT_START 2
#define START_KILLED 0x8000U

/* Items are searched this many at a time, with the compiler's vectors. */
#define STRIDE_ITEMS 16

typedef uint16_t Halves __attribute__((vector_size(16)));

#define ENTRY_AT_BLOCK 2
#define ENTRY_AT_OFFSET 6
#define ENTRY_AT_PAYLOAD 8
/* In place of a payload there is one byte: how many items back an entry has it. */
#define OFFSET_SHARES 0x8000U
#define MAX_SHARING_DISTANCE UINT8_MAX

/*
 * Where each child's part of a node's range ends, in 256ths.
 *
 * Words are spread evenly, so with equal parts a whole level would fill at
 * once, and the next would start as that many nearly empty pages.  With unequal
 * parts the nodes fill at different times, and pages stay about 54% full on
 * average.  More children would shorten the paths, but leave emptier pages.
 */
#define SHARE_BITS 8
static const uint32_t node_shares[PENDING_MAX_CHILDREN] = {64, 148, 256, 256};
static const uint32_t quartered_shares[PENDING_MAX_CHILDREN] = {64, 128, 192, 256};

/* The offset of the item's entry, with START_KILLED if that is set. */
static uint16_t
item_start(const uint8_t *bytes, uint32_t item)
{
	return dm_load16(bytes + pending_item_at(item) + ITEM_AT_START);
}

/* Where the entries of the first count items start. */
static uint32_t
entries_start(const uint8_t *bytes, uint32_t count)
{
	return count == 0 ? BLCKSZ : item_start(bytes, count - 1) & ~START_KILLED;
}

static bool
is_node(PageKind kind)
{
	return kind == PAGE_NODE || kind == PAGE_QUARTERED_NODE;
}

static Damage
read_links(const uint8_t *bytes, uint32_t block, PendingLinks *links)
{
	PageKind kind = (PageKind) bytes[PAGE_AT_KIND];

	*links = (PendingLinks){.depth = bytes[AT_DEPTH],
							.frees = dm_load64(bytes + AT_DEPTH) >> 8,
							.chain_word = dm_load64(bytes + AT_CHAIN_WORD),
							.chain = dm_load32(bytes + AT_CHAIN),
							.chain_fill = dm_load32(bytes + AT_CHAIN_FILL)};
	if (is_node(kind) && links->depth == 0)
		links->dead_sealed_entries = dm_load64(bytes + AT_DEAD_SEALED_ENTRIES);
	else
		links->first_word = dm_load64(bytes + AT_FIRST_WORD);

	bool possible = links->chain != INVALID_BLOCK && links->chain_fill != INVALID_BLOCK;

	for (size_t i = 0; is_node(kind) && i < PENDING_MAX_CHILDREN; i++)
	{
		links->children[i] = dm_load32(bytes + AT_CHILDREN + 4 * i);
		possible = possible && links->children[i] != INVALID_BLOCK;
	}
	if (kind == PAGE_CHAIN)
	{
		/* Release 0.1.0 stored no rank, and its chains are in block order. */
		links->rank = dm_load64(bytes + AT_RANK) != 0 ? dm_load64(bytes + AT_RANK) : block;
		possible = possible && links->rank < UINT64_MAX;
	}
	return possible ? NULL : "has an impossible link";
}

void
pending_set_links(uint8_t *bytes, uint32_t block, const PendingLinks *links)
{
	PageKind kind = (PageKind) bytes[PAGE_AT_KIND];

	if (is_node(kind) && links->depth == 0)
		dm_store64(bytes + AT_DEAD_SEALED_ENTRIES, links->dead_sealed_entries);
	else
		dm_store64(bytes + AT_FIRST_WORD, links->first_word);
	for (size_t i = 0; is_node(kind) && i < PENDING_MAX_CHILDREN; i++)
		dm_store32(bytes + AT_CHILDREN + 4 * i, links->children[i]);
	if (kind == PAGE_CHAIN)
		dm_store64(bytes + AT_RANK, links->rank);
	dm_store64(bytes + AT_CHAIN_WORD, links->chain_word);
	dm_store32(bytes + AT_CHAIN, links->chain);
	dm_store32(bytes + AT_CHAIN_FILL, links->chain_fill);
	dm_store64(bytes + AT_DEPTH, links->frees << 8 | (kind == PAGE_CHAIN ? CHAIN_DEPTH : links->depth));
	page_set_checksum(bytes, block);
}

Damage
pending_open(const uint8_t *bytes, uint32_t block, PendingPage *page)
{
	if (!page_is_pending(bytes))
		return "is not a pending page";

	page->bytes = bytes;
	page->kind = (PageKind) bytes[PAGE_AT_KIND];
	page->count = page_count(bytes);
	page->lower = pending_item_at(page->count);
	if (page->lower > BLCKSZ)
		return "has more entries than fit";
	page->upper = entries_start(bytes, page->count);
	if (page->upper < page->lower || page->upper > BLCKSZ)
		return "has an entry out of bounds";

	Damage damage = read_links(bytes, block, &page->links);

	return damage ? damage : page_check_checksum(bytes, block);
}

/* Depth rises along a path and rank along a chain, so links that loop fail this check. */
Damage
pending_check_place(const PendingPage *page, const PendingPlace *place)
{
	bool fits = place->min_rank == 0 ? is_node(page->kind) && page->links.depth == place->depth
									 : page->kind == PAGE_CHAIN && page->links.rank >= place->min_rank;

	if (!fits || page->links.first_word != place->first_word)
		return "does not belong where a link leads to it";
	return NULL;
}

static uint64_t
last_word_of_child(const PendingPage *node, const PendingPlace *place, uint32_t child)
{
	uint64_t span = place->last_word - place->first_word;
	uint64_t share = (node->kind == PAGE_NODE ? node_shares : quartered_shares)[child];

	return place->first_word + (span >> SHARE_BITS) * share +
		   (((span & ((1U << SHARE_BITS) - 1)) * share) >> SHARE_BITS);
}

uint32_t
pending_child_of(const PendingPage *node, const PendingPlace *place, uint64_t word)
{
	uint32_t child = 0;

	for (uint32_t i = 0; i + 1 < PENDING_MAX_CHILDREN; i++)
		child += word > last_word_of_child(node, place, i);
	return child;
}

PendingPlace
pending_child_place(const PendingPage *node, const PendingPlace *place, uint32_t child)
{
	return (PendingPlace){.first_word =
							  child == 0 ? place->first_word : last_word_of_child(node, place, child - 1) + 1,
						  .last_word = last_word_of_child(node, place, child),
						  .depth = place->depth + 1};
}

PendingPlace
pending_chain_place(const PendingPage *page, const PendingPlace *place)
{
	uint64_t word = page->kind == PAGE_CHAIN ? page->links.first_word : page->links.chain_word;

	return (PendingPlace){word, word, place->depth, page->links.rank + 1};
}

bool
pending_can_be_freed(const PendingPage *page)
{
	if (page->count > 0 || page->kind == PAGE_FREE)
		return false;
	if (page->kind == PAGE_CHAIN)
		return true;
	for (size_t i = 0; i < PENDING_MAX_CHILDREN; i++)
		if (page->links.children[i] != NO_LINK)
			return false;
	return page->links.chain == NO_LINK && page->links.depth > 0;
}

/*
 * Whether one of the STRIDE_ITEMS items may have the tag.  To compare all their bytes
 * two at a time is fastest, though the place of an entry can then pass for the tag.
 */
static inline bool
stride_may_have(const uint8_t *items, Halves tags)
{
	Halves found = {0};
	uint64_t any[2];

#pragma GCC unroll 8
	for (size_t at = 0; at < (size_t) STRIDE_ITEMS * PENDING_ITEM_BYTES; at += sizeof(Halves))
	{
		Halves some;

		memcpy(&some, items + at, sizeof(some));
		found |= (Halves) (some == tags);
	}
	memcpy(any, &found, sizeof(any));
	return (any[0] | any[1]) != 0;
}

uint32_t
pending_find(const PendingPage *page, uint32_t item, uint16_t tag, bool skip_killed)
{
	uint32_t mask = UINT16_MAX | (skip_killed ? START_KILLED << (8 * ITEM_AT_START) : 0);
	uint8_t stored[sizeof(tag)];
	uint16_t as_loaded;

	dm_store16(stored, tag);
	memcpy(&as_loaded, stored, sizeof(as_loaded));

	Halves tags = (Halves){0} + as_loaded;

	/* The last stride may run on past the items, as long as it stays on the page. */
	for (; item < page->count; item += STRIDE_ITEMS)
	{
		if (pending_item_at(item + STRIDE_ITEMS) <= BLCKSZ &&
			!stride_may_have(page->bytes + pending_item_at(item), tags))
			continue;
		for (uint32_t i = item; i < item + STRIDE_ITEMS && i < page->count; i++)
			if ((dm_load32(page->bytes + pending_item_at(i)) & mask) == tag)
				return i;
	}
	return page->count;
}

bool
pending_is_killed(const PendingPage *page, uint32_t item)
{
	return (item_start(page->bytes, item) & START_KILLED) != 0;
}

uint32_t
pending_count_killed(const PendingPage *page)
{
	uint32_t killed = 0;

	for (uint32_t item = 0; item < page->count; item++)
		killed += pending_is_killed(page, item);
	return killed;
}

void
pending_kill(uint8_t *bytes, uint32_t item)
{
	dm_store16(bytes + pending_item_at(item) + ITEM_AT_START, item_start(bytes, item) | START_KILLED);
}

static uint16_t
entry_checksum(const uint8_t *entry, size_t size, uint16_t tag)
{
	return (uint16_t) dm_xxh3(entry + ENTRY_AT_BLOCK, size - ENTRY_AT_BLOCK, tag);
}

/* Reads an entry as it is stored.  The distance is 0 if the payload is its own. */
static Damage
read_entry(const PendingPage *page, uint32_t item, Entry *entry, uint32_t *distance)
{
	uint32_t begin = entries_start(page->bytes, item + 1);
	uint32_t end = entries_start(page->bytes, item);

	if (begin < page->upper || end > BLCKSZ || begin + ENTRY_AT_PAYLOAD > end ||
		end - begin - ENTRY_AT_PAYLOAD > MAX_PAYLOAD_BYTES)
		return "has an entry out of bounds";

	const uint8_t *at = page->bytes + begin;
	uint16_t offset = dm_load16(at + ENTRY_AT_OFFSET);

	if (dm_load16(at) != entry_checksum(at, end - begin, pending_tag(page, item)))
		return "has an entry that does not match its checksum";
	entry->block = dm_load32(at + ENTRY_AT_BLOCK);
	entry->offset = offset & ~OFFSET_SHARES;
	entry->payload = (dm_bytes){at + ENTRY_AT_PAYLOAD, end - begin - ENTRY_AT_PAYLOAD};
	*distance = (offset & OFFSET_SHARES) && entry->payload.size == 1 ? entry->payload.data[0] : 0;
	if ((offset & OFFSET_SHARES) && (*distance == 0 || *distance > item))
		return "has an entry without its key";
	return entry->block == INVALID_BLOCK || entry->offset == 0 ? "has an impossible row pointer" : NULL;
}

/* As read_entry, but a shared payload is taken from the entry that has it. */
static Damage
read_entry_and_payload(const PendingPage *page, uint32_t item, Entry *entry, uint32_t *distance)
{
	Damage damage = read_entry(page, item, entry, distance);

	if (damage || *distance == 0)
		return damage;

	Entry owner;
	uint32_t further;

	damage = read_entry(page, item - *distance, &owner, &further);
	if (damage)
		return damage;
	entry->payload = owner.payload;
	return further == 0 ? NULL : "has an entry without its key";
}

void
pending_prefetch_entry(const PendingPage *page, uint32_t item)
{
	__builtin_prefetch(page->bytes + entries_start(page->bytes, item + 1) % BLCKSZ);
	__builtin_prefetch(page->bytes + (entries_start(page->bytes, item) - 1) % BLCKSZ);
}

Damage
pending_entry(const PendingPage *page, uint32_t item, Entry *entry)
{
	uint32_t distance;

	return read_entry_and_payload(page, item, entry, &distance);
}

/* The last item with the tag that is near enough to share a payload with a new one, or page->count. */
static uint32_t
last_with_tag(const PendingPage *page, uint16_t tag)
{
	if (page->count > 0 && pending_tag(page, page->count - 1) == tag)
		return page->count - 1;

	uint32_t last = page->count;
	uint32_t item = page->count > MAX_SHARING_DISTANCE ? page->count - MAX_SHARING_DISTANCE : 0;

	while ((item = pending_find(page, item, tag, false)) < page->count)
		last = item++;
	return last;
}

/*
 * How far back a new entry would find its payload, or 0.  It can share only that
 * of the last entry with its tag.  So among a tag's entries those that share
 * follow each other, and still do when some are removed.
 */
static uint32_t
sharing_distance(const PendingPage *page, uint16_t tag, const Entry *entry)
{
	uint32_t item = entry->payload.size > 1 ? last_with_tag(page, tag) : page->count;
	uint32_t distance;
	Entry last;

	if (item == page->count || read_entry_and_payload(page, item, &last, &distance) != NULL)
		return 0;
	distance += page->count - item;
	return distance <= MAX_SHARING_DISTANCE && dm_bytes_equal(last.payload, entry->payload) ? distance : 0;
}

bool
pending_has_room(const PendingPage *page, uint16_t tag, const Entry *entry)
{
	size_t room = page->upper - page->lower;
	size_t overhead = PENDING_ITEM_BYTES + ENTRY_AT_PAYLOAD;

	return overhead + entry->payload.size <= room ||
		   (overhead < room && sharing_distance(page, tag, entry) > 0);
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
	uint8_t distance = (uint8_t) sharing_distance(page, tag, entry);
	dm_bytes payload = distance > 0 ? (dm_bytes){&distance, 1} : entry->payload;
	uint32_t size = ENTRY_AT_PAYLOAD + (uint32_t) payload.size;
	uint8_t *at = bytes + page->upper - size;

	dm_store32(at + ENTRY_AT_BLOCK, entry->block);
	dm_store16(at + ENTRY_AT_OFFSET, entry->offset | (distance > 0 ? OFFSET_SHARES : 0));
	memcpy(at + ENTRY_AT_PAYLOAD, payload.data, payload.size);
	dm_store16(at, entry_checksum(at, size, tag));
	page->upper -= size;

	dm_store16(bytes + page->lower, tag);
	dm_store16(bytes + page->lower + ITEM_AT_START, (uint16_t) page->upper);
	page->lower += PENDING_ITEM_BYTES;
	dm_store16(bytes + PAGE_AT_COUNT, (uint16_t) ++page->count);
}
