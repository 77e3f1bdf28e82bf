/*
 * Sealing, before the commit, an index that the transaction has made and filled.
 */
#ifndef DETMPHF_INDEX_RELOAD_H
#define DETMPHF_INDEX_RELOAD_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

extern void reload_init(void);

/* To be called by each statement that inserts into an index. */
extern void reload_note_insert(Relation index);

/*
 * For a deleted row that reaches a build: is this the build at the commit, and
 * will no one ever see the row?
 */
extern bool reload_can_leave_out(Relation index, ItemPointer tid);

#endif
