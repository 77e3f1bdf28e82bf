/*
 * Writes the records of a set or dictionary.
 */
#include "core/value/records.h"

#define NO_OWNER UINT32_MAX
#define MAX_CELL_BYTES 255
#define BATCH 256
#define PREFETCH_AHEAD 16

/* What a second cache miss is taken to be worth, in choosing the size of cells. */
#define OVERFLOW_PENALTY_BYTES 24

/* Large tables start on a cache line, so that cells of 2^k bytes straddle none. */
#define ALIGNMENT 64
#define ALIGN_FROM_BYTES 4096

typedef struct writer
{
	const dm_key_list *list;
	uint32_t key_bytes;
	uint32_t length_bytes;
	uint32_t cell_bytes;
	uint64_t overflow_bytes;
} writer;

/* Words are stored without the high bytes that are zero in all of them. */
static uint32_t
word_bytes(const dm_key_list *list)
{
	uint64_t bits = 1;

	for (uint32_t i = 0; i < list->count; i++)
	{
		bits |= list->words[i];
		dm_poll_at(list->env, i);
	}
	return 8 - (uint32_t) __builtin_clzll(bits) / 8;
}

DM_INLINE void
get_record(const writer *records, uint32_t at, uint8_t *word, dm_bytes *key, dm_bytes *payload)
{
	dm_key whole;

	dm_key_list_get(records->list, at, &whole, payload);
	dm_store64(word, whole.word);
	*key = records->list->long_keys ? whole.bytes : (dm_bytes){word, records->key_bytes};
}

/* Chooses the kind and size of cells that cost least. */
static void
plan_cells(writer *records, uint64_t slots)
{
	const dm_key_list *list = records->list;
	uint32_t length_bytes = 1U + list->has_payloads;
	uint8_t word[8];
	dm_bytes first_key;
	dm_bytes first_payload;
	bool uniform = true;

	/* By the size of cell that a record needs; the last counts all that are longer. */
	uint64_t counts[MAX_CELL_BYTES + 2] = {0};
	uint64_t item_bytes[MAX_CELL_BYTES + 2] = {0};

	get_record(records, 0, word, &first_key, &first_payload);
	for (uint32_t i = 0; i < list->count; i++)
	{
		dm_bytes key;
		dm_bytes payload;

		get_record(records, i, word, &key, &payload);
		uniform &= key.size == first_key.size && payload.size == first_payload.size &&
				   (payload.data != NULL) == list->has_payloads;

		size_t need = length_bytes + key.size + payload.size;

		need = need > MAX_CELL_BYTES ? MAX_CELL_BYTES + 1 : need;
		counts[need]++;
		item_bytes[need] += dm_item_bytes(key.size, payload.size);
		dm_poll_at(list->env, i);
	}

	uint64_t least = UINT64_MAX;
	uint64_t overflowing = 0;
	uint64_t overflow_bytes = 0;

	for (uint32_t size = MAX_CELL_BYTES; size >= DM_CELL_MIN_BYTES; size--)
	{
		overflowing += counts[size + 1];
		overflow_bytes += item_bytes[size + 1];

		uint64_t cost = slots * size + overflow_bytes + overflowing * OVERFLOW_PENALTY_BYTES;

		if (cost <= least)
		{
			least = cost;
			records->length_bytes = length_bytes;
			records->cell_bytes = size;
			records->overflow_bytes = overflow_bytes;
		}
	}

	size_t uniform_bytes = first_key.size + first_payload.size;

	if (uniform && uniform_bytes > 0 && slots * uniform_bytes <= least)
		*records = (writer){list, (uint32_t) first_key.size, 0, (uint32_t) uniform_bytes, 0};
}

/* The words are in ascending order here, which is their order within a chain. */
static void
assign_chains(const dm_key_list *list, const dm_slot_map *map, uint32_t *owners)
{
	uint32_t *taken = dm_alloc_zero(list->env, map->slots, sizeof(uint32_t));

	for (uint32_t i = 0; i < list->count; i++)
	{
		uint64_t first;

		(void) map->layout->chain(map, list->words[i], &first);
		owners[first + taken[first]++] = i;
		dm_poll_at(list->env, i);
	}
	dm_free(list->env, taken);
}

/* For each slot, the place in the key list of the key that has it. */
static uint32_t *
find_owners(const dm_key_list *list, const dm_slot_map *map)
{
	uint32_t *owners = dm_alloc(list->env, map->slots, sizeof(uint32_t));

	for (uint64_t slot = 0; slot < map->slots; slot++)
	{
		owners[slot] = NO_OWNER;
		dm_poll_at(list->env, slot);
	}
	if (map->layout->chain != NULL)
	{
		assign_chains(list, map, owners);
		return owners;
	}
	for (uint32_t from = 0; from < list->count; from += BATCH)
	{
		uint32_t count = list->count - from < BATCH ? list->count - from : BATCH;
		uint64_t slots[BATCH];

		dm_slot_map_many(map, list->words + from, count, slots);
		for (uint32_t i = 0; i < count; i++)
			owners[slots[i]] = from + i;
		dm_poll(list->env);
	}
	return owners;
}

/* Returns the offset in the overflow area after this record. */
static size_t
write_cell(const writer *records, uint32_t owner, uint8_t *cell, uint8_t *overflow, size_t offset)
{
	uint8_t word[8];
	dm_bytes key;
	dm_bytes payload;

	get_record(records, owner, word, &key, &payload);
	if (records->length_bytes + key.size + payload.size > records->cell_bytes)
	{
		cell[DM_CELL_AT_KEY_SIZE] = DM_CELL_OVERFLOWS;
		dm_store32(cell + DM_CELL_AT_OVERFLOW, (uint32_t) offset);
		return (size_t) (dm_item_put(overflow + offset, key, payload) - overflow);
	}
	if (records->length_bytes >= 1)
		cell[DM_CELL_AT_KEY_SIZE] = (uint8_t) key.size;
	if (records->length_bytes == 2)
		cell[DM_CELL_AT_PAYLOAD_SIZE] = payload.data ? (uint8_t) payload.size : DM_CELL_NULL;
	dm_put_bytes(dm_put_bytes(cell + records->length_bytes, key), payload);
	return offset;
}

/* An item's address has to arrive before the item can be asked for. */
DM_INLINE void
prefetch_records(const dm_key_list *list, const uint32_t *owners, size_t slot, size_t slots)
{
	if (slot + 2 * (size_t) PREFETCH_AHEAD >= slots)
		return;

	uint32_t far = owners[slot + 2 * (size_t) PREFETCH_AHEAD];
	uint32_t near = owners[slot + PREFETCH_AHEAD];

	if (far == NO_OWNER || near == NO_OWNER)
		return;
	__builtin_prefetch(&list->words[far]);
	if (list->items != NULL)
	{
		__builtin_prefetch(&list->items[far]);
		__builtin_prefetch(dm_item_address(list->items[near]));
	}
}

/*
 * A slot without a key gets a copy of the first key's cell.  That key has
 * another slot, so no lookup can match the copy, and none needs a test for it.
 */
static void
write_cells(const writer *records, const uint32_t *owners, size_t slots, uint8_t *cells)
{
	uint8_t *overflow = cells + slots * records->cell_bytes;
	size_t offset = 0;
	size_t first = 0;

	while (owners[first] == NO_OWNER)
		first++;
	offset = write_cell(records, owners[first], cells + first * records->cell_bytes, overflow, offset);
	for (size_t slot = 0; slot < slots; slot++)
	{
		uint8_t *cell = cells + slot * records->cell_bytes;

		prefetch_records(records->list, owners, slot, slots);
		if (owners[slot] == NO_OWNER)
			memcpy(cell, cells + first * records->cell_bytes, records->cell_bytes);
		else if (slot != first)
			offset = write_cell(records, owners[slot], cell, overflow, offset);
		dm_poll_at(records->list->env, slot);
	}
}

void
dm_records_build(const dm_key_list *list, const dm_slot_map *map, dm_buffer *out, size_t value_start)
{
	DM_ASSERT(list->count > 0 && list->count == map->keys);

	writer records = {.list = list, .key_bytes = list->long_keys ? 0 : word_bytes(list)};

	dm_check_value_size(list->env, map->slots);
	plan_cells(&records, map->slots);

	uint64_t body_bytes = map->slots * records.cell_bytes + records.overflow_bytes;
	size_t header_end = out->size - value_start + DM_RECORDS_HEADER_BYTES;
	size_t padding = body_bytes < ALIGN_FROM_BYTES ? 0 : (ALIGNMENT - header_end % ALIGNMENT) % ALIGNMENT;

	dm_check_value_size(list->env, out->size + body_bytes);

	uint32_t *owners = find_owners(list, map);
	uint8_t *section = dm_buffer_extend(list->env, out, DM_RECORDS_HEADER_BYTES + padding + body_bytes);

	dm_store32(section + DM_RECORDS_AT_CELL_BYTES, records.cell_bytes);
	dm_store32(section + DM_RECORDS_AT_KEY_BYTES, records.key_bytes);
	section[DM_RECORDS_AT_HAS_LENGTHS] = records.length_bytes > 0;
	section[DM_RECORDS_AT_PADDING] = (uint8_t) padding;
	write_cells(&records, owners, (size_t) map->slots, section + DM_RECORDS_HEADER_BYTES + padding);
	dm_free(list->env, owners);
}
