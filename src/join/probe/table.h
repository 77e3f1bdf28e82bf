/*
 * One inner table, or one partition of it, with its index.
 */
#ifndef DETMPHF_JOIN_TABLE_H
#define DETMPHF_JOIN_TABLE_H

#include "nodes/execnodes.h"

#include "index/amcache.h"
#include "index/walk.h"
#include "join/probe/hints.h"
#include "join/probe/visibility.h"
#include "join/rows/keys.h"

/* Where the inner columns of a match come from. */
typedef enum Reach
{
	REACH_COPY,	  /* straight from the entry, since there is nothing to test or compute */
	REACH_DECODE, /* the entry has all that the table's conditions and columns use */
	REACH_FETCH	  /* from the table's row */
} Reach;

/* Where an integer lies in an entry of fixed layout. */
typedef struct FixedField
{
	uint32 at;
	uint32 unused_bits; /* of 64 */
} FixedField;

/* How the table gives one inner column.  Positions count from 0. */
typedef struct ColumnSource
{
	ExprState *expression; /* or NULL, for a plain column */
	int32 in_table;
	int32 in_index;
	FixedField fixed;
} ColumnSource;

typedef struct StoredKey
{
	const KeyType *type;
	bool by_value;
	bool is_verbatim; /* the stored bytes are the key's bytes */
} StoredKey;

typedef struct InnerTable
{
	Plan *plan; /* a Seq Scan, for its conditions and its target list */
	Relation table;
	Relation index;
	Meta meta;

	/* The rest is set by table_prepare. */
	Reach reach;
	PlanState *tester;	/* that scan, started, or NULL if it has nothing to test or compute */
	List *stale_hashes; /* its hashed subplans that have not run since their parameters changed */
	ColumnSource *sources;
	int32 attributes; /* how many must be extracted from a row */
	StoredKey *keys;
	int16 lengths[INDEX_MAX_KEYS];

	/* Of entries with an integer key and columns that are all passed by value and not null, or UINT32_MAX. */
	uint32 fixed_payload_size;
	FixedField fixed_key;

	Walk walk;
	struct IndexFetchTableData *fetch;
	TupleTableSlot *fetched;
	TupleTableSlot *decoded;
	BlockNumber last_block;
	Buffer map_buffer;

	/* For batches. */
	BlockNumber blocks;
	BlockNumber pending_pages; /* besides the root */
	bool only_pending;		   /* no sealed entry is alive */
	Visibility visibility;
	PageHints table_hints;
	PageHints pending_hints;
	Buffer pinned_ahead; /* a heap's page with the row that is being settled, or InvalidBuffer */
	HeapTupleData pinned_row;
	uint32 *first_pages; /* the first sealed page for each value of a word's top bits, or NULL */
	uint32 first_page_shift;
} InnerTable;

extern void table_open_for_join(InnerTable *table, Plan *plan, Oid index, EState *estate);
extern void table_prepare(InnerTable *table, const Shape *shape, EState *estate);

/* Makes the tester's subplans forget what they computed from the parameters. */
extern void table_parameters_changed(InnerTable *table);

/* While there are stale hashes, these go around each use of the tester's expressions. */
extern void table_flag_stale_hashes(InnerTable *table);
extern void table_unflag_stale_hashes(InnerTable *table);

/* Lets go of the last row that was fetched, and of its page. */
extern void table_drop_pin(InnerTable *table);

extern void table_close_for_join(InnerTable *table);

/* The status of a match whose row is known to be visible. */
static inline MatchStatus
table_vouched_status(const InnerTable *table)
{
	Assert(table->reach != REACH_FETCH);
	return table->reach == REACH_COPY ? MATCH_READY : MATCH_UNTESTED;
}

#endif
