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

#include "lookup_function/definition/prototype.h"
#include "pg/base/compat.h"
#include "pg/value/reader.h"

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
	size_t fixed_size; /* of a record, but for its payload */
	int32 argument_count;
	int16 argument_lengths[FUNC_MAX_ARGS]; /* as in pg_type, but 0 for a type passed by value */
} RecordDecoder;

typedef struct RecentArgument
{
	Datum datum;
	size_t size; /* of the copy to which the datum points, or 0 if it is passed by value */
} RecentArgument;

typedef struct RecentCall
{
	struct RecentCall *earlier;
	uint64 dictionary; /* the caller's number for it */
	NullableDatum result;
	MemoryContextCallback forget;
	RecentArgument arguments[FLEXIBLE_ARRAY_MEMBER];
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

/* Decodes the fields of a payload that has data, and fails where a call would. */
extern void record_check(const RecordDecoder *decoder, dm_bytes payload);

/* A recent call with the same dictionary and arguments, or NULL. */
extern const RecentCall *record_search(const RecordDecoder *decoder, uint64 dictionary,
									   FunctionCallInfo fcinfo);

static inline size_t
argument_size(int16 length, Datum argument)
{
	const char *datum = DatumGetPointer(argument);

	if (length > 0)
		return (size_t) length;
	return VARATT_IS_SHORT(datum) && !VARATT_IS_EXTERNAL(datum) ? VARSIZE_SHORT(datum) : VARSIZE_ANY(datum);
}

/* As memcmp, whose call would cost more than comparing a usual key does.  The size is not 0. */
DM_INLINE bool
bytes_same(const uint8 *a, const uint8 *b, size_t size)
{
	if (size < 4)
		return a[0] == b[0] && a[size / 2] == b[size / 2] && a[size - 1] == b[size - 1];
	if (size <= 8)
		return dm_load32(a) == dm_load32(b) && dm_load32(a + size - 4) == dm_load32(b + size - 4);
	for (size_t at = 0; at + 8 < size; at += 8)
	{
		if (dm_load64(a + at) != dm_load64(b + at))
			return false;
	}
	return dm_load64(a + size - 8) == dm_load64(b + size - 8);
}

/* By image: the datums of equal keys may differ, which costs only a second lookup. */
DM_INLINE bool
argument_same(const RecordDecoder *decoder, const RecentCall *call, FunctionCallInfo fcinfo, int32 i)
{
	const RecentArgument *then = &call->arguments[i];
	Datum now = PG_GETARG_DATUM(i);

	if (PG_ARGISNULL(i))
		return false;
	if (then->size == 0)
		return now == then->datum;
	return argument_size(decoder->argument_lengths[i], now) == then->size &&
		   bytes_same((const uint8 *) DatumGetPointer(now), (const uint8 *) DatumGetPointer(then->datum),
					  then->size);
}

/* Whether record_search could find anything. */
static inline bool
record_has_recent_calls(void)
{
	return recent_calls.context == CurrentMemoryContext;
}

/* The usual case of record_search, for a caller that has checked the above. */
DM_INLINE bool
record_repeats_latest(const RecordDecoder *decoder, uint64 dictionary, FunctionCallInfo fcinfo)
{
	return recent_calls.latest->dictionary == dictionary && decoder->argument_count == 1 &&
		   argument_same(decoder, recent_calls.latest, fcinfo, 0);
}

#endif
