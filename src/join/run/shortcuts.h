/*
 * What a join sets up once it has seen enough rows to pay for it.
 */
#ifndef DETMPHF_JOIN_SHORTCUTS_H
#define DETMPHF_JOIN_SHORTCUTS_H

#include "join/run/state.h"

/* Whether the next batch, of at most this many rows, should have something new set up for it. */
extern bool shortcuts_are_due(JoinNode *join, uint32 rows);
extern void shortcuts_set_up(JoinNode *join, uint32 rows);

/* Whether a batch of this many rows can be sorted by page, and is worth it. */
extern bool shortcuts_sort_batch(const JoinNode *join, uint32 rows);

/* Two bits of one element, so that a test reads memory once. */
static inline uint64
pending_word_bits(uint64 word)
{
	return UINT64_C(1) << (word % 64) | UINT64_C(1) << (word / 64 % 64);
}

static inline uint64 *
pending_word_element(const Shortcuts *shortcuts, uint64 word)
{
	return &shortcuts->pending_words[word / 64 / 64 & shortcuts->pending_mask];
}

/* For a word whose sealed page says that it might be. */
static inline bool
shortcuts_may_be_pending(const Shortcuts *shortcuts, uint64 word)
{
	return shortcuts->pending_words == NULL ||
		   (~*pending_word_element(shortcuts, word) & pending_word_bits(word)) == 0;
}

#endif
