/*
 * Cuts a sorted run of entries into full sealed pages.
 */
#ifndef DETMPHF_INDEX_CUTTER_H
#define DETMPHF_INDEX_CUTTER_H

#include "index/page/page.h"

typedef struct Cutter Cutter;

/*
 * Takes a finished page, but for PostgreSQL's header and the checksum.  Pages
 * come in order, and there is at least one.
 */
typedef void (*CutterOutput)(void *context, const uint8_t *page, uint64_t bound);

/* The narrowest format that holds these numbers. */
extern LocatorFormat locator_format_for(uint32_t max_block, uint16_t max_offset);

extern Cutter *cutter_create(dm_env *env, LocatorFormat locator, CutterOutput output, void *context);
/* In order of word, then payload, then TID. */
extern void cutter_add(Cutter *cutter, uint64_t word, const Entry *entry);
/* Writes the last page, whose bound is the largest word, even if it has no entry. */
extern void cutter_finish(Cutter *cutter);

#endif
