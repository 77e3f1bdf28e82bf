/*
 * An interval as a key: its whole length, which is what = compares.
 */
#ifndef DETMPHF_INTERVAL_KEY_H
#define DETMPHF_INTERVAL_KEY_H

#include "core/keys/key.h"

extern dm_bytes interval_key_bytes(Datum datum);

/* An interval of that length, in days and time as far as they hold it.  The key may be crafted. */
extern Datum interval_from_key(dm_key key, Oid type, int32 typmod);

#endif
