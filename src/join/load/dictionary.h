/*
 * A loaded inner side: its records, and a perfect hash function from a word to
 * the list of those that have it.
 */
#ifndef DETMPHF_JOIN_DICTIONARY_H
#define DETMPHF_JOIN_DICTIONARY_H

#include "core/layout/layout.h"
#include "join/rows/batch.h"
#include "join/rows/records.h"

/* The most that building takes for each record, which is more than it leaves allocated. */
#define DICTIONARY_BYTES_PER_RECORD 18

typedef struct Dictionary
{
	Records records;
	dm_slot_map function;
	RecordNumber *lists; /* for each slot, or NULL without any record */
} Dictionary;

/* Once all records have been added.  It allocates in their context. */
extern void dictionary_build(Dictionary *dictionary);

/*
 * Gives each row its match, or sets first_record if it may have several.  With
 * first_suffices, any one match will do.
 */
extern void dictionary_look_up(const Dictionary *dictionary, Batch *batch, bool first_suffices);

#endif
