/*
 * An interval as a key.
 *
 * To =, a month is 30 days and a day is 24 hours.  The length can pass 64 bits
 * of microseconds, so the key is whole days and the microseconds left over,
 * which have no opposite signs.
 */
#include "postgres.h"

#include "common/int.h"
#include "utils/timestamp.h"

#include "pg/base/host.h"
#include "pg/types/interval_key.h"

enum
{
	AT_DAYS = 0,
	AT_MICROSECONDS = 8,
	KEY_BYTES = 16
};

dm_bytes
interval_key_bytes(Datum datum)
{
	const Interval *interval = DatumGetIntervalP(datum);
	int64 days = (int64) interval->month * DAYS_PER_MONTH + interval->day + interval->time / USECS_PER_DAY;
	int64 microseconds = interval->time % USECS_PER_DAY;
	int64 borrowed = (days > 0 && microseconds < 0) - (days < 0 && microseconds > 0);
	uint8 *bytes = palloc(KEY_BYTES);

	dm_store64(bytes + AT_DAYS, (uint64) (days - borrowed));
	dm_store64(bytes + AT_MICROSECONDS, (uint64) (microseconds + borrowed * USECS_PER_DAY));
	return (dm_bytes){bytes, KEY_BYTES};
}

static int32
clamp32(int64 number)
{
	return (int32) Max(Min(number, PG_INT32_MAX), PG_INT32_MIN);
}

Datum
interval_from_key(dm_key key, Oid type, int32 typmod)
{
	if (key.bytes.size != KEY_BYTES)
		host_damaged("A stored interval has the wrong length.");

	int64 days = (int64) dm_load64(key.bytes.data + AT_DAYS);
	int64 microseconds = (int64) dm_load64(key.bytes.data + AT_MICROSECONDS);
	Interval *interval = palloc0(sizeof(Interval));

	if (days != clamp32(days))
		interval->month = clamp32(days / DAYS_PER_MONTH);
	days -= (int64) interval->month * DAYS_PER_MONTH;
	interval->day = clamp32(days);
	if (pg_mul_s64_overflow(days - interval->day, USECS_PER_DAY, &interval->time) ||
		pg_add_s64_overflow(interval->time, microseconds, &interval->time) ||
		!dm_bytes_equal(interval_key_bytes(IntervalPGetDatum(interval)), key.bytes))
		host_damaged("A stored interval is out of range.");
	return IntervalPGetDatum(interval);
}
