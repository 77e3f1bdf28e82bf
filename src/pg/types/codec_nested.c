/*
 * Codecs of arrays and rows.  Their own send forms would not do: those hold
 * the OIDs of types, and do not make equal keys alike.
 *
 * Each part is one more than its length (0 for a null) and then its bytes, so
 * no two different sequences of parts run together into the same bytes.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "funcapi.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "pg/types/codec.h"
#include "pg/base/host.h"

typedef struct ArrayState
{
	Codec *element;
	ArrayMetaState meta;
} ArrayState;

typedef struct RowState
{
	TupleDesc fields;		   /* NULL until the row type is known */
	Codec **parts;			   /* NULL for a dropped field */
	TypeCacheEntry *named;	   /* unless the row type is anonymous */
	uint64 version;			   /* of the named type's fields */
	MemoryContext replaceable; /* for any row type after the first */
} RowState;

/* Raises an error if the whole would pass the limit on an item's length. */
static void
append_part(StringInfo out, Codec *codec, Datum datum, bool is_null)
{
	dm_bytes bytes = is_null ? DM_NULL_PAYLOAD : codec->encode(codec, datum);
	uint8 tag[DM_VARINT_MAX_BYTES];
	uint8 *tag_end = dm_store_varint(tag, is_null ? 0 : (uint32) bytes.size + 1);

	if (out->len + bytes.size > DM_MAX_ITEM_BYTES)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("row or array is too long for detmphf"),
				errdetail("The limit is %zu bytes.", DM_MAX_ITEM_BYTES));
	appendBinaryStringInfo(out, (const char *) tag, (int32) (tag_end - tag));
	if (!is_null)
		appendBinaryStringInfo(out, (const char *) bytes.data, (int32) bytes.size);
	CHECK_FOR_INTERRUPTS();
}

/* Otherwise reports the value as damaged. */
static void
require(bool well_formed)
{
	if (!well_formed)
		host_damaged("A stored row or array cannot be read.");
}

/* Consumes one part of the input.  A null goes through the codec too, for a domain to check. */
static Datum
take_part(dm_bytes *input, Codec *codec, bool *is_null)
{
	dm_bytes bytes = DM_NULL_PAYLOAD;
	uint32 tag;

	require(dm_take_varint(input, &tag) && (tag == 0 || dm_take_bytes(input, tag - 1, &bytes)));
	CHECK_FOR_INTERRUPTS();
	*is_null = tag == 0;
	return codec_decode(codec, bytes);
}

/* The number of dimensions, a length and a lower bound for each, the elements. */
static dm_bytes
encode_array(Codec *codec, Datum datum)
{
	ArrayState *state = codec->state;
	ArrayType *array = DatumGetArrayTypeP(datum);
	int32 dimensions = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) > 0 ? ARR_NDIM(array) : 0;
	ArrayIterator elements = array_create_iterator(array, 0, &state->meta);
	StringInfoData out;
	Datum element;
	bool is_null;

	initStringInfo(&out);
	appendStringInfoChar(&out, (char) dimensions);
	for (int32 i = 0; i < dimensions; i++)
	{
		uint8 bounds[8];

		dm_store32(bounds, (uint32) ARR_DIMS(array)[i]);
		dm_store32(bounds + 4, (uint32) ARR_LBOUND(array)[i]);
		appendBinaryStringInfo(&out, (const char *) bounds, sizeof(bounds));
	}
	while (array_iterate(elements, &element, &is_null))
		append_part(&out, state->element, element, is_null);
	return (dm_bytes){(const uint8 *) out.data, out.len};
}

/* The bytes may be crafted, so it allocates for no more elements than they could hold. */
static Datum
decode_array(Codec *codec, dm_bytes bytes)
{
	ArrayState *state = codec->state;
	int32 lengths[MAXDIM];
	int32 lower_bounds[MAXDIM];
	dm_bytes taken;

	require(dm_take_bytes(&bytes, 1, &taken) && taken.data[0] <= MAXDIM);

	int32 dimensions = taken.data[0];

	for (int32 i = 0; i < dimensions; i++)
	{
		require(dm_take_bytes(&bytes, 8, &taken));
		lengths[i] = (int32) dm_load32(taken.data);
		lower_bounds[i] = (int32) dm_load32(taken.data + 4);
		require(lengths[i] > 0);
	}

	size_t count = ArrayGetNItems(dimensions, lengths);

	require(count <= bytes.size);

	Datum *elements = palloc(count * sizeof(Datum));
	bool *nulls = palloc(count * sizeof(bool));

	for (size_t i = 0; i < count; i++)
		elements[i] = take_part(&bytes, state->element, &nulls[i]);
	require(bytes.size == 0);
	return PointerGetDatum(construct_md_array(elements, nulls, dimensions, lengths, lower_bounds,
											  state->meta.element_type, state->meta.typlen,
											  state->meta.typbyval, state->meta.typalign));
}

void
codec_init_array(Codec *codec, Oid element_type, Oid collation)
{
	ArrayState *state = palloc0(sizeof(ArrayState));

	codec_claim_stored_type(codec, STORED_TYPE_ARRAY, NULL, 1);
	state->element = codec_create_part(codec, codec->stored->parts, element_type, codec->typmod, collation);
	state->meta.element_type = element_type;
	get_typlenbyvalalign(element_type, &state->meta.typlen, &state->meta.typbyval, &state->meta.typalign);
	codec->state = state;
	codec->encode = encode_array;
	codec->decode = decode_array;
}

/* Replaces the codecs of the fields.  After an error no row type is known, so the next call tries again. */
static void
learn_row_type(Codec *codec, Oid type, int32 typmod)
{
	RowState *state = codec->state;

	if (state->replaceable != NULL)
		MemoryContextReset(state->replaceable);
	else if (state->parts != NULL)
		state->replaceable = AllocSetContextCreate(codec->context, "detmphf row type", ALLOCSET_SMALL_SIZES);
	state->fields = NULL;

	MemoryContext caller = MemoryContextSwitchTo(state->replaceable ? state->replaceable : codec->context);
	TupleDesc fields = lookup_rowtype_tupdesc_copy(type, typmod);
	int32 live = 0;

	state->named = type != RECORDOID ? lookup_type_cache(type, TYPECACHE_TUPDESC) : NULL;
	state->version = state->named ? state->named->tupDesc_identifier : 0;
	state->parts = palloc0(fields->natts * sizeof(Codec *));
	for (int32 i = 0; i < fields->natts; i++)
		live += !TupleDescAttr(fields, i)->attisdropped;
	codec_claim_stored_type(codec, STORED_TYPE_ROW, NULL, live);
	for (int32 i = 0, part = 0; i < fields->natts; i++)
	{
		Form_pg_attribute field = TupleDescAttr(fields, i);

		if (!field->attisdropped)
			state->parts[i] = codec_create_part(codec, &codec->stored->parts[part++], field->atttypid,
												field->atttypmod, field->attcollation);
	}
	state->fields = fields;
	MemoryContextSwitchTo(caller);
}

/* Anonymous rows can differ from datum to datum, and named ones can be altered. */
static RowState *
row_state_for(Codec *codec, Oid type, int32 typmod)
{
	RowState *state = codec->state;

	if (state->fields == NULL || state->fields->tdtypeid != type ||
		(state->named ? state->named->tupDesc_identifier != state->version
					  : state->fields->tdtypmod != typmod))
		learn_row_type(codec, type, typmod);
	return state;
}

/* The parts of the fields in order, leaving out dropped ones. */
static dm_bytes
encode_row(Codec *codec, Datum datum)
{
	HeapTupleHeader row = DatumGetHeapTupleHeader(datum);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(row), .t_data = row};
	RowState *state = row_state_for(codec, HeapTupleHeaderGetTypeId(row), HeapTupleHeaderGetTypMod(row));
	int32 count = state->fields->natts;
	Datum *values = palloc(count * sizeof(Datum));
	bool *nulls = palloc(count * sizeof(bool));
	StringInfoData out;

	initStringInfo(&out);
	heap_deform_tuple(&tuple, state->fields, values, nulls);
	for (int32 i = 0; i < count; i++)
		if (state->parts[i] != NULL)
			append_part(&out, state->parts[i], values[i], nulls[i]);
	return (dm_bytes){(const uint8 *) out.data, out.len};
}

static Datum
decode_row(Codec *codec, dm_bytes bytes)
{
	RowState *state = codec->state;

	/* An anonymous result takes its fields from the stored type. */
	if (codec->type != RECORDOID)
		state = row_state_for(codec, codec->type, -1);
	else if (state->fields == NULL)
	{
		int32 typmod;

		require(codec->stored->kind == STORED_TYPE_ROW);
		(void) codec_stand_in(codec, &typmod);
		codec->stand_in = true;
		state = row_state_for(codec, RECORDOID, typmod);
	}

	int32 count = state->fields->natts;
	Datum *values = palloc0(count * sizeof(Datum));
	bool *nulls = palloc(count * sizeof(bool));

	for (int32 i = 0; i < count; i++)
	{
		nulls[i] = true;
		if (state->parts[i] != NULL)
			values[i] = take_part(&bytes, state->parts[i], &nulls[i]);
	}
	require(bytes.size == 0);
	return HeapTupleGetDatum(heap_form_tuple(state->fields, values, nulls));
}

void
codec_init_row(Codec *codec)
{
	codec->state = palloc0(sizeof(RowState));
	codec->encode = encode_row;
	codec->decode = decode_row;
	if (codec->type == RECORDOID)
		codec_claim_stored_type(codec, STORED_TYPE_RECORD, NULL, 0);
	else
		learn_row_type(codec, codec->type, -1);
}
