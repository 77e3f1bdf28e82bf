/*
 * A row of the view detmphf_indexes, from two pages and the size of the file.
 *
 * It tells no more than pg_relation_size and the statistics views do, so anyone
 * may ask.  One index that cannot be read must not hide the others, so damage
 * is an answer here and not an error.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/xlog.h"
#include "funcapi.h"

#include "index/buffers.h"
#include "index/index.h"
#include "index/inspect/status.h"

PG_FUNCTION_INFO_V1(detmphf_index_status);

/* A rebuild is due when more than one sealed entry in this many is dead. */
#define DEAD_SHARE 4

enum
{
	COLUMN_SEALED_PAGES,
	COLUMN_PENDING_PAGES,
	COLUMN_BYTES,
	COLUMN_NEEDS_REINDEX,
	COLUMNS
};

/* Whether it is a valid detmphf index with pages that this session can read. */
static bool
is_readable(Relation index)
{
	return index->rd_rel->relkind == RELKIND_INDEX && is_detmphf_index(index) &&
		   index->rd_index->indisvalid && !RELATION_IS_OTHER_TEMP(index) &&
		   (RelationIsPermanent(index) || !RecoveryInProgress());
}

/* False if either page is missing, damaged or of an unknown format. */
static bool
read_meta_and_root(Relation index, BlockNumber blocks, Meta *meta, PendingPage *root)
{
	if (blocks == 0)
		return false;

	Buffer buffer = ReadBuffer(index, META_BLOCK);

	LockBuffer(buffer, BUFFER_LOCK_SHARE);

	bool whole = meta_read(buffer_bytes(buffer), meta) == NULL && meta->version == PAGE_FORMAT_VERSION &&
				 meta->root_block < blocks;

	UnlockReleaseBuffer(buffer);
	if (!whole)
		return false;
	buffer = ReadBuffer(index, meta->root_block);
	LockBuffer(buffer, BUFFER_LOCK_SHARE);
	whole = pending_open(buffer_bytes(buffer), meta->root_block, root) == NULL;
	UnlockReleaseBuffer(buffer);
	return whole;
}

/* Fills the columns of sizes and advice, from the metapage and the root alone. */
static void
describe(Relation index, Datum *values, bool *nulls)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index);
	Meta meta;
	PendingPage root;

	values[COLUMN_BYTES] = Int64GetDatum((int64) blocks * BLCKSZ);
	if (!read_meta_and_root(index, blocks, &meta, &root))
	{
		nulls[COLUMN_SEALED_PAGES] = nulls[COLUMN_PENDING_PAGES] = true;
		values[COLUMN_NEEDS_REINDEX] = BoolGetDatum(true);
		return;
	}

	bool many_dead =
		meta.sealed_pages > 1 && root.links.dead_sealed_entries > meta.sealed_entries / DEAD_SHARE;

	values[COLUMN_SEALED_PAGES] = Int64GetDatum(meta.sealed_pages);
	values[COLUMN_PENDING_PAGES] = Int64GetDatum(blocks - meta.root_block);
	values[COLUMN_NEEDS_REINDEX] = BoolGetDatum(many_dead || meta_has_many_pending_pages(&meta, blocks));
}

bool
index_needs_reindex(Relation index)
{
	Datum values[COLUMNS] = {0};
	bool nulls[COLUMNS] = {0};

	if (is_readable(index))
		describe(index, values, nulls);
	return DatumGetBool(values[COLUMN_NEEDS_REINDEX]);
}

Datum
detmphf_index_status(PG_FUNCTION_ARGS)
{
	TupleDesc row_type;

	if (get_call_result_type(fcinfo, NULL, &row_type) != TYPEFUNC_COMPOSITE || row_type->natts != COLUMNS)
		elog(ERROR, "return type must be a row type with %d columns", COLUMNS);

	Relation index = try_relation_open(PG_GETARG_OID(0), AccessShareLock);
	Datum values[COLUMNS] = {0};
	bool nulls[COLUMNS] = {0};

	if (index == NULL)
		PG_RETURN_NULL();

	bool readable = is_readable(index);

	if (readable)
		describe(index, values, nulls);
	relation_close(index, AccessShareLock);
	if (!readable)
		PG_RETURN_NULL();
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(row_type, values, nulls)));
}
