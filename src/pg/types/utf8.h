/*
 * Text between the database's encoding and UTF-8, in which values hold it.
 *
 * A conversion is faithful if the opposite one gives the same text back.  Not
 * all are: EUC_JP has pairs of characters that Unicode takes for one.
 */
#ifndef DETMPHF_UTF8_H
#define DETMPHF_UTF8_H

#include "core/base/bytes.h"

/* These refuse text that has no faithful conversion.  The UTF-8 may be crafted. */
extern dm_bytes utf8_from_server(dm_bytes text);
extern char *utf8_to_cstring(dm_bytes utf8);

/* As any type whose input function reads this text. */
extern Datum utf8_to_datum(dm_bytes utf8, Oid type, int32 typmod);

/* Returns false where utf8_from_server would raise an error, unless lossy allows an unfaithful result. */
extern bool utf8_try_from_server(dm_bytes text, bool lossy, dm_bytes *utf8);

/* Raises the error for text of the database that UTF-8 would change. */
extern _Noreturn void utf8_refuse_unfaithful(const char *detail);

#endif
