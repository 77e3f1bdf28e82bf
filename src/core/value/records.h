/*
 * The keys and payloads of a set or dictionary: one cell for each slot, all of
 * one size, so that a slot leads straight to its record.
 *
 * If all keys have one length and all payloads another, a cell is just the two.
 * Otherwise it starts with their lengths, and the few records that are too
 * long for a cell are items in an overflow area.
 */
#ifndef DM_RECORDS_H
#define DM_RECORDS_H

#include "core/keys/key_list.h"
#include "core/layout/layout.h"

/* The section is this header, padding, the cells, and then the overflow area. */
enum
{
	DM_RECORDS_AT_CELL_BYTES = 0,  /* u32 */
	DM_RECORDS_AT_KEY_BYTES = 4,   /* u32 */
	DM_RECORDS_AT_HAS_LENGTHS = 8, /* u8 */
	DM_RECORDS_AT_PADDING = 9,	   /* u8: how many bytes of it */
	DM_RECORDS_HEADER_BYTES = 10
};

/* A cell with lengths. */
enum
{
	DM_CELL_AT_KEY_SIZE = 0,	 /* u8 */
	DM_CELL_AT_PAYLOAD_SIZE = 1, /* u8, in a dictionary */
	DM_CELL_AT_OVERFLOW = 1		 /* u32, in place of all else if the record overflows */
};

#define DM_CELL_OVERFLOWS 255 /* as a key's length: a u32 offset follows */
#define DM_CELL_NULL 255	  /* as a payload's length */
#define DM_CELL_MIN_BYTES 5

typedef struct dm_records
{
	const uint8_t *cells;
	size_t cell_bytes;
	size_t key_bytes;	   /* of a word, or of any key in cells without lengths */
	uint64_t word_mask;	   /* the low key_bytes */
	uint32_t length_bytes; /* 0, or 1 in a set, or 2 in a dictionary */
	dm_bytes overflow;
} dm_records;

/*
 * Appends the section for a key list without repeats.  The map's bytes may lie
 * in out: they are not read once that grows.  Alignment is from value_start.
 */
extern void dm_records_build(const dm_key_list *list, const dm_slot_map *map, dm_buffer *out,
							 size_t value_start);

/* In constant time, or fails as damaged.  Eight readable bytes must follow. */
extern void dm_records_open(dm_env *env, dm_records *records, dm_bytes section, uint64_t slots,
							bool long_keys, bool has_payloads);

extern _Noreturn void dm_records_damaged(dm_env *env, uint64_t slot);

DM_INLINE const uint8_t *
dm_records_cell(const dm_records *records, uint64_t slot)
{
	return records->cells + (size_t) slot * records->cell_bytes;
}

/* A key that is a word comes back as bytes, which dm_records_word turns into the word. */
DM_INLINE void
dm_records_read(dm_env *env, const dm_records *records, uint64_t slot, dm_bytes *key, dm_bytes *payload)
{
	const uint8_t *cell = dm_records_cell(records, slot);

	/* A cell can straddle two cache lines, and the second should not wait for the first. */
	__builtin_prefetch(cell + records->cell_bytes - 1);
	if (records->length_bytes == 0)
	{
		*key = (dm_bytes){cell, records->key_bytes};
		*payload = (dm_bytes){cell + records->key_bytes, records->cell_bytes - records->key_bytes};
	}
	else if (dm_likely(cell[DM_CELL_AT_KEY_SIZE] != DM_CELL_OVERFLOWS))
	{
		size_t key_size = cell[DM_CELL_AT_KEY_SIZE];
		size_t payload_size = records->length_bytes == 2 ? cell[DM_CELL_AT_PAYLOAD_SIZE] : DM_CELL_NULL;
		bool is_null = payload_size == DM_CELL_NULL;

		if (dm_unlikely(records->length_bytes + key_size + (is_null ? 0 : payload_size) >
						records->cell_bytes))
			dm_records_damaged(env, slot);
		*key = (dm_bytes){cell + records->length_bytes, key_size};
		*payload = is_null ? DM_NULL_PAYLOAD : (dm_bytes){key->data + key_size, payload_size};
	}
	else
	{
		dm_bytes rest = records->overflow;
		dm_bytes earlier;

		if (!dm_take_bytes(&rest, dm_load32(cell + DM_CELL_AT_OVERFLOW), &earlier) ||
			!dm_item_take(&rest, key, payload))
			dm_records_damaged(env, slot);
	}
}

DM_INLINE uint64_t
dm_records_word(const dm_records *records, dm_bytes key)
{
	return dm_load64(key.data) & records->word_mask;
}

#endif
