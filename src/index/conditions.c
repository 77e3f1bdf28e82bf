/*
 * Scan keys may be null, arrays, of another type than the column, repeated or
 * contradictory.  Each becomes a set of keys, and a row must be in every set.
 */
#include "postgres.h"

#include "common/int.h"
#include "lib/qunique.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "index/conditions.h"

static inline int
compare_keys(const void *left, const void *right)
{
	const dm_key *a = left;
	const dm_key *b = right;

	if (a->word != b->word)
		return a->word < b->word ? -1 : 1;
	return dm_bytes_compare(a->bytes, b->bytes);
}

#define ST_SORT sort_keys
#define ST_ELEMENT_TYPE dm_key
#define ST_COMPARE(a, b) compare_keys(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

void
conditions_init(Conditions *conditions, int count)
{
	conditions->count = count;
	conditions->items = palloc0(count * sizeof(Condition));
}

void
conditions_free(Conditions *conditions)
{
	pfree(conditions->items);
}

static inline dm_key
key_with_word(const KeyType *type, Datum value)
{
	dm_key key = column_key(type, value);

	key.word = column_word(type, key);
	return key;
}

/* Sets the type by which the argument is read.  Raises an error if its keys are not the column's kind. */
static void
resolve_type(Condition *condition, const KeyType *column_type, Relation index, Oid argument_type)
{
	Oid class_type = index->rd_opcintype[condition->column];
	const KeyType *type = argument_type == class_type ? column_type : key_type_find(argument_type);

	if (type == NULL || type->stored_as != column_type->stored_as)
		ereport(ERROR,
				(errcode(ERRCODE_DATATYPE_MISMATCH),
				 errmsg("index \"%s\" cannot compare type %s with type %s", RelationGetRelationName(index),
						format_type_be(class_type), format_type_be(argument_type)),
				 errhint("Check its operator class with amvalidate().")));
	condition->type = type;
	condition->argument_type = argument_type;
}

/* Leaves the keys sorted and distinct, without the nulls. */
static void
set_array(Condition *condition, Datum argument)
{
	ArrayType *array = DatumGetArrayTypeP(argument);
	ArrayIterator elements = array_create_iterator(array, 0, NULL);
	dm_key *keys = palloc_extended(mul_size(ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)), sizeof(dm_key)),
								   MCXT_ALLOC_HUGE);
	Size count = 0;
	Datum element;
	bool isnull;

	while (array_iterate(elements, &element, &isnull))
	{
		CHECK_FOR_INTERRUPTS();
		if (!isnull)
			keys[count++] = key_with_word(condition->type, element);
	}
	array_free_iterator(elements);
	sort_keys(keys, count);
	condition->keys = keys;
	condition->count = (uint32) qunique(keys, count, sizeof(dm_key), compare_keys);
}

/* Turns a scan key into a set of keys, which is empty for a null. */
static inline void
set_condition(Condition *condition, const IndexForm *form, Relation index, ScanKey key)
{
	int column = key->sk_attno - 1;
	Oid argument_type = OidIsValid(key->sk_subtype) ? key->sk_subtype : index->rd_opcintype[column];

	if (unlikely(condition->argument_type != argument_type || condition->column != column))
	{
		condition->column = column;
		resolve_type(condition, form->types[column], index, argument_type);
	}
	condition->next = 0;
	condition->sought = NULL;
	if (key->sk_flags & SK_ISNULL)
		condition->count = 0;
	else if (key->sk_flags & SK_SEARCHARRAY)
		set_array(condition, key->sk_argument);
	else
	{
		condition->only = key_with_word(condition->type, key->sk_argument);
		condition->keys = condition->sought = &condition->only;
		condition->count = 1;
	}
}

uint64
conditions_set(Conditions *conditions, const IndexForm *form, Relation index, ScanKey keys)
{
	Condition **narrowest = conditions->narrowest;

	for (int column = 0; column < form->key_columns; column++)
		narrowest[column] = NULL;
	for (int i = 0; i < conditions->count; i++)
	{
		Condition *condition = &conditions->items[i];

		set_condition(condition, form, index, &keys[i]);
		if (condition->count == 0)
			return 0;
		if (narrowest[condition->column] == NULL || condition->count < narrowest[condition->column]->count)
			narrowest[condition->column] = condition;
	}
	if (narrowest[0] == NULL)
		elog(ERROR, "a scan of index \"%s\" needs a condition on the first column",
			 RelationGetRelationName(index));

	uint64 words = narrowest[0]->count;

	for (int column = 1; column < form->key_columns; column++)
		if (narrowest[column] == NULL || pg_mul_u64_overflow(words, narrowest[column]->count, &words))
			return ALL_WORDS;
	conditions->exhausted = false;
	return words;
}

bool
conditions_next_word(Conditions *conditions, const IndexForm *form, uint64 *word)
{
	if (conditions->exhausted)
	{
		conditions->exhausted = false;
		return false;
	}

	/* Each column is a digit of a counter, with the first column as the lowest. */
	bool carry = true;

	*word = 0;
	for (int column = 0; column < form->key_columns; column++)
	{
		Condition *condition = conditions->narrowest[column];

		condition->sought = &condition->keys[condition->next];
		*word = word_add_column(*word, condition->sought->word);
		carry = carry && ++condition->next == condition->count;
		if (carry)
			condition->next = 0;
	}
	conditions->exhausted = carry;
	return true;
}

static inline bool
condition_holds(const Condition *condition, const KeyType *type, Datum value)
{
	dm_key key = column_key(type, value);

	if (condition->sought != NULL)
		return column_is_long(type) ? dm_bytes_equal(key.bytes, condition->sought->bytes)
									: key.word == condition->sought->word;
	key.word = column_word(type, key);
	return bsearch(&key, condition->keys, condition->count, sizeof(dm_key), compare_keys) != NULL;
}

bool
conditions_hold(const Conditions *conditions, const IndexForm *form, const Datum *values, const bool *nulls)
{
	for (int i = 0; i < conditions->count; i++)
	{
		const Condition *condition = &conditions->items[i];
		int column = condition->column;

		if (nulls[column] || !condition_holds(condition, form->types[column], values[column]))
			return false;
	}
	return true;
}
