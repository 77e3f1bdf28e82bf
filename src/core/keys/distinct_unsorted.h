/*
 * Finding and dropping repeated keys without sorting them.
 */
#ifndef DM_DISTINCT_UNSORTED_H
#define DM_DISTINCT_UNSORTED_H

#include "core/keys/key_list.h"
#include "core/keys/slabs.h"

/* Whether a small sample of the words has a repeat, as it nearly always does if a tenth of a long list are
 * repeats. */
extern bool dm_sample_has_repeat(const dm_key_list *list);

/*
 * Drops keys that repeat with the same payload, and returns the list's words, most
 * often in groups.  The caller frees their begins.  Its work is linear, so among
 * words chosen against it some repeats may stay.  It leaves a few thousand keys as
 * they are.
 */
extern dm_unsorted dm_drop_repeats_unsorted(dm_key_list *list);

#endif
