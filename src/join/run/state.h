/*
 * The state of a running join.
 *
 * A lookup in a large index waits for memory and pins a page, and both cost more
 * than the rest of it.  So the node works on a batch of outer rows at a time:
 *
 *	batch.c		reads outer rows, computes their words, and keeps the columns that are wanted.
 *	probe.c		sorts the rows by sealed page, and page_probe.c looks up all rows of a page under one
 *				pin, with their memory reads overlapping.  Matches are copied into the rows.
 *	table.c		asks the table about the matches that the index cannot vouch for, in block order.
 *	emit.c		returns the rows in their first order, and applies the remaining conditions.
 *
 * The middle two steps are shortcuts.  Whatever they leave, emit.c does for one
 * row at a time as an index scan would: pending pages, keys with very many
 * entries, matches for which the batch had no room, and all of the first few
 * rows, for which it is not worth setting anything up.
 */
#ifndef DETMPHF_JOIN_STATE_H
#define DETMPHF_JOIN_STATE_H

#include "nodes/execnodes.h"

#include "index/amcache.h"
#include "index/walk.h"
#include "join/join.h"
#include "join/run/row.h"
#include "join/run/visibility.h"

/* Where an integer lies in an entry of fixed layout. */
typedef struct FixedField
{
	uint32 at;
	uint32 unused_bits; /* of 64 */
} FixedField;

static inline int64
sign_extend(uint64 bits, uint32 unused_bits)
{
	return (int64) (bits << unused_bits) >> unused_bits;
}

/* A column that travels in the rows.  Its place in the list is that of its cell. */
typedef struct Column
{
	int32 in_scan;	 /* positions count from 0 */
	int32 in_source; /* in the outer row or in the table */
	int32 in_index;	 /* of an inner column, or -1 */
	int16 length;
	bool by_value;
	FixedField fixed;
} Column;

typedef struct Key
{
	ExprState *expression; /* or NULL, for the outer column at in_outer */
	int32 in_outer;
	const KeyType *given;
	const KeyType *stored;
	bool is_long;
	bool by_value;	  /* the stored one */
	bool is_verbatim; /* the stored bytes are the key's bytes */
} Key;

typedef struct Batch
{
	void *allocation;
	Size size;
	RowPlace *order;
	char *memory; /* rows from the front, and all that they point to from the back */
	Space space;
	uint32 limit;
	uint32 count;
	uint32 candidates; /* not 0 if some match is one */
	bool is_last;

	/* An outer value that does not fit goes here, and ends the batch. */
	MemoryContext overflow;
	Size overflow_bytes;

	/* What a row is expected to point to, judging by the batch before. */
	Size outer_bytes;
	Size inner_bytes;
	bool ran_out; /* of room for matches */
} Batch;

/* What the shortcuts set up.  It depends on the snapshot alone, and so outlasts a rescan. */
typedef struct Shortcuts
{
	bool ready;
	BlockNumber table_blocks;
	BlockNumber pending_pages;
	Visibility visibility;

	/* For sorting a batch by page or by block. */
	uint32 *counts;
	uint32 count_room;

	/* The first sealed page for each value of a word's top bits, or NULL. */
	uint32 *first_pages;
	uint32 first_page_shift;

	/* A Bloom filter of the words on pending pages, or NULL. */
	uint64 *pending_words;
	uint64 pending_mask;
	uint64 pending_searches;
} Shortcuts;

/* The row whose matches are being gone through one by one. */
typedef struct Current
{
	Row *row;
	Row *next_match;
	uint32 next_item;  /* of the walk */
	uint32 dead_items; /* moved to the front of the walk's items, to be killed */
	bool walking;
	bool matched;
} Current;

typedef struct Counters
{
	uint64 probes;
	uint64 fetches;
	uint64 peak_memory;
} Counters;

typedef struct JoinNode
{
	CustomScanState node;
	JoinPlan plan;
	PlanState *outer;
	MemoryContext context;
	Size memory_limit;

	/* The layout of a row. */
	Column *columns; /* the outer ones first */
	int32 outer_count;
	int32 column_count;
	int32 outer_attributes; /* how many must be extracted from an outer row */
	int32 table_attributes;
	uint32 cells_at;
	uint32 row_size;
	Key *keys;
	int32 key_count;
	bool word_is_key; /* one short key, which its word determines, so it needs no cell */
	/* If that key is an outer column whose word is its value as an integer: its unused bits.  Otherwise -1.
	 */
	int32 integer_key_bits;

	int32 *result_cells; /* for each column of the result, or NULL if some have to be computed */
	int32 result_count;

	/* The inner side. */
	Relation table;
	Relation index;
	Meta meta;
	int16 lengths[INDEX_MAX_KEYS];
	bool covered;		 /* the entries hold every inner column */
	bool first_suffices; /* any visible entry with the key settles a row */
	/* Of entries with an integer key and columns that are all passed by value and not null, or UINT32_MAX. */
	uint32 fixed_payload_size;
	FixedField fixed_key;

	Walk walk;
	char *scratch;	   /* for the columns of one entry */
	char *key_scratch; /* for one stored key */
	struct IndexFetchTableData *fetch;
	TupleTableSlot *table_slot;
	Buffer map_buffer;

	ExprState *inner_test; /* without stored keys, it also tests the key */
	ExprState *join_test;
	bool has_expressions; /* conditions, or results to compute */
	bool emits[2];		  /* whether a row gives a result, by whether it matched */

	Batch batch;
	Shortcuts shortcuts;
	char *next_row;
	char *end_row;
	Current current;

	Counters counters;
	struct SharedCounters *shared;
} JoinNode;

static inline Datum *
row_cells(const JoinNode *join, const Row *row)
{
	return (Datum *) ((char *) row + join->cells_at);
}

/* Each is a word, or the address of a 32-bit length and that many bytes. */
static inline uint64 *
row_keys(const JoinNode *join, const Row *row)
{
	return (uint64 *) ((char *) row + join->cells_at + MAXALIGN(join->column_count * sizeof(Datum)));
}

static inline Row *
row_at(const Batch *batch, RowPlace place)
{
	return (Row *) (batch->memory + (Size) place * MAXIMUM_ALIGNOF);
}

static inline RowPlace
row_place(const Batch *batch, const void *row)
{
	return (RowPlace) ((Size) ((const char *) row - batch->memory) / MAXIMUM_ALIGNOF);
}

static inline Row *
row_next_match(const Batch *batch, const Row *row)
{
	return row->more == 0 ? NULL : row_at(batch, row->more);
}

#endif
