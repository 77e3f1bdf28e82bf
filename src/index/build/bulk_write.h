/*
 * PostgreSQL 17's bulk writer, which bypasses the buffers and sees to WAL and
 * fsync, or for older versions the part of it that a build needs.
 */
#ifndef DETMPHF_INDEX_BULK_WRITE_H
#define DETMPHF_INDEX_BULK_WRITE_H

#include "pg/base/compat.h"

#if HAVE_BULK_WRITE
#include "storage/bulk_write.h"
#else
#include "common/relpath.h"
#include "storage/block.h"
#include "utils/relcache.h"

typedef struct BulkWriteState BulkWriteState;
typedef char *BulkWriteBuffer;

extern BulkWriteState *smgr_bulk_start_rel(Relation relation, ForkNumber fork);
/* One buffer at a time: write it before getting the next. */
extern BulkWriteBuffer smgr_bulk_get_buf(BulkWriteState *writer);
extern void smgr_bulk_write(BulkWriteState *writer, BlockNumber block, BulkWriteBuffer page, bool standard);
extern void smgr_bulk_finish(BulkWriteState *writer);
#endif

#endif
