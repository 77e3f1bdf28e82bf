/*
 * Asks memory early for words that a loop is about to reach.
 */
#ifndef DM_PREFETCH_H
#define DM_PREFETCH_H

#include "core/base/env.h"

#define DM_LINE_WORDS 8
#define DM_READ_AHEAD_WORDS 256

/* The word asked for may lie outside the array. */
DM_INLINE void
dm_prefetch_near(const uint64_t *word, intptr_t words_on)
{
	/* NOLINTNEXTLINE(performance-no-int-to-ptr) */
	__builtin_prefetch((const void *) ((uintptr_t) word + (uintptr_t) words_on * sizeof(uint64_t)));
}

#endif
