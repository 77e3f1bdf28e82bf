/*
 * Turns a stored row into the record that a lookup function returns.
 *
 * The record is an expanded one, from which the executor takes a field by its
 * number, where it would walk through a tuple for each field.  An expanded
 * object usually owns a memory context, which would cost more than the lookup.
 * But only a read-write pointer lets its holder change, move or delete the
 * object.  This hands out read-only pointers, so the record can be one piece
 * of the caller's context, and several callers can share it.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "lookup_function/definition/record.h"
#include "pg/base/host.h"

/* How many calls are searched: enough for the fields of a few keys to alternate. */
#define SEARCHED_CALLS 4

/* The compiler turns operations on this into vector instructions, where there are any. */
typedef int8 Block __attribute__((vector_size(16)));

RecentCalls recent_calls = {NULL, NULL};

/* Not char(n), which loses its padding when it is read as another type. */
static bool
is_plain_text(Oid type)
{
	return type == TEXTOID || type == VARCHAROID;
}

RecordDecoder *
record_decoder_create(const Prototype *prototype, const Reader *reader)
{
	StoredType *stored = stored_type_from_bytes(reader->value.payload_type);

	if (stored->kind != STORED_TYPE_ROW || stored->part_count != prototype->field_count)
		ereport(ERROR, errcode(ERRCODE_DATATYPE_MISMATCH),
				errmsg("%d OUT parameters do not match the stored value type %s", prototype->field_count,
					   stored_type_describe(stored)));

	RecordDecoder *decoder = palloc0(sizeof(RecordDecoder));

	decoder->blank = make_expanded_record_from_typeid(
		RECORDOID, prototype_result_row(prototype, NULL)->tdtypmod, CurrentMemoryContext);
	decoder->field_count = prototype->field_count;
	decoder->fixed_size = sizeof(ExpandedRecordHeader) +
						  prototype->field_count * (sizeof(Datum) + sizeof(bool)) + sizeof(Block);
	decoder->fields = palloc(prototype->field_count * sizeof(RecordField));
	for (int32 i = 0; i < prototype->field_count; i++)
	{
		StoredType *part = &stored->parts[i];
		int32 typmod;

		decoder->fields[i] = (RecordField){
			.codec = codec_create(CODEC_PAYLOAD, prototype->fields[i], InvalidOid, part),
			.is_text = is_plain_text(prototype->fields[i]) && part->kind == STORED_TYPE_SCALAR &&
					   is_plain_text(stored_type_builtin_type(part, &typmod)),
		};
	}
	decoder->argument_count = prototype->argument_count;
	for (int32 i = 0; i < prototype->argument_count; i++)
	{
		Oid type = prototype->arguments[i];

		decoder->argument_lengths[i] = (int16) (get_typbyval(type) ? 0 : get_typlen(type));
	}
	return decoder;
}

/* Returns all ones in the bytes that are ASCII other than NUL, which are those that are positive. */
DM_INLINE Block
copy_block(uint8 *copy, const uint8 *bytes)
{
	Block block;

	memcpy(&block, bytes, sizeof(block));
	memcpy(copy, &block, sizeof(block));
	return (Block) (block > 0);
}

/* Copies 1 to 8 bytes as a word, which the zeros that end a value allow.  True if all are such. */
DM_INLINE bool
copy_word(uint8 *copy, const uint8 *bytes, size_t size)
{
	const uint64 ones = UINT64CONST(0x0101010101010101);
	uint64 word = dm_load64(bytes);

	dm_store64(copy, word);
	return ((word | (word - ones)) & ((ones << 7) >> (64 - 8 * size))) == 0;
}

/* Returns whether all the bytes are ASCII other than NUL.  May write up to 7 more. */
DM_INLINE bool
copy_payload(uint8 *copy, dm_bytes payload)
{
	if (payload.size <= 8)
		return payload.size > 0 && copy_word(copy, payload.data, payload.size);
	if (payload.size < sizeof(Block))
		return copy_word(copy, payload.data, 8) && copy_word(copy + 8, payload.data + 8, payload.size - 8);

	size_t last = payload.size - sizeof(Block);
	Block plain = copy_block(copy + last, payload.data + last);
	uint64 halves[2];

	for (size_t at = 0; at < last; at += sizeof(Block))
		plain &= copy_block(copy + at, payload.data + at);
	memcpy(halves, &plain, sizeof(halves));
	return (halves[0] & halves[1]) == PG_UINT64_MAX;
}

static _Noreturn void
fail_damaged(void)
{
	host_damaged("A stored row or array cannot be read.");
}

/*
 * Each stored field is a tag, which is its length plus one, and then its bytes.
 * A short varlena has the same form, so in a payload that is all ASCII, tags
 * included, a text becomes a datum where it lies.
 */
DM_INLINE void
decode_ascii_fields(const RecordDecoder *decoder, uint8 *at, const uint8 *end, Datum *values, bool *nulls)
{
	const RecordField *fields = decoder->fields;
	size_t count = decoder->field_count;

	for (size_t i = 0; i < count; i++)
	{
		size_t size = *at;

		/* At the end there is no tag, and the byte that lies there can be 0. */
		if (unlikely(size - 1 >= (size_t) (end - at)))
			fail_damaged();
		nulls[i] = false;
		if (likely(fields[i].is_text))
		{
			SET_VARSIZE_SHORT(at, size);
			values[i] = PointerGetDatum(at);
		}
		else
			values[i] = codec_decode(fields[i].codec, (dm_bytes){at + 1, size - 1});
		at += size;
	}
	if (unlikely(at != end))
		fail_damaged();
}

static pg_noinline void
decode_any_fields(const RecordDecoder *decoder, dm_bytes payload, Datum *values, bool *nulls)
{
	for (int32 i = 0; i < decoder->field_count; i++)
	{
		dm_bytes bytes = DM_NULL_PAYLOAD;
		uint32 tag;

		if (!dm_take_varint(&payload, &tag) || (tag != 0 && !dm_take_bytes(&payload, tag - 1, &bytes)))
			fail_damaged();
		nulls[i] = tag == 0;
		values[i] = codec_decode(decoder->fields[i].codec, bytes);
	}
	if (payload.size != 0)
		fail_damaged();
}

void
record_check(const RecordDecoder *decoder, dm_bytes payload)
{
	decode_any_fields(decoder, payload, palloc(decoder->field_count * sizeof(Datum)),
					  palloc(decoder->field_count * sizeof(bool)));
}

/* Writes the header, the fields, their null flags and a copy of the payload. */
DM_INLINE Datum
decode_record(const RecordDecoder *decoder, dm_bytes payload, ExpandedRecordHeader *record)
{
	Datum *values = (Datum *) (record + 1);
	bool *nulls = (bool *) (values + decoder->field_count);
	uint8 *copy = (uint8 *) (nulls + decoder->field_count);

	if (copy_payload(copy, payload))
		decode_ascii_fields(decoder, copy, copy + payload.size, values, nulls);
	else
		decode_any_fields(decoder, payload, values, nulls);

	*record = *decoder->blank;
	EOH_init_header(&record->hdr, record->hdr.eoh_methods, CurrentMemoryContext);
	record->flags = ER_FLAG_DVALUES_VALID;
	record->dvalues = values;
	record->dnulls = nulls;
	record->nfields = decoder->field_count;
	return ExpandedRecordGetRODatum(record);
}

static void
forget_calls(void *context)
{
	if (recent_calls.context == context)
		recent_calls = (RecentCalls){NULL, NULL};
}

DM_INLINE void
remember(RecentCall *call)
{
	if (recent_calls.context != CurrentMemoryContext)
	{
		call->forget = (MemoryContextCallback){.func = forget_calls, .arg = CurrentMemoryContext};
		MemoryContextRegisterResetCallback(CurrentMemoryContext, &call->forget);
		recent_calls = (RecentCalls){CurrentMemoryContext, NULL};
	}
	call->earlier = recent_calls.latest;
	recent_calls.latest = call;
}

/* One allocation holds the RecentCall, the copies of the arguments and the record. */
DM_INLINE Datum
make_result(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo, dm_bytes payload,
			int32 argument_count)
{
	size_t copies_at = MAXALIGN(offsetof(RecentCall, arguments) + argument_count * sizeof(RecentArgument));
	size_t record_at = copies_at;
	size_t sizes[FUNC_MAX_ARGS];
	bool comparable = true;

	for (int32 i = 0; i < argument_count; i++)
	{
		int16 length = decoder->argument_lengths[i];

		sizes[i] = length == 0 ? 0 : argument_size(length, PG_GETARG_DATUM(i));
		record_at += MAXALIGN(sizes[i]);

		/* What a pointer into memory leads to can change while the pointer stays. */
		if (length < 0 && unlikely(VARATT_IS_EXTERNAL(PG_GETARG_POINTER(i))))
			comparable = comparable && VARATT_IS_EXTERNAL_ONDISK(PG_GETARG_POINTER(i));
	}

	bool is_null = payload.data == NULL;
	char *memory = palloc(record_at + (is_null ? 0 : decoder->fixed_size + payload.size));
	RecentCall *call = (RecentCall *) memory;
	char *copy = memory + copies_at;

	for (int32 i = 0; i < argument_count; i++)
	{
		call->arguments[i] = (RecentArgument){PG_GETARG_DATUM(i), sizes[i]};
		if (sizes[i] > 0)
			call->arguments[i].datum = PointerGetDatum(memcpy(copy, PG_GETARG_POINTER(i), sizes[i]));
		copy += MAXALIGN(sizes[i]);
	}
	call->dictionary = dictionary;
	call->result.isnull = is_null;
	call->result.value =
		is_null ? (Datum) 0 : decode_record(decoder, payload, (ExpandedRecordHeader *) (memory + record_at));
	if (comparable)
		remember(call);
	fcinfo->isnull = is_null;
	return call->result.value;
}

static pg_noinline Datum
make_result_of_many(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo,
					dm_bytes payload)
{
	return make_result(decoder, dictionary, fcinfo, payload, decoder->argument_count);
}

Datum
record_return(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo, dm_bytes payload)
{
	/* With a constant count, the loops over the arguments vanish. */
	return decoder->argument_count == 1 ? make_result(decoder, dictionary, fcinfo, payload, 1)
										: make_result_of_many(decoder, dictionary, fcinfo, payload);
}

const RecentCall *
record_search(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo)
{
	const RecentCall *call = record_has_recent_calls() ? recent_calls.latest : NULL;

	for (int32 searched = 0; searched < SEARCHED_CALLS && call != NULL; searched++, call = call->earlier)
	{
		bool same = call->dictionary == dictionary;

		for (int32 i = 0; same && i < decoder->argument_count; i++)
			same = argument_same(decoder, call, fcinfo, i);
		if (same)
			return call;
	}
	return NULL;
}
