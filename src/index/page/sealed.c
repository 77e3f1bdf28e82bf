/*
 * Reading a sealed page, with every offset checked.
 */
#include "index/page/sealed.h"

Damage
sealed_open(const uint8_t *bytes, LocatorFormat locator, SealedPage *page)
{
	if (dm_unlikely(bytes[PAGE_AT_KIND] != PAGE_SEALED))
		return "is not a sealed page";

	page->bytes = bytes;
	page->locator = locator;
	page->bound = dm_load64(bytes + SEALED_AT_BOUND);
	page->slots = page_count(bytes);
	page->tails = dm_load16(bytes + SEALED_AT_TAILS);
	page->payload_size = dm_load16(bytes + SEALED_AT_PAYLOAD_SIZE);
	page->options = bytes[SEALED_AT_OPTIONS];

	if (dm_unlikely(page->slots > DM_HEADERLESS_MAX_KEYS || page->tails > page->slots ||
					(page->payload_size == SEALED_VARYING ? page->tails != page->slots
														  : page->payload_size > MAX_PAYLOAD_BYTES)))
		return "has an impossible header";
	page->at =
		sealed_layout(locator, page->options & SEALED_SORTED, page->slots, page->tails, page->payload_size);
	return dm_likely(page->at.tails <= SEALED_END) ? NULL : "has more entries than fit";
}

bool
sealed_find(const SealedPage *page, uint64_t word, uint32_t *slot)
{
	const uint8_t *table = page->bytes + SEALED_AT_TABLE;

	if (dm_likely(!(page->options & SEALED_SORTED) && page->slots > 0))
	{
		*slot = dm_headerless_slot(table, page->bytes[SEALED_AT_SALT], page->slots, word);
		return true;
	}
	for (uint32_t low = 0, high = page->slots; low < high;)
	{
		*slot = (low + high) / 2;

		uint64_t found = dm_load64(table + (size_t) 8 * *slot);

		if (found == word)
			return true;
		if (found < word)
			low = *slot + 1;
		else
			high = *slot;
	}
	return false;
}

/* Which tail is the slot's; false if it has none. */
static bool
tail_number(const SealedPage *page, uint32_t slot, uint32_t *number)
{
	*number = slot;
	if (page->tails == page->slots)
		return true;

	const uint8_t *bitmap = page->bytes + page->at.bitmap;
	uint64_t bits = dm_load64(bitmap + (size_t) slot / 64 * 8);
	uint64_t own = UINT64_C(1) << (slot % 64);

	if (!(bits & own))
		return false;
	*number = (uint32_t) __builtin_popcountll(bits & (own - 1));
	for (size_t i = 0; i < slot / 64; i++)
		*number += (uint32_t) __builtin_popcountll(dm_load64(bitmap + 8 * i));
	return true;
}

/* Leaves *tail as it was if the slot has none. */
static Damage
find_tail(const SealedPage *page, uint32_t slot, dm_bytes *tail)
{
	uint32_t number;

	if (!tail_number(page, slot, &number))
		return NULL;
	if (number >= page->tails)
		return "has more lists than its header says";

	const uint8_t *end_at = page->bytes + page->at.ends + (size_t) 2 * number;
	uint32_t begin = number == 0 ? 0 : dm_load16(end_at - 2);
	uint32_t end = dm_load16(end_at);

	if (begin >= end || page->at.tails + end > SEALED_END)
		return "has a list of entries out of bounds";
	*tail = (dm_bytes){page->bytes + page->at.tails + begin, end - begin};
	return NULL;
}

void
sealed_start(const SealedPage *page, uint32_t slot, SealedCursor *cursor)
{
	cursor->page = page;
	cursor->rest =
		(dm_bytes){page->bytes + page->at.heads + (size_t) slot * page->at.stride, page->at.stride};
	cursor->tail = cursor->entry.payload = (dm_bytes){NULL, 0};
	cursor->damage = page->tails == 0 ? NULL : find_tail(page, slot, &cursor->tail);
}

static bool
take_payload(SealedCursor *cursor)
{
	uint32_t size = cursor->page->payload_size;

	if (size == SEALED_VARYING && (!dm_take_varint(&cursor->rest, &size) || size > MAX_PAYLOAD_BYTES))
		return false;
	return dm_take_bytes(&cursor->rest, size, &cursor->entry.payload);
}

static inline uint64_t
load_locator(const uint8_t *at, LocatorFormat format)
{
	return dm_load64(at) & ((UINT64_C(1) << (8 * format.bytes)) - 1);
}

/* Always returns false. */
static bool
stop_at_damage(SealedCursor *cursor, Damage damage)
{
	cursor->damage = damage;
	return false;
}

bool
sealed_next(SealedCursor *cursor)
{
	if (cursor->rest.size == 0)
	{
		if (cursor->tail.size == 0)
			return false;
		cursor->rest = cursor->tail;
		cursor->tail.size = 0;
	}

	LocatorFormat format = cursor->page->locator;
	dm_bytes bytes;

	if (dm_unlikely(!dm_take_bytes(&cursor->rest, format.bytes, &bytes)))
		return stop_at_damage(cursor, "has an entry that is cut short");

	uint64_t locator = load_locator(bytes.data, format);
	uint64_t block = locator >> (1 + format.offset_bits);

	if (dm_unlikely(block >= INVALID_BLOCK))
		return stop_at_damage(cursor, "has an impossible row pointer");
	if (dm_unlikely((locator & LOCATOR_SHARES) ? cursor->entry.payload.data == NULL : !take_payload(cursor)))
		return stop_at_damage(cursor, "has an entry without its key");
	cursor->locator_at = (uint32_t) (bytes.data - cursor->page->bytes);
	cursor->entry.block = (uint32_t) block;
	cursor->entry.offset = (uint16_t) ((locator >> 1) & ((1U << format.offset_bits) - 1));
	return true;
}

void
sealed_mark_dead(uint8_t *bytes, LocatorFormat locator, uint32_t locator_at)
{
	bytes[locator_at] &= LOCATOR_SHARES;
	memset(bytes + locator_at + 1, 0, locator.bytes - 1U);
}

bool
sealed_is_dead(const uint8_t *bytes, LocatorFormat locator, uint32_t locator_at)
{
	return load_locator(bytes + locator_at, locator) <= LOCATOR_SHARES;
}
