/*
 * Writing sealed pages.  Entries are staged until the next would not fit, so a
 * page never overflows, whatever the keys.
 */
#include "index/page/cutter.h"

#include "index/page/sealed.h"

/* For this few words a hash function saves nothing. */
#define SORTED_MAX_SLOTS 4

typedef struct Staged
{
	uint64_t word;
	uint64_t locator;
	uint16_t payload_at;
	uint16_t payload_size;
	bool shares; /* the word and payload of the entry before */
} Staged;

/* What decides the size of a page. */
typedef struct Tally
{
	uint32_t entries;
	uint32_t slots;
	uint32_t repeated_slots;
	uint32_t entry_bytes;
	uint32_t size_bytes; /* of the payloads' varints, if they turn out to vary */
	uint16_t payload_size;
	bool last_repeated;
} Tally;

struct Cutter
{
	LocatorFormat locator;
	CutterOutput output;
	void *context;
	dm_placer *placer;

	Tally tally;
	uint32_t payload_bytes;
	Staged staged[BLCKSZ];
	uint8_t payloads[BLCKSZ];

	uint64_t words[DM_HEADERLESS_MAX_KEYS];
	uint16_t firsts[DM_HEADERLESS_MAX_KEYS + 1]; /* each word's first entry */
	uint16_t word_in_slot[DM_HEADERLESS_MAX_KEYS];
	uint8_t page[BLCKSZ];
};

static uint8_t
bits_for(uint32_t number)
{
	return number == 0 ? 0 : (uint8_t) (32 - __builtin_clz(number));
}

LocatorFormat
locator_format_for(uint32_t max_block, uint16_t max_offset)
{
	return (LocatorFormat){(uint8_t) ((1 + bits_for(max_offset) + bits_for(max_block) + 7) / 8),
						   bits_for(max_offset)};
}

static uint32_t
tally_tails(const Tally *tally)
{
	return tally->payload_size == SEALED_VARYING ? tally->slots : tally->repeated_slots;
}

/* Counts the entry that follows the tally's in run, unless the page has no room for it. */
DM_INLINE bool
tally_add(Tally *tally, const Staged *run, LocatorFormat locator, bool sorted)
{
	const Staged *entry = &run[tally->entries];
	bool first = tally->entries == 0;
	bool repeats = !first && entry->word == entry[-1].word;
	Tally next = *tally;

	next.entries++;
	next.slots += !repeats;
	next.repeated_slots += repeats && !tally->last_repeated;
	next.last_repeated = repeats;
	next.entry_bytes += locator.bytes;
	if (first || !entry->shares)
	{
		next.entry_bytes += entry->payload_size;
		next.size_bytes += entry->payload_size < 0x80 ? 1 : 2;
		next.payload_size =
			first || entry->payload_size == tally->payload_size ? entry->payload_size : SEALED_VARYING;
	}

	SealedLayout at = sealed_layout(locator, sorted || next.slots <= SORTED_MAX_SLOTS, next.slots,
									tally_tails(&next), next.payload_size);
	uint32_t end = at.tails + next.entry_bytes - next.slots * at.stride +
				   (next.payload_size == SEALED_VARYING ? next.size_bytes : 0);

	if (end > SEALED_END || next.slots > DM_HEADERLESS_MAX_KEYS)
		return false;
	*tally = next;
	return true;
}

/* The common sizes take one move instead of a call. */
DM_INLINE void
copy_payload(uint8_t *to, const uint8_t *from, size_t size)
{
	if (size == sizeof(uint64_t))
		memcpy(to, from, sizeof(uint64_t));
	else if (size == sizeof(uint32_t))
		memcpy(to, from, sizeof(uint32_t));
	else
		memcpy(to, from, size);
}

/* Returns where the entry ends.  One that shares has no payload of its own. */
DM_INLINE uint8_t *
put_entry(const Cutter *cutter, uint8_t *at, const Staged *entry, bool shares, bool varying)
{
	uint64_t locator = entry->locator | (shares ? LOCATOR_SHARES : 0);
	uint32_t left = cutter->locator.bytes;

	if (left >= sizeof(uint32_t))
	{
		dm_store32(at, (uint32_t) locator);
		at += sizeof(uint32_t);
		left -= sizeof(uint32_t);
		locator >>= 32;
	}
	for (; left > 0; left--, locator >>= 8)
		*at++ = (uint8_t) locator;
	if (shares)
		return at;
	if (varying)
		at = dm_store_varint(at, entry->payload_size);
	copy_payload(at, cutter->payloads + entry->payload_at, entry->payload_size);
	return at + entry->payload_size;
}

/* Fills the table and word_in_slot; false if the words defeat the hash function. */
static bool
put_table(Cutter *cutter, uint32_t slots, bool sorted)
{
	uint8_t *table = cutter->page + SEALED_AT_TABLE;
	uint8_t salt = 0;

	if (!sorted && !dm_headerless_build(cutter->placer, cutter->words, slots, table, &salt))
		return false;
	cutter->page[SEALED_AT_SALT] = salt;
	for (uint32_t i = 0; i < slots; i++)
	{
		if (sorted)
			dm_store64(table + (size_t) 8 * i, cutter->words[i]);
		cutter->word_in_slot[sorted ? i : dm_headerless_slot(table, salt, slots, cutter->words[i])] =
			(uint16_t) i;
	}
	return true;
}

/* Writes the entries in the order of their slots, which put_table must have settled. */
static void
put_slots(Cutter *cutter, const Staged *run, const Tally *tally, SealedLayout at)
{
	bool varying = tally->payload_size == SEALED_VARYING;
	uint8_t *page = cutter->page;
	uint8_t *ends = page + at.ends;
	uint8_t *tail = page + at.tails;

	for (uint32_t slot = 0; slot < tally->slots; slot++)
	{
		uint32_t first = cutter->firsts[cutter->word_in_slot[slot]];
		uint32_t end = cutter->firsts[cutter->word_in_slot[slot] + 1];

		if (varying)
			tail = put_entry(cutter, tail, &run[first], false, true);
		else
		{
			put_entry(cutter, page + at.heads + (size_t) slot * at.stride, &run[first], false, false);
			if (end == first + 1)
				continue;
		}
		for (uint32_t i = first + 1; i < end; i++)
			tail = put_entry(cutter, tail, &run[i], run[i].shares, varying);
		dm_store16(ends, (uint16_t) (tail - page - at.tails));
		ends += 2;
		if (at.ends > at.bitmap)
			page[at.bitmap + slot / 8] |= (uint8_t) (1U << (slot % 8));
	}
}

/* Writes out the entries that the tally counts.  The one after them is in run too, unless last. */
static bool
put_page(Cutter *cutter, const Staged *run, const Tally *tally, bool sorted, bool last)
{
	for (uint32_t i = 0, slots = 0; i < tally->entries; i++)
		if (i == 0 || run[i].word != run[i - 1].word)
		{
			cutter->words[slots] = run[i].word;
			cutter->firsts[slots++] = (uint16_t) i;
		}
	cutter->firsts[tally->slots] = (uint16_t) tally->entries;

	uint8_t *page = cutter->page;

	memset(page, 0, BLCKSZ);
	if (!put_table(cutter, tally->slots, sorted))
		return false;
	put_slots(cutter, run, tally,
			  sealed_layout(cutter->locator, sorted, tally->slots, tally_tails(tally), tally->payload_size));

	uint64_t bound = last ? UINT64_MAX : run[tally->entries - 1].word;
	bool continued = !last && run[tally->entries].word == bound;

	page[PAGE_AT_KIND] = PAGE_SEALED;
	dm_store16(page + PAGE_AT_COUNT, (uint16_t) tally->slots);
	dm_store64(page + SEALED_AT_BOUND, bound);
	dm_store16(page + SEALED_AT_PAYLOAD_SIZE, tally->payload_size);
	dm_store16(page + SEALED_AT_TAILS, (uint16_t) tally_tails(tally));
	page[SEALED_AT_OPTIONS] = (uint8_t) ((sorted ? SEALED_SORTED : 0) | (continued ? SEALED_CONTINUED : 0));
	cutter->output(cutter->context, page, bound);
	return true;
}

/* Writes out all that the tally counts: as one page, or as several if the hash function fails. */
static void
flush(Cutter *cutter, bool last)
{
	if (put_page(cutter, cutter->staged, &cutter->tally, cutter->tally.slots <= SORTED_MAX_SLOTS, last))
		return;

	/* A table of sorted words always works, but is larger, so cut again. */
	const Staged *run = cutter->staged;

	for (uint32_t left = cutter->tally.entries; left > 0;)
	{
		Tally tally = {0};

		while (tally.entries < left && tally_add(&tally, run, cutter->locator, true))
			continue;
		left -= tally.entries;
		put_page(cutter, run, &tally, true, last && left == 0);
		run += tally.entries;
	}
}

Cutter *
cutter_create(dm_env *env, LocatorFormat locator, CutterOutput output, void *context)
{
	Cutter *cutter = dm_alloc(env, 1, sizeof(Cutter));

	cutter->locator = locator;
	cutter->output = output;
	cutter->context = context;
	cutter->placer = dm_placer_create(env);
	cutter->tally = (Tally){0};
	cutter->payload_bytes = 0;
	return cutter;
}

void
cutter_add(Cutter *cutter, uint64_t word, const Entry *entry)
{
	Staged *staged = &cutter->staged[cutter->tally.entries];

	staged->word = word;
	staged->locator = ((uint64_t) entry->block << cutter->locator.offset_bits | entry->offset) << 1;
	staged->payload_size = (uint16_t) entry->payload.size;
	staged->shares = cutter->tally.entries > 0 && staged[-1].word == word &&
					 dm_bytes_equal(entry->payload, (dm_bytes){cutter->payloads + staged[-1].payload_at,
															   staged[-1].payload_size});

	while (!tally_add(&cutter->tally, cutter->staged, cutter->locator, false))
	{
		flush(cutter, false);
		cutter->tally = (Tally){0};
		cutter->payload_bytes = 0;
		cutter->staged[0] = *staged;
		staged = &cutter->staged[0];
		staged->shares = false;
	}

	if (staged->shares)
		staged->payload_at = staged[-1].payload_at;
	else
	{
		staged->payload_at = (uint16_t) cutter->payload_bytes;
		copy_payload(cutter->payloads + cutter->payload_bytes, entry->payload.data, entry->payload.size);
		cutter->payload_bytes += staged->payload_size;
	}
}

void
cutter_finish(Cutter *cutter)
{
	flush(cutter, true);
}
