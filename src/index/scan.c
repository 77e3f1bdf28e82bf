/*
 * Plain, bitmap and index-only scans.
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/tableam.h"
#include "access/visibilitymap.h"
#include "access/xact.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "index/amcache.h"
#include "index/conditions.h"
#include "index/index.h"
#include "index/kill.h"
#include "index/page/row.h"
#include "index/plan.h"
#include "index/predicate.h"
#include "index/walk.h"
#include "pg/base/compat.h"

#define FIRST_VISITS 64
/* The table of visits may be half empty, and is copied when it grows. */
#define BYTES_PER_VISIT (4 * sizeof(Visit))
#define MAX_ROUNDS 256

/*
 * A pass locks the whole index, so a serializable scan looks up this many words
 * even where a pass is faster.
 */
#define MAX_WORDS_TO_LOCK 1024

#define FIRST_PAYLOAD_ROOM 64
#define NO_PAYLOAD UINT32_MAX

/* A block, and the selector by which a walk took entries from it. */
typedef struct Visit
{
	uint64 place;
	char status;
} Visit;

#define SH_PREFIX visits
#define SH_ELEMENT_TYPE Visit
#define SH_KEY_TYPE uint64
#define SH_KEY place
#define SH_HASH_KEY(table, key) ((uint32) dm_scramble(key))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static pg_attribute_unused()
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

typedef struct Scan
{
	Walk walk;
	uint32 next_item;
	uint32 dead_items; /* those of the walk's items whose rows proved dead, moved to the front */
	bool counted;	   /* in the statistics */
	bool has_words;	   /* the conditions may have further words to look up */

	/* For several words in an index without keys: see is_first_visit. */
	visits_hash *visits;
	uint32 round;
	uint32 rounds;

	/* The row that was last unpacked. */
	uint32 payload;
	bool qualifies;
	IndexTuple tuple;
	Size payload_room;

	/* Made only for conditions that can allocate. */
	MemoryContext key_context;
	MemoryContext row_context;

	Buffer visibility_buffer;
	Conditions conditions;
	IndexForm form;
} Scan;

IndexScanDesc
detmphf_begin_scan(Relation index, int key_count, int order_count)
{
	IndexScanDesc descriptor = RelationGetIndexScan(index, key_count, order_count);
	Scan *scan = palloc0(sizeof(Scan));

	scan->form = amcache_get(index)->form;
	scan->payload_room = FIRST_PAYLOAD_ROOM;
	scan->tuple = palloc(row_tuple_room(RelationGetDescr(index), scan->payload_room));
	conditions_init(&scan->conditions, key_count);
	walk_init(&scan->walk, index, NULL, false);

	descriptor->xs_itupdesc = RelationGetDescr(index);
	descriptor->opaque = scan;
	return descriptor;
}

/* Whether setting or testing these conditions can allocate memory. */
static bool
conditions_allocate(const Scan *scan, ScanKey keys)
{
	for (int i = 0; i < scan->conditions.count; i++)
		if ((keys[i].sk_flags & SK_SEARCHARRAY) ||
			!TupleDescAttr(RelationGetDescr(scan->walk.index), keys[i].sk_attno - 1)->attbyval)
			return true;
	return false;
}

/* Frees the earlier conditions' keys.  Returns as conditions_set does. */
static uint64
set_conditions(Scan *scan, ScanKey keys)
{
	if (scan->key_context != NULL)
	{
		MemoryContextReset(scan->key_context);
	}
	else if (conditions_allocate(scan, keys))
	{
		MemoryContext parent = GetMemoryChunkContext(scan);

		scan->key_context = AllocSetContextCreate(parent, "detmphf scan keys", ALLOCSET_SMALL_SIZES);
		scan->row_context = AllocSetContextCreate(parent, "detmphf scan row", ALLOCSET_SMALL_SIZES);
	}

	MemoryContext caller =
		MemoryContextSwitchTo(scan->key_context ? scan->key_context : CurrentMemoryContext);
	uint64 words = conditions_set(&scan->conditions, &scan->form, scan->walk.index, keys);

	MemoryContextSwitchTo(caller);
	return words;
}

/* To be called before the walk leaves a page. */
static inline void
kill_dead_items(IndexScanDesc descriptor, Scan *scan)
{
	if (unlikely(scan->dead_items > 0))
		kill_entries(descriptor->indexRelation, descriptor->heapRelation, scan->walk.block, scan->walk.items,
					 scan->dead_items);
	scan->dead_items = 0;
}

/* Takes the predicate lock on the word before any page is read. */
static inline void
start_word(Scan *scan, uint64 word)
{
	index_lock_word(scan->walk.index, word, scan->walk.snapshot);
	walk_start(&scan->walk, word);
}

/* Chooses between a lookup of each word and one pass over the index. */
static pg_noinline void
plan_words(Scan *scan, uint64 words)
{
	Relation index = scan->walk.index;
	double most_visits = (double) words;

	if (words >= MIN_WORDS_FOR_PASS)
	{
		BlockNumber blocks = RelationGetNumberOfBlocks(index);
		const Meta *meta = &amcache_get(index)->meta;
		bool lock_each = IsolationIsSerializable() && words <= MAX_WORDS_TO_LOCK;

		if (words == ALL_WORDS || (!lock_each && plan_prefers_pass(meta, blocks, (double) words)))
		{
			scan->has_words = false;
			index_lock_all_words(index, scan->walk.snapshot);
			walk_start_all(&scan->walk);
			return;
		}
		most_visits = Min(most_visits, plan_entries(meta, blocks));
	}
	if (scan->form.store_keys)
		return;
	scan->visits = visits_create(scan->key_context, (uint32) Min(words, FIRST_VISITS), NULL);
	scan->round = 0;
	scan->rounds = 1;
	while (scan->rounds < MAX_ROUNDS && most_visits * BYTES_PER_VISIT > 1024.0 * work_mem * scan->rounds)
		scan->rounds *= 2;
}

/* A cached plan locks the table but not the index, so it can start while a REINDEX drops the keys. */
static pg_attribute_cold void
refuse_index_only(Relation index)
{
	ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
					errmsg("index \"%s\" was rebuilt without keys after this query was planned",
						   RelationGetRelationName(index)),
					errdetail("The plan has an index-only scan, which needs them."),
					errhint("Retry the transaction.")));
}

void
detmphf_rescan(IndexScanDesc descriptor, ScanKey keys, int key_count, ScanKey orders, int order_count)
{
	Scan *scan = descriptor->opaque;

	if (keys != NULL)
		memmove(descriptor->keyData, keys, descriptor->numberOfKeys * sizeof(ScanKeyData));
	if (descriptor->xs_want_itup && !scan->form.store_keys)
		refuse_index_only(descriptor->indexRelation);

	kill_dead_items(descriptor, scan);
	walk_stop(&scan->walk);
	scan->next_item = 0;
	scan->counted = false;
	scan->visits = NULL;

	/*
	 * Once VACUUM has passed the page, a TID taken from it may be reused or lie
	 * on an all-visible page.  Only an MVCC check of the row itself sees that.
	 */
	scan->walk.snapshot = descriptor->xs_snapshot;
	scan->walk.keep_pin = descriptor->xs_want_itup || !IsMVCCSnapshot(descriptor->xs_snapshot);

	uint64 words = set_conditions(scan, descriptor->keyData);
	uint64 word;

	scan->has_words = words > 1;
	if (words > 1)
		plan_words(scan, words);
	else if (words == 1 && conditions_next_word(&scan->conditions, &scan->form, &word))
		start_word(scan, word);
}

/*
 * Two words can lead to the same entries, and without keys only the executor
 * can tell whose they are.  So the scan remembers where it has been.  Two such
 * words have the same check byte, so to keep within work_mem the scan divides
 * the words into rounds by that byte, and forgets its visits after each round.
 */
static pg_noinline bool
is_first_visit(Scan *scan)
{
	bool found;

	visits_insert(scan->visits, (uint64) scan->walk.block << 32 | scan->walk.selector, &found);
	return !found;
}

/* Gives each of the conditions' words once over all the rounds. */
static pg_noinline bool
next_word_in_rounds(Scan *scan, uint64 *word)
{
	for (; scan->round < scan->rounds; scan->round++)
	{
		while (conditions_next_word(&scan->conditions, &scan->form, word))
		{
			if ((word_check_byte(*word) & (scan->rounds - 1)) == scan->round)
				return true;
			CHECK_FOR_INTERRUPTS();
		}
		visits_reset(scan->visits);
	}
	return false;
}

/* Moves on, through further words if need be, to a page with entries.  False at the end of the scan. */
static pg_attribute_always_inline bool
next_page(IndexScanDesc descriptor, Scan *scan)
{
	if (!scan->counted)
	{
		pgstat_count_index_scan(descriptor->indexRelation);
		count_index_search(descriptor);
		scan->counted = true;
	}
	kill_dead_items(descriptor, scan);
	scan->next_item = 0;
	scan->payload = NO_PAYLOAD;
	for (;;)
	{
		while (walk_next(&scan->walk))
			if (scan->visits == NULL || is_first_visit(scan))
				return true;

		uint64 word;

		if (scan->has_words)
			scan->has_words = scan->visits == NULL
								  ? conditions_next_word(&scan->conditions, &scan->form, &word)
								  : next_word_in_rounds(scan, &word);
		if (!scan->has_words)
			return false;
		start_word(scan, word);
	}
}

/* Leaves the item's row in scan->tuple. */
static pg_attribute_always_inline bool
row_qualifies(Scan *scan, const WalkItem *item)
{
	TupleDesc columns = RelationGetDescr(scan->walk.index);
	Datum values[INDEX_MAX_KEYS];
	bool nulls[INDEX_MAX_KEYS];

	if (unlikely(item->payload_size > scan->payload_room))
	{
		scan->tuple = repalloc(scan->tuple, row_tuple_room(columns, MAX_PAYLOAD_BYTES));
		scan->payload_room = MAX_PAYLOAD_BYTES;
	}
	check_damage(scan->walk.index, scan->walk.block,
				 row_unpack(columns, walk_payload(&scan->walk, item), scan->tuple, values, nulls));
	if (scan->row_context == NULL)
		return conditions_hold(&scan->conditions, &scan->form, values, nulls);

	MemoryContext caller = MemoryContextSwitchTo(scan->row_context);
	bool holds = conditions_hold(&scan->conditions, &scan->form, values, nulls);

	MemoryContextSwitchTo(caller);
	MemoryContextReset(scan->row_context);
	return holds;
}

/* The next item that meets the conditions, or NULL.  Without keys, any item may meet them. */
static pg_attribute_always_inline WalkItem *
next_match(IndexScanDesc descriptor, Scan *scan)
{
	while (scan->next_item < scan->walk.count || next_page(descriptor, scan))
	{
		WalkItem *item = &scan->walk.items[scan->next_item++];

		if (!scan->form.store_keys)
			return item;

		/* An empty payload starts where the next one does. */
		uint32 payload = (uint32) item->payload_at << 16 | item->payload_size;

		if (payload != scan->payload)
		{
			scan->qualifies = row_qualifies(scan, item);
			scan->payload = payload;
		}
		if (scan->qualifies)
			return item;
	}
	return NULL;
}

/*
 * Replay does not wait for our pin, so the row may have been vacuumed away
 * since its entry was copied, and its page marked all-visible.  The mark can be
 * believed only if the index page is still unchanged after it was read.
 */
static bool
is_visible_on_standby(IndexScanDesc descriptor, Scan *scan, ItemPointerData tid)
{
	CHECK_FOR_INTERRUPTS();
	if (VM_ALL_VISIBLE(descriptor->heapRelation, ItemPointerGetBlockNumber(&tid), &scan->visibility_buffer))
	{
		LockBuffer(scan->walk.pinned, BUFFER_LOCK_SHARE);

		bool unchanged = PageGetLSN(BufferGetPage(scan->walk.pinned)) == scan->walk.lsn;

		LockBuffer(scan->walk.pinned, BUFFER_LOCK_UNLOCK);
		if (unchanged)
			return true;
	}
	return table_index_fetch_tuple_check(descriptor->heapRelation, &tid, descriptor->xs_snapshot, NULL);
}

bool
detmphf_get_tuple(IndexScanDesc descriptor, ScanDirection direction)
{
	Scan *scan = descriptor->opaque;
	WalkItem *item;

	if (unlikely(descriptor->kill_prior_tuple) && scan->next_item > scan->dead_items)
		scan->walk.items[scan->dead_items++] = scan->walk.items[scan->next_item - 1];
	do
	{
		item = next_match(descriptor, scan);
		if (item == NULL)
			return false;
	} while (unlikely(descriptor->xactStartedInRecovery) && descriptor->xs_want_itup &&
			 !is_visible_on_standby(descriptor, scan, item->tid));

	descriptor->xs_heaptid = item->tid;
	descriptor->xs_recheck = !scan->form.store_keys;
	if (descriptor->xs_want_itup)
	{
		scan->tuple->t_tid = item->tid;
		descriptor->xs_itup = scan->tuple;
	}
	return true;
}

int64
detmphf_get_bitmap(IndexScanDesc descriptor, TIDBitmap *bitmap)
{
	Scan *scan = descriptor->opaque;
	int64 count = 0;

	for (WalkItem *item = next_match(descriptor, scan); item != NULL;
		 item = next_match(descriptor, scan), count++)
		tbm_add_tuples(bitmap, &item->tid, 1, !scan->form.store_keys);
	return count;
}

void
detmphf_end_scan(IndexScanDesc descriptor)
{
	Scan *scan = descriptor->opaque;

	kill_dead_items(descriptor, scan);
	walk_free(&scan->walk);
	conditions_free(&scan->conditions);
	if (scan->visibility_buffer != InvalidBuffer)
		ReleaseBuffer(scan->visibility_buffer);
	if (scan->key_context != NULL)
	{
		MemoryContextDelete(scan->key_context);
		MemoryContextDelete(scan->row_context);
	}
	pfree(scan->tuple);
	pfree(scan);
}
