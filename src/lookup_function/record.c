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

#include "lookup_function/record.h"
#include "pg/base/host.h"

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

/*
 * Copies a payload in whole words, for which the end of a value leaves room.
 * Returns whether all its bytes are ASCII other than NUL.
 */
static inline bool
copy_payload(uint8 *copy, dm_bytes payload)
{
	const uint64 ones = UINT64CONST(0x0101010101010101);
	uint64 high_bits = 0;
	size_t at = 0;

	for (; at + 8 <= payload.size; at += 8)
	{
		uint64 eight = dm_load64(payload.data + at);

		dm_store64(copy + at, eight);
		high_bits |= eight | (eight - ones);
	}

	uint64 last = dm_load64(payload.data + at);

	dm_store64(copy + at, last);
	high_bits |= (last | (last - ones)) & ((UINT64CONST(1) << 8 * (payload.size - at)) - 1);
	return (high_bits & ones << 7) == 0;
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
static inline void
decode_ascii_fields(const RecordDecoder *decoder, uint8 *at, const uint8 *end, Datum *values, bool *nulls)
{
	for (int32 i = 0; i < decoder->field_count; i++)
	{
		size_t size = *at;

		/* At the end there is no tag, and the byte that lies there can be 0. */
		if (unlikely(size - 1 >= (size_t) (end - at)))
			fail_damaged();
		nulls[i] = false;
		if (likely(decoder->fields[i].is_text))
		{
			SET_VARSIZE_SHORT(at, size);
			values[i] = PointerGetDatum(at);
		}
		else
			values[i] = codec_decode(decoder->fields[i].codec, (dm_bytes){at + 1, size - 1});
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

static inline size_t
record_size(const RecordDecoder *decoder, dm_bytes payload)
{
	return sizeof(ExpandedRecordHeader) + decoder->field_count * (sizeof(Datum) + sizeof(bool)) +
		   payload.size + sizeof(uint64);
}

/* Fills record_size bytes: the header, the fields, their null flags and a copy of the payload. */
static inline Datum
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

static inline void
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
Datum
record_return(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo, dm_bytes payload)
{
	size_t copies_at = offsetof(RecentCall, arguments) + decoder->argument_count * sizeof(Datum);
	size_t record_at = MAXALIGN(copies_at);
	bool comparable = true;

	for (int32 i = 0; i < decoder->argument_count; i++)
	{
		int16 length = decoder->argument_lengths[i];

		if (length == 0)
			continue;
		record_at += MAXALIGN(argument_size(length, PG_GETARG_DATUM(i)));

		/* What a pointer into memory leads to can change while the pointer stays. */
		if (length < 0 && unlikely(VARATT_IS_EXTERNAL(PG_GETARG_POINTER(i))))
			comparable = comparable && VARATT_IS_EXTERNAL_ONDISK(PG_GETARG_POINTER(i));
	}

	bool is_null = payload.data == NULL;
	char *memory = palloc(record_at + (is_null ? 0 : record_size(decoder, payload)));
	RecentCall *call = (RecentCall *) memory;
	char *copy = memory + MAXALIGN(copies_at);

	for (int32 i = 0; i < decoder->argument_count; i++)
	{
		call->arguments[i] = PG_GETARG_DATUM(i);
		if (decoder->argument_lengths[i] != 0)
		{
			size_t size = argument_size(decoder->argument_lengths[i], PG_GETARG_DATUM(i));

			call->arguments[i] = PointerGetDatum(memcpy(copy, PG_GETARG_POINTER(i), size));
			copy += MAXALIGN(size);
		}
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
