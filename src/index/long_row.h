/*
 * Rows that are too long for an entry as they are.
 */
#ifndef DETMPHF_INDEX_LONG_ROW_H
#define DETMPHF_INDEX_LONG_ROW_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

/*
 * Takes detoasted values, replaces some with compressed ones, and returns the
 * size of the payload.  Refuses a row that is still too long.  Uses the catalogs.
 */
extern Size long_row_pack(Relation index, ItemPointer tid, Datum *values, const bool *nulls, uint8 *payload);

#endif
