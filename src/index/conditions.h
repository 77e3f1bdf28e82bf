/*
 * A scan's keys: which words to look up, and which rows qualify.
 */
#ifndef DETMPHF_INDEX_CONDITIONS_H
#define DETMPHF_INDEX_CONDITIONS_H

#include "access/skey.h"

#include "index/form.h"

/* column = value, or column = ANY (values). */
typedef struct Condition
{
	int column;
	Oid argument_type;
	const KeyType *type; /* of the argument, which may differ from the column's */
	const dm_key *keys;	 /* sorted and distinct, each with its column_word */
	uint32 count;
	uint32 next;
	const dm_key *sought; /* if not NULL, the one key that a row must have for now */
	dm_key only;
} Condition;

typedef struct Conditions
{
	int count;
	Condition *items;
	bool exhausted;
	/* For each key column, the condition with the fewest values. */
	Condition *narrowest[INDEX_MAX_KEYS];
} Conditions;

/* The count of words when some key column has no condition. */
#define ALL_WORDS UINT64_MAX

extern void conditions_init(Conditions *conditions, int count);
extern void conditions_free(Conditions *conditions);

/*
 * Takes new scan keys, and returns how many words a matching row can have.  The
 * conditions point into the keys' arguments and the current memory context.
 */
extern uint64 conditions_set(Conditions *conditions, const IndexForm *form, Relation index, ScanKey keys);

/*
 * Unless the count was 0 or ALL_WORDS, takes each combination of keys in turn
 * and gives its word.  The conditions then hold only for rows with that
 * combination, so a row qualifies once however many words lead to it.  After
 * returning false it starts again.
 */
extern bool conditions_next_word(Conditions *conditions, const IndexForm *form, uint64 *word);

/* May palloc. */
extern bool conditions_hold(const Conditions *conditions, const IndexForm *form, const Datum *values,
							const bool *nulls);

#endif
