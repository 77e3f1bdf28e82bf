/*
 * The memo has the matches of keys whose entries are mostly of no use: old versions,
 * or rows that the table's conditions reject.  Without it, each outer row with such a
 * key would go through all of them again.  It is emptied whenever it is full.
 */
#ifndef DETMPHF_JOIN_MEMO_H
#define DETMPHF_JOIN_MEMO_H

#include "join/rows/records.h"

typedef enum Recall
{
	RECALL_NOTHING,
	RECALL_WASTEFUL, /* a search for the word went through many entries in vain */
	RECALL_MATCHES,
	RECALL_TOO_MANY /* its matches do not fit */
} Recall;

typedef struct Memo
{
	const Shape *shape;
	MemoryContext parent;
	Size limit;

	MemoryContext context; /* NULL while the memo is empty */
	struct memo_words_hash *words;
	Records records;

	/* Of the list that is being written, which starts with a record that only holds the keys. */
	RecordNumber first;
	RecordNumber last;
} Memo;

extern void memo_init(Memo *memo, const Shape *shape, MemoryContext parent, Size limit);
extern void memo_release(Memo *memo);

/* With RECALL_MATCHES, it sets the list of the row's matches in memo->records. */
extern Recall memo_recall(const Memo *memo, const Row *row, RecordNumber *matches);

extern void memo_note_waste(Memo *memo, uint64 word);

/*
 * These write the list of a row's matches, each of which is taken from the row.  If one
 * returns false there was no room, and the list is given up.  They may palloc.
 */
extern bool memo_start_list(Memo *memo, Row *row);
extern bool memo_add_match(Memo *memo, const Row *row);
extern RecordNumber memo_finish_list(Memo *memo, const Row *row);

#endif
