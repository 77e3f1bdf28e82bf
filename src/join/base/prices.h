/*
 * What the steps of a join take, in rough nanoseconds, and how it divides its
 * memory.  The planner predicts with these numbers, and the executor counts with
 * them.  Only their ratios matter.
 */
#ifndef DETMPHF_JOIN_PRICES_H
#define DETMPHF_JOIN_PRICES_H

/* Probing, beyond what a lookup among loaded rows takes. */
#define PRICE_BATCHED_PROBE 10
#define PRICE_SINGLE_PROBE 400
#define PRICE_ENTRY 10 /* that a probe reads after its first */
#define PRICE_PIN 150
#define PRICE_PENDING_PROBE 40
#define PRICE_PENDING_PAGE 500
#define PRICE_FETCH 100
#define PRICE_TEST 30	/* of an inner row, besides its operators */
#define PRICE_READ 2000 /* of a page that is not in shared_buffers */

/* Of bringing an outer row to a join that drops it, which a key filter would have spared. */
#define PRICE_WASTED_ROW 50

/*
 * Probing has to copy outer rows into a batch.  A loaded join takes wide ones one at
 * a time instead, since copying one takes longer than the waits of its lookup.
 */
#define WIDE_ROW_BYTES 512
#define BYTES_COPIED_PER_PRICE 2

/* Loading, besides running the inner side's plan. */
#define PRICE_LOAD_START 30000
#define PRICE_LOADED_ROW 50

/*
 * The time that cpu_operator_cost stands for.  PostgreSQL charges far less for
 * the time of a hash join, whose probes miss the CPU's caches, than for that of
 * a scan or a condition.
 */
#define TIME_OF_JOIN_OPERATOR 50.0
#define TIME_OF_SCAN_OPERATOR 8.0

/* The most that each may take of hash memory while probing, as a divisor.  The batch gets the rest. */
#define VISIBILITY_SHARE 4
#define SORTING_SHARE 16
#define MEMO_SHARE 8
#define HINTS_SHARE 16 /* for the table, and again for the pending pages */

/* The same, of a key filter. */
#define FILTER_SHARE 8

#endif
