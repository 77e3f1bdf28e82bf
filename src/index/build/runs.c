/*
 * An external merge sort for entries.
 *
 * tuplesort could do this, but would sort each run by comparisons.  Runs are
 * merged as soon as there are enough of one generation, which keeps the number
 * of open files logarithmic.
 */
#include "postgres.h"

#include "commands/tablespace.h"
#include "lib/binaryheap.h"
#include "miscadmin.h"
#include "nodes/pg_list.h"
#include "storage/buffile.h"

#include "index/build/runs.h"

#define MIN_MERGE_ORDER 8
#define MAX_MERGE_ORDER 128

/* As it is in the file, with the payload after it. */
typedef struct Record
{
	uint64 word;
	uint32 block;
	uint16 offset;
	uint16 size;
} Record;

typedef struct Run
{
	BufFile *file;
	int generation;
	uint64 word;
	Entry entry;
	uint8 payload[MAX_PAYLOAD_BYTES];
} Run;

struct Runs
{
	MemoryContext context;
	int merge_order;
	Run *output;
	List *finished; /* the youngest last */
	binaryheap *merging;
	bool advance; /* the first run's entry has been given out */
};

Runs *
runs_create(Size memory)
{
	Runs *runs = palloc0(sizeof(Runs));

	runs->context = CurrentMemoryContext;
	/* Half of it, to leave room for the older generations. */
	runs->merge_order = (int) Min(Max(memory / 2 / (BLCKSZ + sizeof(Run)), MIN_MERGE_ORDER), MAX_MERGE_ORDER);
	PrepareTempTablespaces();
	return runs;
}

void
runs_write(Runs *runs, uint64 word, const Entry *entry)
{
	if (runs->output == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(runs->context);

		runs->output = palloc0(sizeof(Run));
		runs->output->file = BufFileCreateTemp(false);
		MemoryContextSwitchTo(caller);
	}

	Record record = {word, entry->block, entry->offset, (uint16) entry->payload.size};

	BufFileWrite(runs->output->file, &record, sizeof(record));
	BufFileWrite(runs->output->file, unconstify(uint8 *, entry->payload.data), record.size);
}

/* Moves the run to its next entry, or returns false at its end. */
static bool
read_entry(Run *run)
{
	Record record;
	Size got = BufFileRead(run->file, &record, sizeof(record));

	if (got == 0)
		return false;
	if (got != sizeof(record) || record.size > MAX_PAYLOAD_BYTES ||
		BufFileRead(run->file, run->payload, record.size) != record.size)
		ereport(ERROR,
				(errcode(ERRCODE_IO_ERROR), errmsg("could not read an index entry from a temporary file")));
	run->word = record.word;
	run->entry = (Entry){record.block, record.offset, {run->payload, record.size}};
	return true;
}

/* Reversed, since the heap keeps its greatest first. */
static int
compare_runs(Datum left, Datum right, void *unused)
{
	const Run *a = (const Run *) DatumGetPointer(left);
	const Run *b = (const Run *) DatumGetPointer(right);

	if (a->word != b->word)
		return a->word < b->word ? 1 : -1;
	return entry_compare(&b->entry, &a->entry);
}

/* Starts to merge the finished runs from this one on. */
static void
start_merge(Runs *runs, int first)
{
	MemoryContext caller = MemoryContextSwitchTo(runs->context);

	runs->merging = binaryheap_allocate(list_length(runs->finished) - first, compare_runs, NULL);
	runs->advance = false;
	for (int i = first; i < list_length(runs->finished); i++)
	{
		Run *run = list_nth(runs->finished, i);

		if (BufFileSeek(run->file, 0, 0, SEEK_SET) != 0)
			ereport(ERROR, (errcode_for_file_access(), errmsg("could not rewind a temporary file")));
		if (read_entry(run))
			binaryheap_add(runs->merging, PointerGetDatum(run));
	}
	MemoryContextSwitchTo(caller);
}

/* Closes and drops the runs from this one on. */
static void
end_merge(Runs *runs, int first)
{
	for (int i = first; i < list_length(runs->finished); i++)
	{
		Run *run = list_nth(runs->finished, i);

		BufFileClose(run->file);
		pfree(run);
	}
	runs->finished = list_truncate(runs->finished, first);
	if (runs->merging != NULL)
		binaryheap_free(runs->merging);
	runs->merging = NULL;
}

void
runs_start_merge(Runs *runs)
{
	start_merge(runs, 0);
}

bool
runs_next(Runs *runs, uint64 *word, Entry *entry)
{
	CHECK_FOR_INTERRUPTS();
	if (runs->advance)
	{
		Datum first = binaryheap_first(runs->merging);

		if (read_entry((Run *) DatumGetPointer(first)))
			binaryheap_replace_first(runs->merging, first);
		else
			binaryheap_remove_first(runs->merging);
	}
	runs->advance = !binaryheap_empty(runs->merging);
	if (runs->advance)
	{
		const Run *run = (const Run *) DatumGetPointer(binaryheap_first(runs->merging));

		*word = run->word;
		*entry = run->entry;
	}
	return runs->advance;
}

void
runs_end_run(Runs *runs)
{
	MemoryContext caller = MemoryContextSwitchTo(runs->context);

	for (int generation = 0;; generation++)
	{
		runs->output->generation = generation;
		runs->finished = lappend(runs->finished, runs->output);
		runs->output = NULL;

		int first = list_length(runs->finished) - runs->merge_order;
		uint64 word;
		Entry entry;

		if (first < 0 || ((Run *) list_nth(runs->finished, first))->generation != generation)
			break;
		start_merge(runs, first);
		while (runs_next(runs, &word, &entry))
			runs_write(runs, word, &entry);
		end_merge(runs, first);
	}
	MemoryContextSwitchTo(caller);
}

void
runs_free(Runs *runs)
{
	end_merge(runs, 0);
	pfree(runs);
}
