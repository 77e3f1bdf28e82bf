/*
 * Makes the sieve's tests, runs them, and keeps them in the best order.
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"

#include "join/rows/keys.h"
#include "join/scan/sieve.h"

#define PAGES_BETWEEN_ORDERINGS 16

/* Compared with testing an integer that lies at a fixed place. */
#define WORK_OF_OTHER_KEY 3.0
#define WORK_OF_SKIPPED_COLUMN 0.5

static SieveTest *
add_test(Sieve *sieve, int32 position, bool is_integer)
{
	SieveTest *test = &sieve->tests[sieve->count++];

	*test = (SieveTest){
		.low = PG_INT64_MIN,
		.high = PG_INT64_MAX,
		.position = position,
		.is_integer = is_integer,
		.work = (is_integer ? 1 : WORK_OF_OTHER_KEY) +
				WORK_OF_SKIPPED_COLUMN * Max(position + 1 - sieve->format->fixed_count, 0),
	};
	return test;
}

/* A range in which low is above high is empty. */
static void
narrow_range(SieveTest *test, int32 strategy, int64 constant)
{
	if ((strategy == BTLessStrategyNumber && constant == PG_INT64_MIN) ||
		(strategy == BTGreaterStrategyNumber && constant == PG_INT64_MAX))
	{
		test->low = PG_INT64_MAX;
		test->high = PG_INT64_MIN;
		return;
	}
	if (strategy <= BTEqualStrategyNumber)
		test->high = Min(test->high, constant - (strategy == BTLessStrategyNumber));
	if (strategy >= BTEqualStrategyNumber)
		test->low = Max(test->low, constant + (strategy == BTGreaterStrategyNumber));
}

static void
add_comparison(Sieve *sieve, Expr *comparison, int32 strategy, const List *scan_tuple)
{
	const Var *in_tuple = linitial_node(Var, pull_var_clause(get_leftop(comparison), 0));
	const Const *constant = castNode(Const, get_rightop(comparison));
	const Expr *column = list_nth_node(TargetEntry, scan_tuple, in_tuple->varattno - 1)->expr;
	int32 position = ((const Var *) column)->varattno - 1;
	SieveTest *test = sieve->tests;

	while (test < sieve->tests + sieve->count && test->position != position)
		test++;
	if (test == sieve->tests + sieve->count)
		add_test(sieve, position, true);
	narrow_range(test, strategy, sign_extend(constant->constvalue, unused_bits((int16) constant->constlen)));
}

void
sieve_init(Sieve *sieve, const RowFormat *format, const ScanPlan *plan, const List *scan_tuple,
		   const EState *estate)
{
	int32 most = list_length(plan->comparisons) + list_length(plan->filter_uses);
	ListCell *cell;
	ListCell *strategy;

	*sieve = (Sieve){.format = format, .tests = palloc(most * sizeof(SieveTest))};
	forboth (cell, plan->comparisons, strategy, plan->strategies)
		add_comparison(sieve, lfirst(cell), lfirst_int(strategy), scan_tuple);
	foreach (cell, plan->filter_uses)
	{
		const List *use = lfirst(cell);
		KeyFilter *filter = key_filter_receive(estate, filter_use_parameter(use));
		SieveTest *test = add_test(sieve, filter_use_column(use, 0) - 1,
								   filter->key_count == 1 && key_is_integer(filter->types[0]));

		test->filter = filter;
		test->use = use;
	}
}

static pg_noinline int64
read_any_integer(const RowFormat *format, HeapTupleHeader row, int32 position, bool *is_null)
{
	RowReader reader = row_reader(row);

	return sign_extend(row_read(format, &reader, position, is_null),
					   unused_bits(format->columns[position].length));
}

/* The rows of the page that comes next, which are yet to be prefetched. */
typedef struct Ahead
{
	const char *bytes;
	const PageRow *rows;
	uint32 count;
	uint32 reach; /* how far into a row the first test reads */
} Ahead;

DM_INLINE void
prefetch_row(const Ahead *ahead, uint32 i)
{
	__builtin_prefetch(ahead->bytes + ahead->rows[i].at + offsetof(HeapTupleHeaderData, t_infomask2));
	__builtin_prefetch(ahead->bytes + ahead->rows[i].at + ahead->reach);
}

/* The last two arguments are constants, so each call is compiled into a loop of its own, with no branch on
 * the data. */
DM_INLINE uint32
sift_integers(const Sieve *sieve, const SieveTest *test, HeapPage *page, Ahead ahead, int16 length,
			  bool is_filter)
{
	const RowFormat *format = sieve->format;
	const int32 position = test->position;
	const uint32 fixed_at = format->columns[position].fixed_at;
	const int32 fixed_needs = position < format->fixed_count ? position + 1 : PG_INT32_MAX;
	const uint64 *elements = is_filter ? test->filter->elements : NULL;
	const uint32 shift = is_filter ? test->filter->shift : 0;
	const int64 low = test->low;
	const int64 high = test->high;
	const char *bytes = page->bytes;
	uint32 kept = 0;

	for (uint32 i = 0, count = page->count; i < count; i++)
	{
		PageRow row = page->rows[i];
		HeapTupleHeader header = (HeapTupleHeader) (bytes + row.at);
		const char *at = (const char *) header + header->t_hoff + fixed_at;
		int64 value;

		if (i < ahead.count)
			prefetch_row(&ahead, i);
		if (likely(!(header->t_infomask & HEAP_HASNULL) && HeapTupleHeaderGetNatts(header) >= fixed_needs))
			value = length == 8	  ? *(const int64 *) at
					: length == 4 ? *(const int32 *) at
								  : *(const int16 *) at;
		else
		{
			bool is_null;

			value = read_any_integer(format, header, position, &is_null);
			if (is_null)
				continue;
		}
		page->rows[kept] = row;
		kept += is_filter ? key_filter_has(elements, shift, word_add_column(0, (uint64) value))
						  : (value >= low) & (value <= high);
	}
	return kept;
}

static uint32
sift_any_keys(const Sieve *sieve, const SieveTest *test, HeapPage *page, Ahead ahead)
{
	uint32 kept = 0;

	for (uint32 i = 0; i < page->count; i++)
	{
		PageRow row = page->rows[i];
		Datum values[INDEX_MAX_KEYS];
		bool nulls[INDEX_MAX_KEYS];

		if (i < ahead.count)
			prefetch_row(&ahead, i);
		for (int32 key = 0; key < test->filter->key_count; key++)
		{
			RowReader reader = row_reader(heap_page_row(page, row));

			values[key] =
				row_read(sieve->format, &reader, filter_use_column(test->use, key) - 1, &nulls[key]);
		}
		page->rows[kept] = row;
		kept += key_filter_passes(test->filter, values, nulls);
	}
	return kept;
}

static uint32
sift(const Sieve *sieve, const SieveTest *test, HeapPage *page, Ahead ahead)
{
	bool is_filter = test->filter != NULL;

	if (is_filter && !test->is_integer)
		return sift_any_keys(sieve, test, page, ahead);
	switch (sieve->format->columns[test->position].length)
	{
		case sizeof(int64):
			return is_filter ? sift_integers(sieve, test, page, ahead, 8, true)
							 : sift_integers(sieve, test, page, ahead, 8, false);
		case sizeof(int32):
			return is_filter ? sift_integers(sieve, test, page, ahead, 4, true)
							 : sift_integers(sieve, test, page, ahead, 4, false);
		default:
			return sift_integers(sieve, test, page, ahead, 2, is_filter);
	}
}

static int
compare_tests(const void *a, const void *b)
{
	const SieveTest *first = a;
	const SieveTest *second = b;
	double difference = (1 - second->pass_share) / second->work - (1 - first->pass_share) / first->work;

	return difference > 0 ? 1 : difference < 0 ? -1 : 0;
}

static void
order_tests(Sieve *sieve)
{
	for (SieveTest *test = sieve->tests; test < sieve->tests + sieve->count; test++)
	{
		if (test->tested > 0)
			test->pass_share = (test->pass_share + (double) test->passed / test->tested) / 2;
		test->tested = test->passed = 0;
	}
	qsort(sieve->tests, sieve->count, sizeof(SieveTest), compare_tests);
}

/* Where the column lies in a row without nulls, or where the search for it starts. */
static uint32
reach_of(const RowFormat *format, int32 position)
{
	return MAXALIGN(SizeofHeapTupleHeader) + format->columns[Min(position, format->fixed_count)].fixed_at;
}

uint32
sieve_page(Sieve *sieve, HeapPage *page, const HeapPage *next)
{
	Ahead ahead = {next->bytes, next->rows, next->count, reach_of(sieve->format, 0)};
	uint32 compared_away = 0;

	if (++sieve->pages % PAGES_BETWEEN_ORDERINGS == 0 && sieve->count > 1)
		order_tests(sieve);
	for (SieveTest *test = sieve->tests; test < sieve->tests + sieve->count && page->count > 0; test++)
	{
		uint32 before = page->count;

		if (test->filter != NULL && !key_filter_is_due(test->filter, before))
			continue;
		ahead.reach = reach_of(sieve->format, test->position);
		page->count = sift(sieve, test, page, ahead);
		ahead.rows += Min(before, ahead.count);
		ahead.count -= Min(before, ahead.count);
		test->tested += before;
		test->passed += page->count;
		if (test->filter != NULL)
			key_filter_count(test->filter, before, page->count);
		else
			compared_away += before - page->count;
	}
	for (uint32 i = 0; i < ahead.count; i++)
		prefetch_row(&ahead, i);
	return compared_away;
}
