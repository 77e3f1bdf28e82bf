/*
 * Datums in forms that do not depend on the machine, on the database's
 * encoding or on the session.  Keys and values share these.
 *
 * Bytes that go into a decoder may be crafted.
 */
#ifndef DETMPHF_DATUM_BYTES_H
#define DETMPHF_DATUM_BYTES_H

#include "pg/base/host.h"

/* Text in the database's encoding, as UTF-8, and back as a C string. */
extern dm_bytes utf8_from_server(dm_bytes text);
extern char *utf8_to_cstring(dm_bytes utf8);

/* Any type whose input function reads this text. */
extern Datum utf8_to_datum(dm_bytes utf8, Oid type, int32 typmod);

extern dm_bytes without_trailing_blanks(dm_bytes text);
extern dm_bytes name_bytes(Datum datum);
extern dm_bytes text_utf8(Datum datum);
extern dm_bytes name_utf8(Datum datum);
extern dm_bytes enum_label_utf8(Datum datum);

/* Refuses a number that smallint or integer cannot hold. */
extern Datum integer_to_datum(int64 number, Oid type);

/* The binary send form, with any text in it as UTF-8. */
extern dm_bytes binary_from_datum(FmgrInfo *send, Datum datum);
extern Datum binary_to_datum(FmgrInfo *receive, Oid io_parameter, int32 typmod, dm_bytes binary);

/* With one NaN, since its sign and payload depend on the CPU that computed it. */
extern uint32 float4_bits(float4 number);
extern uint64 float8_bits(float8 number);

#endif
