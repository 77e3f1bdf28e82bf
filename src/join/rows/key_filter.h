/*
 * A key filter: a Bloom filter of the keys that a loaded join can match.
 *
 * It passes every such key and a few others, and the join stays exact.  So whoever
 * tests it may pass any row untested: before it is ready, while it removes
 * little, or because the row's key is compressed or in a TOAST table.
 */
#ifndef DETMPHF_JOIN_KEY_FILTER_H
#define DETMPHF_JOIN_KEY_FILTER_H

#include "nodes/execnodes.h"

#include "index/form.h"

typedef struct KeyFilter
{
	/* The keys in it, as the outer side has them. */
	int32 key_count;
	const KeyType *types[INDEX_MAX_KEYS];
	int16 lengths[INDEX_MAX_KEYS];

	/* A word sets two bits of one element, so that a test reads memory once. */
	uint64 *elements;
	uint32 shift;
	bool ready; /* it has the keys of all inner rows */

	/* Of the rows that were tested lately. */
	uint32 tested;
	uint32 passed;
	uint32 resting; /* for how many more rows it is not tested */

	uint64 removed;
} KeyFilter;

/* The join that owns a filter passes its address down before it starts its outer child. */
static inline void
key_filter_publish(KeyFilter *filter, EState *estate, int32 parameter)
{
	estate->es_param_exec_vals[parameter].value = PointerGetDatum(filter);
}

static inline KeyFilter *
key_filter_receive(const EState *estate, int32 parameter)
{
	KeyFilter *filter = (KeyFilter *) DatumGetPointer(estate->es_param_exec_vals[parameter].value);

	Assert(filter != NULL);
	return filter;
}

/* Allocates empty elements for this many words, within the memory. */
extern void key_filter_start(KeyFilter *filter, double words, Size memory, MemoryContext context);

/* To be called before the elements are freed. */
static inline void
key_filter_withdraw(KeyFilter *filter)
{
	filter->ready = false;
	filter->elements = NULL;
}

static inline uint64
key_filter_bits(uint64 word)
{
	return UINT64_C(1) << (word % 64) | UINT64_C(1) << (word / 64 % 64);
}

static inline void
key_filter_add(KeyFilter *filter, uint64 word)
{
	filter->elements[word >> filter->shift] |= key_filter_bits(word);
}

static inline bool
key_filter_has(const uint64 *elements, uint32 shift, uint64 word)
{
	return (~elements[word >> shift] & key_filter_bits(word)) == 0;
}

/* For a row's columns, one for each key.  May palloc. */
extern bool key_filter_passes(const KeyFilter *filter, const Datum *values, const bool *nulls);

/* Whether to test the next so many rows.  If so, key_filter_count must follow. */
static inline bool
key_filter_is_due(KeyFilter *filter, uint32 rows)
{
	if (filter->resting == 0)
		return filter->ready;
	filter->resting -= Min(filter->resting, rows);
	return false;
}

extern void key_filter_count(KeyFilter *filter, uint32 tested, uint32 passed);

#endif
