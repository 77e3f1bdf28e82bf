/*
 * Page checksums, and the bytes of the metapage and of directory pages.
 */
#include "index/page/page.h"

#include "core/keys/signature.h"
#include "index/page/pending.h"

#define META_MAGIC UINT32_C(0x58494D44) /* "DMIX" */

#define META_AT_MAGIC 32
#define META_AT_VERSION 36
#define META_AT_STORE_KEYS 38
#define META_AT_LOCATOR_BYTES 39
#define META_AT_OFFSET_BITS 40
#define META_AT_COLUMNS 41
#define META_AT_KEY_COLUMNS 42
#define META_AT_SEALED_PAGES 44
#define META_AT_SEALED_ENTRIES 48

/* On a pending page it covers only the links, so that an insert need not redo it. */
static uint32_t
compute_checksum(const uint8_t *page, uint32_t block)
{
	uint8_t kind = page[PAGE_AT_KIND];
	bool pending = page_is_pending(page);
	uint64_t seed = (uint64_t) block << 32 | (uint32_t) kind << 16 | (pending ? 0 : page_count(page));

	return (uint32_t) dm_xxh3(page + PAGE_AT_BODY, (pending ? PENDING_AT_ITEMS : BLCKSZ) - PAGE_AT_BODY,
							  seed);
}

void
page_set_checksum(uint8_t *page, uint32_t block)
{
	dm_store32(page + PAGE_AT_CHECKSUM, compute_checksum(page, block));
}

Damage
page_check_checksum(const uint8_t *page, uint32_t block)
{
	if (dm_load32(page + PAGE_AT_CHECKSUM) != compute_checksum(page, block))
		return "does not match its checksum";
	if (page[PAGE_AT_FLAG] > (page[PAGE_AT_KIND] == PAGE_SEALED || page_is_pending(page) ? 1 : 0))
		return "has an unknown flag";
	return NULL;
}

void
meta_derive(Meta *meta)
{
	uint32_t bounds = meta->sealed_pages;
	uint32_t block = FIRST_SEALED_BLOCK + meta->sealed_pages;

	for (meta->levels = 0; bounds > DIRECTORY_FANOUT; meta->levels++)
	{
		meta->level_bounds[meta->levels] = bounds;
		meta->level_block[meta->levels] = block;
		bounds = (bounds + DIRECTORY_FANOUT - 1) / DIRECTORY_FANOUT;
		block += bounds;
	}
	meta->level_bounds[meta->levels] = bounds;
	meta->level_block[meta->levels++] = META_BLOCK;
	meta->root_block = block;
}

/* Also writes the top level of the directory, which shares the page. */
void
meta_write(uint8_t *page, const Meta *meta, const uint64_t *top_bounds)
{
	dm_store32(page + META_AT_MAGIC, META_MAGIC);
	dm_store16(page + META_AT_VERSION, PAGE_FORMAT_VERSION);
	page[META_AT_STORE_KEYS] = meta->store_keys;
	page[META_AT_LOCATOR_BYTES] = meta->locator.bytes;
	page[META_AT_OFFSET_BITS] = meta->locator.offset_bits;
	page[META_AT_COLUMNS] = meta->columns;
	page[META_AT_KEY_COLUMNS] = meta->key_columns;
	dm_store32(page + META_AT_SEALED_PAGES, meta->sealed_pages);
	dm_store64(page + META_AT_SEALED_ENTRIES, meta->sealed_entries);
	directory_write(page, META_BLOCK, top_bounds, meta->level_bounds[meta->levels - 1]);
}

Damage
meta_read(const uint8_t *page, Meta *meta)
{
	if (page[PAGE_AT_KIND] != PAGE_META || dm_load32(page + META_AT_MAGIC) != META_MAGIC)
		return "is not a metapage";

	Damage damage = page_check_checksum(page, META_BLOCK);

	if (damage)
		return damage;
	*meta = (Meta){.version = dm_load16(page + META_AT_VERSION)};
	if (meta->version != PAGE_FORMAT_VERSION)
		return NULL;

	meta->store_keys = page[META_AT_STORE_KEYS] != 0;
	meta->locator = (LocatorFormat){page[META_AT_LOCATOR_BYTES], page[META_AT_OFFSET_BITS]};
	meta->columns = page[META_AT_COLUMNS];
	meta->key_columns = page[META_AT_KEY_COLUMNS];
	meta->sealed_pages = dm_load32(page + META_AT_SEALED_PAGES);
	meta->sealed_entries = dm_load64(page + META_AT_SEALED_ENTRIES);
	if (meta->locator.bytes < 1 || meta->locator.bytes > 7 || meta->locator.offset_bits > 16)
		return "has an impossible width of row pointers";
	if (meta->sealed_pages < 1 || meta->sealed_pages > MAX_SEALED_PAGES)
		return "has an impossible number of sealed pages";
	meta_derive(meta);
	return NULL;
}

static PageKind
directory_kind(uint32_t block)
{
	return block == META_BLOCK ? PAGE_META : PAGE_DIRECTORY;
}

void
directory_write(uint8_t *page, uint32_t block, const uint64_t *bounds, uint32_t count)
{
	page[PAGE_AT_KIND] = directory_kind(block);
	dm_store16(page + PAGE_AT_COUNT, (uint16_t) count);
	for (size_t i = 0; i < count; i++)
		dm_store64(page + DIRECTORY_AT_BOUNDS + 8 * i, bounds[i]);
	page_set_checksum(page, block);
}

Damage
directory_read(const uint8_t *page, uint32_t block, uint32_t count, uint64_t last, uint64_t *bounds)
{
	if (page[PAGE_AT_KIND] != directory_kind(block))
		return "is not a directory page";
	if (page_count(page) != count || count == 0 || count > DIRECTORY_FANOUT)
		return "has the wrong number of bounds";
	for (size_t i = 0; i < count; i++)
	{
		bounds[i] = dm_load64(page + DIRECTORY_AT_BOUNDS + 8 * i);
		if (i > 0 && bounds[i] < bounds[i - 1])
			return "has bounds out of order";
	}
	if (bounds[count - 1] != last)
		return "disagrees with the level above it";
	return page_check_checksum(page, block);
}
