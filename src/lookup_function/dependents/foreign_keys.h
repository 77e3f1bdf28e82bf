/*
 * The foreign keys from and to the rows that a refresh changes.
 */
#ifndef DETMPHF_FUNCTION_FOREIGN_KEYS_H
#define DETMPHF_FUNCTION_FOREIGN_KEYS_H

#include "executor/tuptable.h"
#include "utils/relcache.h"

/* The checks that are due once all tables are recomputed. */
typedef struct KeyChecks KeyChecks;

/* All that is noted later is kept in the current memory context. */
extern KeyChecks *foreign_keys_begin(void);

/* Call it before the first foreign_keys_note_update on each table. */
extern void foreign_keys_watch_table(KeyChecks *checks, Relation table);

/* Both rows are in the table that was last watched. */
extern void foreign_keys_note_update(KeyChecks *checks, Relation table, TupleTableSlot *old_row,
									 TupleTableSlot *new_row);

/* Fails if the updates have left a row without the row that it refers to.  Runs no referential action. */
extern void foreign_keys_check(const KeyChecks *checks);

#endif
