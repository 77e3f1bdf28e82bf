/*
 * Predicate locks, by which serializable transactions find their conflicts.
 *
 * A reader locks a word before it reads the word's pages, and a writer looks for
 * locks after it has stored its entry.  So either the writer meets the lock, or
 * the reader meets the entry, and learns of the conflict from the table.
 *
 * All of these do nothing outside a serializable transaction.
 */
#ifndef DETMPHF_INDEX_PREDICATE_H
#define DETMPHF_INDEX_PREDICATE_H

#include "utils/relcache.h"
#include "utils/snapshot.h"

/* To be called before the word is looked up, whether or not it will be found. */
extern void index_lock_word(Relation index, uint64 word, Snapshot snapshot);

/* To be called before a pass over all entries. */
extern void index_lock_all_words(Relation index, Snapshot snapshot);

/* To be called once lookups can find the word's new entry.  May raise a serialization failure. */
extern void index_check_word_locks(Relation index, uint64 word);

#endif
