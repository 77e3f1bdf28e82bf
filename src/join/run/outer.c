/*
 * Fills a batch with outer rows.
 */
#include "postgres.h"

#include "join/run/state.h"

void
outer_init(JoinNode *join)
{
	OuterSide *outer = &join->outer;
	const Shape *shape = &join->shape;
	ListCell *cell;

	outer->attributes = outer->keys.attributes;
	if (shape->outer_count > 0)
		outer->attributes = Max(outer->attributes, shape->columns[shape->outer_count - 1].in_child + 1);
	if (join->inner.is_recheck)
		return;
	outer->filters = palloc(list_length(join->plan.filter_uses) * sizeof(OuterFilter));
	foreach (cell, join->plan.filter_uses)
	{
		const List *use = lfirst(cell);
		KeyFilter *filter = key_filter_receive(join->node.ss.ps.state, filter_use_parameter(use));

		outer->filters[outer->filter_count++] = (OuterFilter){filter, use};
		for (int32 key = 0; key < filter->key_count; key++)
			outer->attributes = Max(outer->attributes, filter_use_column(use, key));
	}
}

static pg_noinline bool
passes_filters(const OuterSide *outer, const TupleTableSlot *slot, ExprContext *context)
{
	MemoryContext caller = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	bool passes = true;

	for (int32 i = 0; passes && i < outer->filter_count; i++)
	{
		KeyFilter *filter = outer->filters[i].filter;
		Datum values[INDEX_MAX_KEYS];
		bool nulls[INDEX_MAX_KEYS];

		if (!key_filter_is_due(filter, 1))
			continue;
		for (int32 key = 0; key < filter->key_count; key++)
		{
			values[key] = slot->tts_values[filter_use_column(outer->filters[i].use, key) - 1];
			nulls[key] = slot->tts_isnull[filter_use_column(outer->filters[i].use, key) - 1];
		}
		passes = key_filter_passes(filter, values, nulls);
		key_filter_count(filter, 1, passes);
	}
	MemoryContextSwitchTo(caller);
	ResetExprContext(context);
	return passes;
}

/* Sets the row's word and keys.  False if one is null. */
static bool
take_keys(JoinNode *join, TupleTableSlot *slot, Row *row)
{
	const Shape *shape = &join->shape;
	ExprContext *context = join->node.ss.ps.ps_ExprContext;
	dm_key values[INDEX_MAX_KEYS];
	bool has_key = keys_compute(&join->outer.keys, slot, context, &row->word, values);

	if (has_key && !shape->word_is_key)
		keys_keep(shape, values, row_keys(shape, row),
				  batch_take(&join->batch, keys_kept_size(shape, values)));
	if (!context->ecxt_per_tuple_memory->isReset)
		ResetExprContext(context);
	return has_key;
}

/* What copying the row's columns would take. */
static Size
size_of_references(const Shape *shape, const Row *row)
{
	Size size = 0;

	for (int32 i = 0; i < shape->outer_count; i++)
	{
		const Column *column = &shape->columns[i];

		if (!column->by_value && !row->nulls[i])
			size += MAXALIGN(att_addlength_datum(0, column->length, row_cells(shape, row)[i]));
	}
	return size;
}

/* The outer slot is about to hold another row. */
static inline Datum
keep_datum(Batch *batch, Datum original, int16 length)
{
	Datum flat = original;
	Size size = datum_copy_size(&flat, length);
	Datum copy = datum_copy_to(batch_take(batch, size), flat, size);

	if (unlikely(flat != original))
		pfree(DatumGetPointer(flat));
	return copy;
}

/* A batch of one row copies nothing, since the outer slot keeps that row until the next batch. */
uint32
outer_read_batch(JoinNode *join)
{
	/* Writes to a row could change any byte for all the compiler knows, hence the copies. */
	OuterSide *outer = &join->outer;
	Batch *batch = &join->batch;
	const Shape shape = join->shape;
	const int32 integer_bits = outer->keys.integer_bits;
	const int32 key_at = outer->keys.sources[0].in_child;
	const bool copies = batch->limit > 1;
	const char *end = batch->space.end;
	uint32 count = 0;
	uint32 keyless = 0;

	Assert(batch->count == 0 && !outer->has_ended);
	for (;;)
	{
		TupleTableSlot *slot = ExecProcNode(outer->child);

		if (unlikely(TupIsNull(slot)))
		{
			outer->has_ended = true;
			break;
		}
		slot_getsomeattrs(slot, outer->attributes);
		if (unlikely(outer->filter_count > 0) &&
			!passes_filters(outer, slot, join->node.ss.ps.ps_ExprContext))
			continue;

		Row *row = (Row *) batch->space.begin;
		const Datum *values = slot->tts_values;
		const bool *nulls = slot->tts_isnull;

		batch->space.begin += shape.row_size;
		row->more = 0;
		row->status = MATCH_NONE;
		row->unsearched = UNSEARCHED_NONE;
		if (integer_bits >= 0 && likely(!nulls[key_at]))
			row->word = keys_integer_word(integer_bits, values[key_at]);
		else if (unlikely(!take_keys(join, slot, row)))
		{
			row->status = MATCH_IMPOSSIBLE;
			keyless++;
		}
		for (int32 i = 0; i < shape.outer_count; i++)
		{
			const Column *column = &shape.columns[i];
			Datum datum = values[column->in_child];
			bool is_null = nulls[column->in_child];

			row_cells(&shape, row)[i] =
				column->by_value || is_null || !copies ? datum : keep_datum(batch, datum, column->length);
			row->nulls[i] = is_null;
		}
		if (++count == batch->limit || batch->overflow_bytes > 0 ||
			space_left(&batch->space) < count * batch->inner_bytes + shape.row_size)
			break;
	}
	batch->count = count;
	if (count > 0)
		batch->outer_bytes =
			batch_bytes_per_row(batch, (Size) (end - batch->space.end) + batch->overflow_bytes +
										   (copies ? 0 : size_of_references(&shape, (Row *) batch->memory)));
	return count - keyless;
}
