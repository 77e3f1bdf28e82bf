/*
 * Freeing empty pending pages, and getting a page for new entries.
 */
#ifndef DETMPHF_INDEX_RECYCLE_H
#define DETMPHF_INDEX_RECYCLE_H

#include "index/buffers.h"

/* Returns how many it freed.  The caller's lock on the table must keep any other VACUUM out. */
extern BlockNumber recycle_free_pages(Relation index, const Meta *meta, BufferAccessStrategy strategy);

/* A page to which no link leads, locked exclusively, and the count of frees that it must keep. */
extern Buffer recycle_take_page(Relation index, uint64 *frees);

#endif
