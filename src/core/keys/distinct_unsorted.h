/*
 * Dropping repeated words without sorting them.
 */
#ifndef DM_DISTINCT_UNSORTED_H
#define DM_DISTINCT_UNSORTED_H

#include "core/base/env.h"

/*
 * Leaves the same set of words, in another order, and returns how many are left.
 * Its work is linear, so it may miss repeats: among words chosen against it, or
 * where one word is very frequent.  It leaves a few thousand words as they are.
 */
extern uint32_t dm_drop_repeats_unsorted(dm_env *env, uint64_t *words, uint32_t count);

#endif
