/*
 * The results of a lookup function that has OUT parameters.
 *
 * In (f(k)).a, (f(k)).b PostgreSQL calls f once for each field.  So the last few
 * calls are remembered, and a call with the same arguments gets the same record.
 * Records and memories of calls lie in the memory context of the call, usually
 * that of one row, and are forgotten when that is reset.
 */
#ifndef DETMPHF_FUNCTION_RECORD_H
#define DETMPHF_FUNCTION_RECORD_H

#include "utils/expandedrecord.h"

#include "lookup_function/prototype.h"
#include "pg/base/compat.h"
#include "pg/value/reader.h"

/* How many calls are searched: enough for the fields of a few keys to alternate. */
#define RECENT_CALLS 4

typedef struct RecordField
{
	Codec *codec;
	bool is_text; /* and its stored bytes, if they are ASCII, are those of its datum */
} RecordField;

typedef struct RecordDecoder
{
	ExpandedRecordHeader *blank; /* of the function's row type, without fields */
	RecordField *fields;
	int32 field_count;
	int32 argument_count;
	int16 argument_lengths[FUNC_MAX_ARGS]; /* as in pg_type, but 0 for a type passed by value */
} RecordDecoder;

typedef struct RecentCall
{
	struct RecentCall *earlier;
	uint64 dictionary; /* the caller's number for it */
	NullableDatum result;
	MemoryContextCallback forget;
	Datum arguments[FLEXIBLE_ARRAY_MEMBER]; /* copies */
} RecentCall;

typedef struct RecentCalls
{
	MemoryContext context; /* in which they all lie, or NULL */
	RecentCall *latest;
} RecentCalls;

extern RecentCalls recent_calls;

/* Lives in the current memory context.  Fails if the stored row does not have the declared fields. */
extern RecordDecoder *record_decoder_create(const Prototype *prototype, const Reader *reader);

/*
 * Makes the result of a call without null arguments, and remembers it.  A
 * payload without data gives NULL.  No two dictionaries may have one number.
 */
extern Datum record_return(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo,
						   dm_bytes payload);

static inline size_t
argument_size(int16 length, Datum argument)
{
	return length > 0 ? (size_t) length : VARSIZE_ANY(DatumGetPointer(argument));
}

/* By image: the datums of equal keys may differ, which costs only a second lookup. */
static inline bool
arguments_equal(const RecordDecoder *decoder, const RecentCall *call, FunctionCallInfo fcinfo)
{
	for (int32 i = 0; i < decoder->argument_count; i++)
	{
		int16 length = decoder->argument_lengths[i];
		Datum now = PG_GETARG_DATUM(i);
		Datum then = call->arguments[i];

		if (PG_ARGISNULL(i))
			return false;
		if (length == 0
				? now != then
				: argument_size(length, now) != argument_size(length, then) ||
					  memcmp(DatumGetPointer(now), DatumGetPointer(then), argument_size(length, now)) != 0)
			return false;
	}
	return true;
}

/* A recent call with the same dictionary and arguments, or NULL. */
static inline const RecentCall *
record_recall(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo)
{
	if (recent_calls.context != CurrentMemoryContext)
		return NULL;

	const RecentCall *call = recent_calls.latest;

	for (int32 i = 0; i < RECENT_CALLS && call != NULL; i++, call = call->earlier)
	{
		if (call->dictionary == dictionary && arguments_equal(decoder, call, fcinfo))
			return call;
	}
	return NULL;
}

#endif
