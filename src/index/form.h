/*
 * The columns of an index, and how a row of them becomes a word and a payload.
 */
#ifndef DETMPHF_INDEX_FORM_H
#define DETMPHF_INDEX_FORM_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

#include "core/keys/signature.h"
#include "index/page/page.h"
#include "pg/types/key_type.h"

typedef struct IndexForm
{
	bool store_keys;
	int key_columns;
	const KeyType *types[INDEX_MAX_KEYS];
} IndexForm;

/* A row on its way into the index.  The entry points into it. */
typedef struct PackedRow
{
	uint64 word;
	Entry entry;
	uint8 payload[MAX_PAYLOAD_BYTES];
} PackedRow;

/* These refuse key columns that the index cannot have. */
extern void form_check_types(Relation index);
extern void form_check_collations(Relation index);

/* Raises an error if a key column's type is not supported. */
extern void form_init(IndexForm *form, Relation index, bool store_keys);

/* For a row whose first column is not null.  This and what follows may palloc. */
extern uint64 form_word(const IndexForm *form, const Datum *values, const bool *nulls);

/* False for a null in the first column: no scan can ask for such a row. */
extern bool form_pack(const IndexForm *form, Relation index, ItemPointer tid, const Datum *values,
					  const bool *nulls, PackedRow *row);

/* Refuses a row that would be too long if the index stored keys. */
extern void form_check_size(const IndexForm *form, Relation index, ItemPointer tid, const Datum *values,
							const bool *nulls);

static inline bool
column_is_long(const KeyType *type)
{
	return type->to_local_word == NULL && (type->to_local_bytes != NULL || type->to_word == NULL);
}

/* Either the word or the bytes.  Two values are equal exactly when their keys are. */
static inline dm_key
column_key(const KeyType *type, Datum value)
{
	if (column_is_long(type))
		return (dm_key){0, (type->to_local_bytes ? type->to_local_bytes : type->to_bytes)(value)};
	return (dm_key){(type->to_local_word ? type->to_local_word : type->to_word)(value), {NULL, 0}};
}

static inline uint64
column_word(const KeyType *type, dm_key key)
{
	return column_is_long(type) ? dm_xxh3(key.bytes.data, key.bytes.size, 0) : key.word;
}

static inline void
entry_tid(const Entry *entry, ItemPointer tid)
{
	ItemPointerSet(tid, entry->block, entry->offset);
}

#endif
