/*
 * Computes the keys of either side of a join, straight from the child's row.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "join/rows/keys.h"

/* Whichever side the child is, keys_compute shows its row as the outer one. */
static Node *
refer_to_child(Node *node, void *first_column)
{
	if (node == NULL)
		return NULL;
	if (!IsA(node, Var))
		return expression_tree_mutator(node, refer_to_child, first_column);

	Var *column = (Var *) copyObject(node);

	column->varno = OUTER_VAR;
	column->varattno = (AttrNumber) (column->varattno - *(const int32 *) first_column);
	Assert(column->varattno > 0);
	return (Node *) column;
}

bool
key_is_integer(const KeyType *type)
{
	return type->type == INT2OID || type->type == INT4OID ||
		   (FLOAT8PASSBYVAL &&
			(type->type == INT8OID || type->type == TIMESTAMPOID || type->type == TIMESTAMPTZOID));
}

void
keys_init(Keys *keys, const List *expressions, const List *types, int32 first_column, PlanState *join)
{
	*keys = (Keys){.sources = palloc0(list_length(expressions) * sizeof(KeySource)),
				   .count = list_length(expressions),
				   .integer_bits = -1};
	for (int32 i = 0; i < keys->count; i++)
	{
		KeySource *source = &keys->sources[i];
		Node *key = list_nth(expressions, i);

		while (IsA(key, RelabelType))
			key = (Node *) ((RelabelType *) key)->arg;
		if (IsA(key, Var))
		{
			source->in_child = ((Var *) key)->varattno - 1 - first_column;
			keys->attributes = Max(keys->attributes, source->in_child + 1);
		}
		else
			source->expression = ExecInitExpr((Expr *) refer_to_child(key, &first_column), join);
		source->type = key_type_find(list_nth_oid(types, i));
	}
	if (keys->count == 1 && keys->sources[0].expression == NULL && key_is_integer(keys->sources[0].type))
		keys->integer_bits = (int32) unused_bits(get_typlen(keys->sources[0].type->type));
}

bool
keys_compute(const Keys *keys, TupleTableSlot *row, ExprContext *context, uint64 *word, dm_key *values)
{
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	bool is_null = false;

	context->ecxt_outertuple = row;
	*word = 0;
	for (int32 i = 0; i < keys->count && !is_null; i++)
	{
		const KeySource *source = &keys->sources[i];
		Datum datum;

		if (source->expression != NULL)
			datum = ExecEvalExpr(source->expression, context, &is_null);
		else
		{
			datum = row->tts_values[source->in_child];
			is_null = row->tts_isnull[source->in_child];
		}
		if (is_null)
			continue;
		values[i] = column_key(source->type, datum);
		*word = word_add_column(*word, column_word(source->type, values[i]));
	}
	MemoryContextSwitchTo(caller);
	return !is_null;
}
