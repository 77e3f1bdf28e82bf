/*
 * Finds keys in an opened value, whatever its kind and layout.
 */
#include "core/value/value.h"

/* Long enough that starting and ending a layout's pipeline costs little. */
#define BATCH 1024
#define PREFETCH_AHEAD 24

int64_t
dm_value_find_in_any_layout(const dm_value *value, uint64_t word, dm_bytes bytes, dm_bytes *payload)
{
	const dm_key key = {word, bytes};
	const dm_slot_map *map = &value->map;

	if (map->slots == 0)
		return -1;

	uint64_t first;
	uint64_t length = 1;

	word = dm_word_of(value->signature, key);
	if (map->layout->chain != NULL)
		length = map->layout->chain(map, word, &first);
	else
		first = map->layout->slot(map, word);
	if (!dm_kind_has_records(value->kind))
		return (int64_t) first;
	for (uint64_t i = 0; i < length; i++)
	{
		if (dm_value_holds(value, first + i, key, payload))
			return (int64_t) (first + i);
		dm_poll_at(value->env, i);
	}
	return -1;
}

DM_INLINE dm_key
key_at(const dm_value *value, dm_keys keys, size_t at)
{
	return value->signature.method == DM_SIGNATURE_NONE ? (dm_key){.word = keys.words[at]}
														: (dm_key){.bytes = keys.bytes[at]};
}

/* Sets results[i] to the slot of key from + i, or to -1 if the value has records and lacks that key. */
static void
find_batch(const dm_value *value, dm_keys keys, size_t from, size_t count, int64_t *results)
{
	uint64_t *slots = (uint64_t *) results;
	dm_bytes payload;

	if (value->signature.method == DM_SIGNATURE_NONE)
		dm_slot_map_many(&value->map, keys.words + from, count, slots);
	else
	{
		dm_sign_many(value->signature, value->env->cpu, keys.bytes + from, count, slots);
		dm_slot_map_many(&value->map, slots, count, slots);
	}
	if (!dm_kind_has_records(value->kind))
		return;
	for (size_t i = 0, asked = 0; i < count; i++)
	{
		for (; asked < count && asked <= i + PREFETCH_AHEAD; asked++)
			__builtin_prefetch(dm_records_cell(&value->records, slots[asked]));
		if (!dm_value_holds(value, slots[i], key_at(value, keys, from + i), &payload))
			results[i] = -1;
	}
}

void
dm_value_find_many(const dm_value *value, dm_keys keys, size_t count, int64_t *slots)
{
	dm_bytes payload;

	if (value->map.slots == 0 || value->map.layout->chain != NULL)
		for (size_t i = 0; i < count; i++)
		{
			slots[i] = dm_value_find(value, key_at(value, keys, i), &payload);
			dm_poll(value->env);
		}
	else
		for (size_t from = 0; from < count; from += BATCH)
		{
			find_batch(value, keys, from, count - from < BATCH ? count - from : BATCH, slots + from);
			dm_poll(value->env);
		}
}

/* An empty slot holds a copy of another's record, whose key does not lead here. */
bool
dm_value_record(const dm_value *value, uint64_t slot, dm_key *key, dm_bytes *payload)
{
	dm_bytes again;

	dm_records_read(value->env, &value->records, slot, &key->bytes, payload);
	key->word = dm_records_word(&value->records, key->bytes);
	return dm_value_find(value, *key, &again) == (int64_t) slot;
}
