/*
 * The sieve drops rows from a page's list before any is formed.  Each of its tests, a key
 * filter or a range of one column, goes through the rows that the one before has left.
 * None runs any code of a user's, or can raise an error.
 */
#ifndef DETMPHF_JOIN_SIEVE_H
#define DETMPHF_JOIN_SIEVE_H

#include "join/base/plans.h"
#include "join/rows/key_filter.h"
#include "join/scan/columns.h"
#include "join/scan/pages.h"

typedef struct SieveTest
{
	KeyFilter *filter; /* or NULL for a range */
	const List *use;
	int64 low; /* both ends are in the range */
	int64 high;

	int32 position;	   /* of its first column */
	bool is_integer;   /* it has one column, whose value is all that it needs */
	double work;	   /* for one row, compared with other tests */
	double pass_share; /* of late */
	uint32 tested;
	uint32 passed;
} SieveTest;

typedef struct Sieve
{
	const RowFormat *format;
	SieveTest *tests; /* those that drop the most rows for their work come first */
	int32 count;
	uint32 pages;
} Sieve;

/* The scan tuple says which column of the table each comparison has. */
extern void sieve_init(Sieve *sieve, const RowFormat *format, const ScanPlan *plan, const List *scan_tuple,
					   const EState *estate);

/*
 * Returns how many rows the comparisons dropped.  Meanwhile it prefetches the rows of
 * the page that comes next.  May palloc.
 */
extern uint32 sieve_page(Sieve *sieve, HeapPage *page, const HeapPage *next);

#endif
