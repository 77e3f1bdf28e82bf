/*
 * Radix sorting of words, in linear time on any input.
 */
#ifndef DM_SORT_H
#define DM_SORT_H

#include "core/base/env.h"

/*
 * Sorts words ascending, in place but for a scratch area of at most 1 MB.
 * Unless it is NULL, companions[i] moves with words[i].  Not stable.
 */
extern void dm_sort_words(dm_env *env, uint64_t *words, uint64_t *companions, size_t count);

/* Sorts, drops repeats, and returns how many words are left. */
extern size_t dm_sort_distinct(dm_env *env, uint64_t *words, size_t count);

#endif
