/*
 * Opens and checks a value.
 */
#include "core/value/value.h"

#include <inttypes.h>

static uint64_t
checksum_of(dm_bytes bytes)
{
	return dm_xxh3(bytes.data + DM_AT_SIZE, bytes.size - DM_AT_SIZE, dm_load64(bytes.data));
}

void
dm_value_seal(uint8_t *data, size_t size)
{
	if (size >= DM_HEADER_BYTES)
		dm_store64(data + DM_AT_CHECKSUM, checksum_of((dm_bytes){data, size}));
}

static _Noreturn void
fail_truncated(dm_env *env, size_t size, size_t needed)
{
	dm_fail(env, DM_ERROR_TRUNCATED, "detmphf value is truncated", NULL,
			"It has %zu bytes and needs at least %zu.", size, needed);
}

/* Tells apart bytes that are foreign, too new, cut short and damaged. */
static void
check_envelope(dm_env *env, dm_bytes bytes, bool checksum)
{
	if (bytes.size == 0 ||
		memcmp(bytes.data, DM_MAGIC, bytes.size < DM_AT_FORMAT ? bytes.size : DM_AT_FORMAT) != 0)
		dm_fail(env, DM_ERROR_FOREIGN, "bytea is not a detmphf value",
				"Pass the result of a builder such as detmphf_build or detmphf_dict_agg.",
				"It does not start with \"%s\".", DM_MAGIC);
	if (bytes.size > DM_AT_FORMAT && bytes.data[DM_AT_FORMAT] > DM_FORMAT)
		dm_fail(env, DM_ERROR_NEWER, "detmphf value has a newer format than this release reads",
				"Install a newer release of detmphf.",
				"It has format %d, and this release reads formats up to %d.", bytes.data[DM_AT_FORMAT],
				DM_FORMAT);
	if (bytes.size < DM_HEADER_BYTES)
		fail_truncated(env, bytes.size, DM_HEADER_BYTES);

	uint32_t size = dm_load32(bytes.data + DM_AT_SIZE);

	if (bytes.size < size)
		fail_truncated(env, bytes.size, size);
	if (bytes.size > size)
		dm_fail_damaged(env, "It has %zu bytes, but its header says %" PRIu32 ".", bytes.size, size);
	if (checksum && dm_load64(bytes.data + DM_AT_CHECKSUM) != checksum_of(bytes))
		dm_fail_damaged(env, "Its checksum does not match its contents.");
}

/*
 * Sets the kind, the signature, the layout and the number of keys, or fails as
 * damaged.  The bytes must hold a whole header.
 */
static void
read_header(dm_value *value)
{
	const uint8_t *header = value->bytes.data;
	uint8_t kind = header[DM_AT_KIND];
	uint8_t method = header[DM_AT_SIGNATURE];
	uint32_t keys = dm_load32(header + DM_AT_KEYS);
	const dm_layout *layout = dm_layout_by_id(header[DM_AT_LAYOUT]);

	if (header[DM_AT_FORMAT] != DM_FORMAT || kind < DM_KIND_FUNCTION || kind > DM_KIND_SPREAD ||
		method > DM_SIGNATURE_POLYNOMIAL || layout == NULL ||
		(kind == DM_KIND_SPREAD) != (layout->id == DM_LAYOUT_SPREAD) ||
		(layout->chain != NULL && !dm_kind_has_records((dm_kind) kind)))
		dm_fail_damaged(
			value->env,
			"Its header has format %d, kind %d, layout %d and signature %d, which do not go together.",
			header[DM_AT_FORMAT], kind, header[DM_AT_LAYOUT], method);
	if (keys > DM_MAX_KEYS)
		dm_fail_damaged(value->env, "Its header claims %" PRIu32 " keys.", keys);

	value->kind = (dm_kind) kind;
	value->signature =
		(dm_signature){(dm_signature_method) method, dm_load64(header + DM_AT_SIGNATURE_PARAMETER)};
	value->short_key_limit = dm_short_key_limit(value->signature);
	value->map = (dm_slot_map){.layout = layout, .keys = keys};
}

void
dm_value_open(dm_env *env, dm_value *value, dm_bytes bytes, bool checksum)
{
	*value = (dm_value){.env = env, .bytes = bytes};
	check_envelope(env, bytes, checksum);
	read_header(value);

	dm_bytes rest = {bytes.data + DM_HEADER_BYTES, bytes.size - DM_HEADER_BYTES};
	dm_bytes section;

	if (!dm_take_bytes(&rest, dm_load16(bytes.data + DM_AT_KEY_TYPE_SIZE), &value->key_type) ||
		!dm_take_bytes(&rest, dm_load16(bytes.data + DM_AT_PAYLOAD_TYPE_SIZE), &value->payload_type) ||
		!dm_take_bytes(&rest, dm_load32(bytes.data + DM_AT_SECTION_SIZE), &section) ||
		rest.size < DM_TRAILER_BYTES)
		dm_fail_damaged(env, "Its sections are longer than the value.");
	rest.size -= DM_TRAILER_BYTES;

	bool is_empty = value->map.keys == 0 && value->kind != DM_KIND_SPREAD;
	bool has_records = !is_empty && dm_kind_has_records(value->kind);

	if ((is_empty && section.size > 0) || (!has_records && rest.size > 0))
		dm_fail_damaged(env, "It has bytes that belong to no section.");
	if (is_empty)
		return;

	value->map.layout->open(env, &value->map, section);
	if (value->map.layout == &dm_layout_compact)
		value->compact = value->map.state;
	if (value->map.layout == &dm_layout_tight)
		value->tight = value->map.state;
	if (has_records)
		dm_records_open(env, &value->records, rest, value->map.slots,
						value->signature.method != DM_SIGNATURE_NONE, value->kind == DM_KIND_DICTIONARY);
}

void
dm_value_close(dm_value *value)
{
	dm_free(value->env, value->map.state);
	value->map.state = NULL;
}

void
dm_value_verify(const dm_value *value)
{
	const dm_slot_map *map = &value->map;
	uint64_t found = 0;

	check_envelope(value->env, value->bytes, true);
	if (dm_load64(value->bytes.data + value->bytes.size - DM_TRAILER_BYTES) != 0)
		dm_fail_damaged(value->env, "It does not end in zeros.");
	if (map->slots > 0 && map->layout->verify != NULL)
		map->layout->verify(value->env, map);
	if (!dm_kind_has_records(value->kind))
		return;
	for (uint64_t slot = 0; slot < map->slots; slot++)
	{
		dm_key key;
		dm_bytes stored;

		found += dm_value_record(value, slot, &key, &stored);
		dm_poll(value->env);
	}
	if (found != map->keys)
		dm_fail_damaged(value->env, "It claims %" PRIu32 " keys, but %" PRIu64 " can be found.", map->keys,
						found);
}
