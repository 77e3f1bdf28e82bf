/*
 * Sorts entries by word, then payload, then TID, within a memory budget.
 */
#ifndef DETMPHF_INDEX_SORTER_H
#define DETMPHF_INDEX_SORTER_H

#include "index/page/page.h"

typedef struct Sorter Sorter;

/*
 * It lives in the current memory context.  Give keyless for entries whose
 * payloads are check bytes.
 */
extern Sorter *sorter_create(int kilobytes, bool keyless);
/* Copies the entry and its payload. */
extern void sorter_add(Sorter *sorter, uint64 word, const Entry *entry);
/* Ends the adding, and lets sorter_next start. */
extern void sorter_sort(Sorter *sorter);
/* The payload is good until the next call. */
extern bool sorter_next(Sorter *sorter, uint64 *word, Entry *entry);
/* Empties it for another use, and closes its temporary files. */
extern void sorter_reset(Sorter *sorter);

#endif
