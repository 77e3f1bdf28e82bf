/*
 * Fuzzes the readers of index pages, past the checksum.
 *
 * An input is a page.  The bytes of PostgreSQL's own header, which these
 * readers skip, stand for what the metapage and the catalog would say.
 */
#include "postgres.h"

#include "fuzz.h"

#include "catalog/pg_type_d.h"

#include "index/page/cutter.h"
#include "index/page/pending.h"
#include "index/page/row.h"
#include "index/page/sealed.h"

#define AT_LOCATOR_BYTES 0
#define AT_OFFSET_BITS 1
#define AT_COLUMN_COUNT 2
#define AT_COLUMNS 3
#define MAX_COLUMNS 10

#define BLOCK 5
#define MAX_UNPACKED 8

static const LocatorFormat seed_locator = {3, 8};

/* PostgreSQL's inline functions refer to these, for a length that no column has. */
bool
errstart_cold(int elevel, const char *domain)
{
	abort();
}

int
errmsg_internal(const char *fmt, ...)
{
	abort();
}

void
errfinish(const char *filename, int lineno, const char *funcname)
{
	abort();
}

static void
add_seed(void *context, const uint8_t *page, uint64_t bound)
{
	const uint8_t header[PAGE_AT_KIND] = {
		[AT_LOCATOR_BYTES] = seed_locator.bytes - 1, [AT_OFFSET_BITS] = seed_locator.offset_bits};

	fuzz_add_seed((dm_bytes){header, PAGE_AT_KIND}, (dm_bytes){page + PAGE_AT_KIND, BLCKSZ - PAGE_AT_KIND});
}

static Entry
seed_entry(uint32_t number, bool varying)
{
	static const uint8_t payload[] = "\0\3abcdefghijklmnopqrstuvwxyz";

	return (Entry){number, (uint16_t) (1 + number % 200), {payload, varying ? 1 + number % 23 : 8}};
}

static void
add_sealed_seeds(dm_env *env, uint32_t entries, uint32_t repeat_every, bool varying)
{
	Cutter *cutter = cutter_create(env, seed_locator, add_seed, NULL);

	for (uint32_t i = 0; i < entries; i++)
	{
		Entry entry = seed_entry(i, varying);

		cutter_add(cutter, (uint64_t) (i - i / repeat_every) * UINT64_C(0x1E3779B97F4A7), &entry);
	}
	cutter_finish(cutter);
}

void
fuzz_make_seeds(dm_env *env)
{
	static const uint32_t sizes[] = {0, 3, 70, 900};
	static const uint32_t repeats[] = {1, 3, UINT32_MAX};
	static const uint64_t bounds[] = {7, 1000, UINT64_MAX};

	for (size_t i = 0; i < lengthof(sizes) * lengthof(repeats) * 2; i++)
		add_sealed_seeds(env, sizes[i / 2 / lengthof(repeats)], repeats[i / 2 % lengthof(repeats)], i % 2);

	uint8_t page[BLCKSZ] = {0};
	Meta meta = {.locator = seed_locator, .columns = 1, .key_columns = 1, .sealed_pages = lengthof(bounds)};

	meta_derive(&meta);
	meta_write(page, &meta, bounds);
	add_seed(NULL, page, 0);
	directory_write(page, BLOCK, bounds, lengthof(bounds));
	add_seed(NULL, page, 0);

	for (PageKind kind = PAGE_QUARTERED_NODE; kind <= PAGE_FREE; kind++)
	{
		PendingPage pending;

		pending_create(page, BLOCK, kind, &(PendingLinks){.chain = BLOCK + 1}, &pending);
		for (uint32_t i = 0; i < 40; i++)
		{
			Entry entry = seed_entry(i, kind == PAGE_NODE);

			pending_append(page, &pending, (uint16_t) (i / 4), &entry);
		}
		add_seed(NULL, page, 0);
	}
}

/* Columns of every way of storing a datum. */
static TupleDesc
make_columns(dm_env *env, const uint8_t *page)
{
	static const struct
	{
		int16 length;
		bool by_value;
		char alignment;
	} types[] = {{8, true, TYPALIGN_DOUBLE}, {4, true, TYPALIGN_INT},	  {2, true, TYPALIGN_SHORT},
				 {1, true, TYPALIGN_CHAR},	 {6, false, TYPALIGN_INT},	  {16, false, TYPALIGN_CHAR},
				 {-1, false, TYPALIGN_INT},	 {-1, false, TYPALIGN_DOUBLE}};
	TupleDescData shape = {.natts = 1 + page[AT_COLUMN_COUNT] % MAX_COLUMNS};
	TupleDesc columns = dm_alloc_zero(env, 1, TupleDescSize(&shape));

	columns->natts = shape.natts;
	for (int32 i = 0; i < columns->natts; i++)
	{
		size_t type = page[AT_COLUMNS + i] % lengthof(types);

		TupleDescAttr(columns, i)->attlen = types[type].length;
		TupleDescAttr(columns, i)->attbyval = types[type].by_value;
		TupleDescAttr(columns, i)->attalign = types[type].alignment;
	}
	return columns;
}

static void
unpack(TupleDesc columns, dm_bytes payload)
{
	IndexTuple tuple = malloc(row_tuple_room(columns, payload.size));
	Datum values[MAX_COLUMNS];
	bool nulls[MAX_COLUMNS];

	fuzz_require(tuple != NULL && payload.size <= MAX_PAYLOAD_BYTES);
	fuzz_touch(payload);
	row_unpack(columns, payload, tuple, values, nulls);
	free(tuple);
}

static void
read_directory(dm_env *env, const uint8_t *page, uint32_t block)
{
	uint64_t *bounds = dm_alloc(env, DIRECTORY_FANOUT, sizeof(uint64_t));
	Meta meta;

	if (meta_read(page, &meta) == NULL && meta.version == PAGE_FORMAT_VERSION)
		fuzz_require(meta.levels >= 1 && meta.levels <= DIRECTORY_MAX_LEVELS &&
					 meta.level_bounds[meta.levels - 1] <= DIRECTORY_FANOUT &&
					 meta.root_block > meta.sealed_pages);
	directory_read(page, block, page_count(page), UINT64_MAX, bounds);
}

static void
read_sealed(uint8_t *bytes, TupleDesc columns)
{
	LocatorFormat locator = {(uint8_t) (1 + bytes[AT_LOCATOR_BYTES] % 7), bytes[AT_OFFSET_BITS] % 17};
	SealedPage page;
	uint32_t unpacked = 0;
	uint32_t slot;

	if (sealed_open(bytes, locator, &page) != NULL)
		return;
	for (uint64_t word = 0; word < 8; word++)
		fuzz_require(!sealed_find(&page, dm_scramble(word), &slot) || slot < page.slots);
	for (slot = 0; slot < page.slots; slot++)
	{
		SealedCursor cursor;

		for (sealed_start(&page, slot, &cursor); sealed_next(&cursor);)
		{
			if (unpacked++ < MAX_UNPACKED || slot == page.slots - 1)
				unpack(columns, cursor.entry.payload);
			sealed_mark_dead(bytes, locator, cursor.locator_at);
			fuzz_require(sealed_is_dead(bytes, locator, cursor.locator_at));
		}
	}
}

static void
read_pending(uint8_t *bytes, TupleDesc columns)
{
	PendingPage page;
	Entry entry;

	if (pending_open(bytes, BLOCK, &page) != NULL)
		return;

	PendingPlace place = {page.links.first_word, page.links.first_word | page.links.chain_word,
						  page.links.depth, 0};
	uint32_t child = pending_child_of(&page, &place, place.last_word);

	pending_check_place(&page, &place);
	fuzz_require(child < PENDING_MAX_CHILDREN &&
				 pending_child_place(&page, &place, child).last_word == place.last_word);
	fuzz_require(pending_find(&page, 0, pending_tag_of(page.links.chain_word), true) <= page.count);
	fuzz_require(page.count <= MAX_PENDING_ENTRIES && pending_count_killed(&page) <= page.count);
	for (uint32_t item = 0; item < page.count; item++)
		if (pending_entry(&page, item, &entry) == NULL)
			unpack(columns, entry.payload);

	Entry added = seed_entry(1, true);

	if (pending_has_room(&page, 0, &added))
	{
		pending_append(bytes, &page, 0, &added);
		fuzz_require(pending_entry(&page, page.count - 1, &entry) == NULL &&
					 dm_bytes_equal(entry.payload, added.payload));
	}
}

void
fuzz_one(dm_env *env, uint8_t *input, size_t size)
{
	uint8_t *page = dm_alloc_zero(env, BLCKSZ, 1);

	memcpy(page, input, Min(size, BLCKSZ));

	uint32_t block = page[PAGE_AT_KIND] == PAGE_META ? META_BLOCK : BLOCK;
	TupleDesc columns = make_columns(env, page);

	page_set_checksum(page, block);
	read_directory(env, page, block);
	read_sealed(page, columns);
	read_pending(page, columns);
}
