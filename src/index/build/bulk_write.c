/*
 * Writing a new relation's pages in batches, before PostgreSQL 17.
 */
#include "postgres.h"

#include "index/build/bulk_write.h"

#if !HAVE_BULK_WRITE

#include "access/xlog.h"
#include "access/xloginsert.h"
#include "storage/bufpage.h"
#include "storage/smgr.h"
#include "utils/rel.h"

/* As many as one WAL record takes. */
#define BATCH_PAGES 32
/* What direct I/O asks of a buffer. */
#define PAGE_ALIGNMENT 4096

struct BulkWriteState
{
	Relation relation;
	ForkNumber fork;
	bool logged;
	bool standard; /* every page of the batch is */
	BlockNumber file_blocks;
	int count;
	BlockNumber blocks[BATCH_PAGES];
	Page pages[BATCH_PAGES];
	Page zeros;
};

BulkWriteState *
smgr_bulk_start_rel(Relation relation, ForkNumber fork)
{
	BulkWriteState *writer = palloc0(sizeof(BulkWriteState));
	char *memory = palloc((Size) (BATCH_PAGES + 1) * BLCKSZ + PAGE_ALIGNMENT);

	memory += TYPEALIGN(PAGE_ALIGNMENT, memory) - (uintptr_t) memory;
	writer->relation = relation;
	writer->fork = fork;
	writer->logged = RelationNeedsWAL(relation) || fork == INIT_FORKNUM;
	writer->standard = true;
	writer->zeros = memset(memory, 0, BLCKSZ);
	for (Size i = 0; i < BATCH_PAGES; i++)
		writer->pages[i] = memory + (i + 1) * BLCKSZ;
	return writer;
}

/* Logs and writes the waiting pages, without a sync.  Zeros fill any gap before a page. */
static void
flush(BulkWriteState *writer)
{
	if (writer->logged && writer->count > 0)
		log_newpages(&relation_file(writer->relation), writer->fork, writer->count, writer->blocks,
					 writer->pages, writer->standard);

	for (int i = 0; i < writer->count; i++)
	{
		SMgrRelation file = RelationGetSmgr(writer->relation);
		BlockNumber block = writer->blocks[i];

		PageSetChecksumInplace(writer->pages[i], block);
		while (writer->file_blocks < block)
			smgrextend(file, writer->fork, writer->file_blocks++, writer->zeros, true);
		if (block == writer->file_blocks)
			smgrextend(file, writer->fork, writer->file_blocks++, writer->pages[i], true);
		else
			smgrwrite(file, writer->fork, block, writer->pages[i], true);
	}
	writer->count = 0;
	writer->standard = true;
}

BulkWriteBuffer
smgr_bulk_get_buf(BulkWriteState *writer)
{
	return writer->pages[writer->count];
}

void
smgr_bulk_write(BulkWriteState *writer, BlockNumber block, BulkWriteBuffer page, bool standard)
{
	Assert(page == writer->pages[writer->count]);
	writer->standard &= standard;
	writer->blocks[writer->count++] = block;
	if (writer->count == BATCH_PAGES)
		flush(writer);
}

/*
 * A checkpoint during the build knew nothing of these pages, and replay may
 * start after their records.  With wal_level = minimal, the commit syncs.
 */
void
smgr_bulk_finish(BulkWriteState *writer)
{
	flush(writer);
	if (writer->logged)
		smgrimmedsync(RelationGetSmgr(writer->relation), writer->fork);
}

#endif
