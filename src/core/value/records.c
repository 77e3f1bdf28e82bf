/*
 * Opens the records of a set or dictionary.
 */
#include "core/value/records.h"

#include <inttypes.h>

void
dm_records_damaged(dm_env *env, uint64_t slot)
{
	dm_fail_damaged(env, "The record in slot %" PRIu64 " runs past its bounds.", slot);
}

void
dm_records_open(dm_env *env, dm_records *records, dm_bytes section, uint64_t slots, bool long_keys,
				bool has_payloads)
{
	dm_bytes header;
	dm_bytes padding;
	dm_bytes cells;

	if (!dm_take_bytes(&section, DM_RECORDS_HEADER_BYTES, &header) ||
		!dm_take_bytes(&section, header.data[DM_RECORDS_AT_PADDING], &padding))
		dm_fail_damaged(env, "Its records have no header.");

	uint32_t cell_bytes = dm_load32(header.data + DM_RECORDS_AT_CELL_BYTES);
	uint32_t key_bytes = dm_load32(header.data + DM_RECORDS_AT_KEY_BYTES);
	uint8_t has_lengths = header.data[DM_RECORDS_AT_HAS_LENGTHS];

	if (has_lengths > 1 || cell_bytes < (has_lengths ? DM_CELL_MIN_BYTES : 1) ||
		(!has_lengths && key_bytes > cell_bytes) || (!long_keys && (key_bytes < 1 || key_bytes > 8)))
		dm_fail_damaged(env, "Its records claim cells of %" PRIu32 " bytes with keys of %" PRIu32 " bytes.",
						cell_bytes, key_bytes);
	if (slots > section.size / cell_bytes || !dm_take_bytes(&section, (size_t) slots * cell_bytes, &cells))
		dm_fail_damaged(env, "Its records have no room for %" PRIu64 " cells of %" PRIu32 " bytes.", slots,
						cell_bytes);

	*records = (dm_records){
		.cells = cells.data,
		.cell_bytes = cell_bytes,
		.key_bytes = key_bytes,
		.word_mask = long_keys ? 0 : UINT64_MAX >> (64 - 8 * key_bytes),
		.length_bytes = has_lengths ? 1U + has_payloads : 0,
		.overflow = section,
	};
}
