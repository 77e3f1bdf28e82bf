/*
 * Datums in forms that do not depend on the machine, on the database's
 * encoding or on the session.  Keys and payloads share these.
 */
#ifndef DETMPHF_DATUM_BYTES_H
#define DETMPHF_DATUM_BYTES_H

#include "pg/base/host.h"
#include "pg/types/utf8.h"

extern dm_bytes without_trailing_blanks(dm_bytes text);
extern dm_bytes name_bytes(Datum datum);
extern dm_bytes enum_label(Datum datum);
extern dm_bytes text_utf8(Datum datum);
extern dm_bytes name_utf8(Datum datum);
extern dm_bytes enum_label_utf8(Datum datum);

/* Refuses a number that smallint or integer cannot hold. */
extern Datum integer_to_datum(int64 number, Oid type);

/* With one NaN, since its sign and payload depend on the CPU that computed it. */
extern uint32 float4_bits(float4 number);
extern uint64 float8_bits(float8 number);

#endif
