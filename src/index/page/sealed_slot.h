/*
 * A shortcut past the cursor of sealed.h, for the usual slot: one with a single
 * entry.  It never reports damage.  Whatever it declines, the cursor reads or reports.
 */
#ifndef DETMPHF_INDEX_SEALED_SLOT_H
#define DETMPHF_INDEX_SEALED_SLOT_H

#include "index/page/sealed.h"

/* Whether the page has a hash function, and each slot's entries lie in one piece. */
static inline bool
sealed_has_whole_slots(const SealedPage *page)
{
	return page->options == 0 && page->slots > 0 &&
		   (page->tails == 0 || page->payload_size == SEALED_VARYING);
}

/* For such a page.  The bytes are within the page, and empty if the slot is damaged. */
DM_INLINE dm_bytes
sealed_slot_bytes(const SealedPage *page, uint32_t slot)
{
	if (page->tails == 0)
		return (dm_bytes){page->bytes + page->at.heads + (size_t) slot * page->at.stride, page->at.stride};

	const uint8_t *end_at = page->bytes + page->at.ends + (size_t) 2 * slot;
	uint32_t begin = slot == 0 ? 0 : dm_load16(end_at - 2);
	uint32_t end = dm_load16(end_at);

	if (dm_unlikely(begin >= end || page->at.tails + end > SEALED_END))
		return (dm_bytes){page->bytes, 0};
	return (dm_bytes){page->bytes + page->at.tails + begin, end - begin};
}

/* A row pointer as it is stored, less the bit that says whether it shares its payload. */
DM_INLINE uint64_t
sealed_load_pointer(const uint8_t *at, LocatorFormat format)
{
	return (dm_load64(at) & ((UINT64_C(1) << (8 * format.bytes)) - 1)) >> 1;
}

/* False unless those bytes are exactly one entry, whose payload's length takes one byte at most. */
DM_INLINE bool
sealed_only_entry(const SealedPage *page, dm_bytes bytes, Entry *entry)
{
	size_t header = (size_t) page->locator.bytes + (page->payload_size == SEALED_VARYING);

	if (bytes.size < header || (bytes.data[0] & LOCATOR_SHARES))
		return false;

	uint64_t pointer = sealed_load_pointer(bytes.data, page->locator);
	uint64_t block = pointer >> page->locator.offset_bits;

	*entry = (Entry){(uint32_t) block,
					 (uint16_t) (pointer - (block << page->locator.offset_bits)),
					 {bytes.data + header, bytes.size - header}};
	return block < INVALID_BLOCK &&
		   (page->payload_size != SEALED_VARYING ||
			(entry->payload.size < 0x80 && bytes.data[header - 1] == entry->payload.size));
}

#endif
