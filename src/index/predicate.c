/*
 * To PostgreSQL, the page of a predicate lock is only a number on which readers
 * and writers agree.  Ours is taken from the word and names no page of the file.
 * So a lock is as fine in an index that was built empty as in a large one, and
 * need not move when pending pages are added or freed.
 */
#include "postgres.h"

#include "storage/predicate.h"

#include "index/predicate.h"

/* The word's top 31 bits, which cannot be InvalidBlockNumber. */
static inline BlockNumber
lock_number(uint64 word)
{
	return (BlockNumber) (word >> 33);
}

void
index_lock_word(Relation index, uint64 word, Snapshot snapshot)
{
	PredicateLockPage(index, lock_number(word), snapshot);
}

void
index_lock_all_words(Relation index, Snapshot snapshot)
{
	PredicateLockRelation(index, snapshot);
}

void
index_check_word_locks(Relation index, uint64 word)
{
	CheckForSerializableConflictIn(index, NULL, lock_number(word));
}
