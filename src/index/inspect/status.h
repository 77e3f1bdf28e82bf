/*
 * What the view detmphf_indexes says of an index.
 */
#ifndef DETMPHF_INDEX_INSPECT_STATUS_H
#define DETMPHF_INDEX_INSPECT_STATUS_H

#include "utils/relcache.h"

/* False for an index that has no pages which this session can read. */
extern bool index_needs_reindex(Relation index);

#endif
