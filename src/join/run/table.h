/*
 * Asking the inner table about matches: whether they are visible, and for the columns that the index lacks.
 */
#ifndef DETMPHF_JOIN_TABLE_H
#define DETMPHF_JOIN_TABLE_H

#include "join/run/state.h"

/*
 * Settles one candidate.  Columns from the table last until the next is settled.
 * Returns whether the row was seen to be dead to every snapshot.
 */
extern bool table_settle(JoinNode *join, Row *match);

/* Settles the batch's candidates in the order of their blocks, as far as the batch has room for them. */
extern void table_settle_batch(JoinNode *join);

/* Lets go of the last block. */
extern void table_release(JoinNode *join);

#endif
