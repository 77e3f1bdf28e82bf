/*
 * Keeps the memo: a hash table of words, with half of the memory, and records with the rest.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "join/probe/memo.h"

typedef struct MemoWord
{
	uint64 word;
	RecordNumber list;
	uint8 recall; /* a Recall */
	char status;
} MemoWord;

/* Words are scrambled already. */
#define SH_PREFIX memo_words
#define SH_ELEMENT_TYPE MemoWord
#define SH_KEY_TYPE uint64
#define SH_KEY word
#define SH_HASH_KEY(table, key) ((uint32) (key))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

#define FIRST_WORDS 16

void
memo_init(Memo *memo, const Shape *shape, MemoryContext parent, Size limit)
{
	*memo = (Memo){.shape = shape, .parent = parent, .limit = limit};
}

void
memo_release(Memo *memo)
{
	if (memo->context != NULL)
		MemoryContextDelete(memo->context);
	memo->context = NULL;
}

Recall
memo_recall(const Memo *memo, const Row *row, RecordNumber *matches)
{
	const MemoWord *known = memo->context != NULL ? memo_words_lookup(memo->words, row->word) : NULL;

	if (known == NULL || known->recall != RECALL_MATCHES)
		return known != NULL ? (Recall) known->recall : RECALL_NOTHING;

	const Record *holder = record_at(&memo->records, known->list);

	*matches = holder->next;
	return kept_keys_equal(memo->shape, record_keys(&memo->records, holder), row_keys(memo->shape, row))
			   ? RECALL_MATCHES
			   : RECALL_NOTHING;
}

/* A word that is new to the memo is wasteful. */
static MemoWord *
enter_word(Memo *memo, uint64 word)
{
	bool found;

	/* The table doubles when it is nearly full. */
	if (memo->context != NULL && memo->words->members >= memo->words->size * 3 / 4 &&
		2 * memo->words->size * sizeof(MemoWord) > memo->limit / 2 &&
		memo_words_lookup(memo->words, word) == NULL)
		memo_release(memo);
	if (memo->context == NULL)
	{
		memo->context = AllocSetContextCreate(memo->parent, "detmphf join memo", ALLOCSET_SMALL_SIZES);
		memo->words = memo_words_create(memo->context, FIRST_WORDS, NULL);
		records_init(&memo->records, memo->shape, memo->context, memo->limit / 2, 0);
	}

	MemoWord *entry = memo_words_insert(memo->words, word, &found);

	if (!found)
		entry->recall = RECALL_WASTEFUL;
	return entry;
}

void
memo_note_waste(Memo *memo, uint64 word)
{
	enter_word(memo, word);
}

bool
memo_add_match(Memo *memo, const Row *row)
{
	const Shape *shape = memo->shape;
	dm_key keys[INDEX_MAX_KEYS];

	for (int32 i = 0; !shape->word_is_key && i < shape->key_count; i++)
		keys[i] = kept_key(shape, row_keys(shape, row), i);

	RecordNumber added =
		records_add(&memo->records, row->word, keys, row_cells(shape, row) + shape->outer_count,
					row->nulls + shape->outer_count);

	if (added == NO_RECORD)
	{
		bool was_alone = memo->first == 1 || memo->records.count == 0;

		memo_release(memo);
		enter_word(memo, row->word)->recall = was_alone ? RECALL_TOO_MANY : RECALL_WASTEFUL;
		return false;
	}
	if (memo->first == NO_RECORD)
		memo->first = added;
	else
		record_at(&memo->records, memo->last)->next = added;
	memo->last = added;
	return true;
}

bool
memo_start_list(Memo *memo, Row *row)
{
	Assert(memo->context != NULL);
	for (int32 i = memo->shape->outer_count; i < memo->shape->column_count; i++)
		row->nulls[i] = true;
	memo->first = NO_RECORD;
	return memo_add_match(memo, row);
}

RecordNumber
memo_finish_list(Memo *memo, const Row *row)
{
	MemoWord *entry = memo_words_lookup(memo->words, row->word);

	Assert(entry != NULL && entry->recall == RECALL_WASTEFUL);
	entry->recall = RECALL_MATCHES;
	entry->list = memo->first;
	return record_at(&memo->records, memo->first)->next;
}
