/*
 * detmphf_index_info and detmphf_index_verify, and who may call them.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/relation.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rls.h"

#include "index/amcache.h"
#include "index/index.h"
#include "index/inspect/verify.h"
#include "pg/base/compat.h"
#include "pg/base/role.h"
#include "pg/base/sha256.h"

PG_FUNCTION_INFO_V1(detmphf_index_info);
PG_FUNCTION_INFO_V1(detmphf_index_verify);

typedef struct Census
{
	int64 sealed_rows;
	int64 pending_rows;
	int64 dead_rows;
	int64 pending_pages;
	pg_cryptohash_ctx *digest;
} Census;

static pg_attribute_cold void
refuse_relation(Oid relation)
{
	const char *name = get_rel_name(relation);

	if (name == NULL)
		ereport(ERROR,
				(errcode(ERRCODE_UNDEFINED_TABLE), errmsg("relation with OID %u does not exist", relation)));
	ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("\"%s\" is not a detmphf index", name)));
}

/* Counts and a digest tell of every row and column, so the caller must be able to read them all. */
static void
check_privileges(Oid table)
{
	AclResult result = pg_class_aclcheck(table, GetUserId(), ACL_SELECT);

	if (result != ACLCHECK_OK)
		aclcheck_error(result, OBJECT_TABLE, get_rel_name(table));
	if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("permission denied to inspect an index of table \"%s\"", get_rel_name(table)),
						errdetail("Row-level security applies to the current user.")));
}

/* Raises an error unless the index is valid and has pages that this session can read. */
static void
check_readable(Relation index)
{
	const char *name = RelationGetRelationName(index);

	if (index->rd_rel->relkind == RELKIND_PARTITIONED_INDEX)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("index \"%s\" is partitioned", name),
						errhint("Inspect the indexes of its partitions, which pg_partition_tree() lists.")));
	if (RELATION_IS_OTHER_TEMP(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access temporary indexes of other sessions")));
	if (!RelationIsPermanent(index) && RecoveryInProgress())
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access unlogged index \"%s\" during recovery", name)));
	if (!index->rd_index->indisvalid)
		ereport(ERROR,
				(errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE), errmsg("index \"%s\" is not valid", name),
				 errhint("If no concurrent build is running, rebuild it with REINDEX.")));
}

/* Locks the table before the index, as everything else does. */
static Relation
open_for_inspection(Oid index_id, Relation *heap)
{
	Oid table = IndexGetRelation(index_id, true);

	if (!OidIsValid(table))
		refuse_relation(index_id);
	check_privileges(table);
	*heap = relation_open(table, AccessShareLock);

	Relation index = index_open(index_id, AccessShareLock);

	if (!is_detmphf_index(index) || index->rd_index->indrelid != table)
		refuse_relation(index_id);
	check_readable(index);
	return index;
}

/* All but PostgreSQL's header, which has the LSN and its checksum, and the flag. */
static void
digest_page(const Census *census, const uint8 *bytes)
{
	sha256_add(census->digest, (dm_bytes){bytes + PAGE_AT_COUNT, BLCKSZ - PAGE_AT_COUNT});
}

static void
count_sealed(Census *census, Relation index, Buffer buffer, LocatorFormat locator)
{
	SealedPage page;

	open_sealed_buffer(index, buffer, locator, &page);
	digest_page(census, page.bytes);
	for (uint32 slot = 0; slot < page.slots; slot++)
	{
		SealedCursor cursor;

		sealed_start(&page, slot, &cursor);
		while (sealed_next(&cursor))
		{
			census->sealed_rows += cursor.entry.offset != InvalidOffsetNumber;
			census->dead_rows += cursor.entry.offset == InvalidOffsetNumber;
		}
		check_damage(index, BufferGetBlockNumber(buffer), cursor.damage);
	}
}

static void
count_pending(Census *census, Relation index, Buffer buffer)
{
	PendingPage page;

	open_pending_buffer(index, buffer, &page);
	census->pending_rows += page.count;
	census->pending_pages++;
}

/* Locks one page at a time, so concurrent changes may be counted in part. */
static void
take_census(Census *census, Relation index, const Meta *meta, BlockNumber blocks)
{
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);

	for (BlockNumber block = META_BLOCK; block < blocks; block = meta_next_block(meta, block))
	{
		CHECK_FOR_INTERRUPTS();

		Buffer buffer = ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy);

		LockBuffer(buffer, BUFFER_LOCK_SHARE);
		if (block == META_BLOCK)
			digest_page(census, buffer_bytes(buffer));
		else if (block < meta->root_block)
			count_sealed(census, index, buffer, meta->locator);
		else if (!PageIsNew(BufferGetPage(buffer)))
			count_pending(census, index, buffer);
		UnlockReleaseBuffer(buffer);
	}
	FreeAccessStrategy(strategy);
}

Datum
detmphf_index_info(PG_FUNCTION_ARGS)
{
	TupleDesc row_type;

	if (get_call_result_type(fcinfo, NULL, &row_type) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");

	Relation heap;
	Relation index = open_for_inspection(PG_GETARG_OID(0), &heap);
	Meta meta = amcache_get(index)->meta;
	BlockNumber blocks = RelationGetNumberOfBlocks(index);
	Census census = {.digest = sha256_begin()};

	take_census(&census, index, &meta, blocks);

	Datum values[] = {
		Int64GetDatum(census.sealed_rows),
		Int64GetDatum(census.pending_rows),
		Int64GetDatum(census.dead_rows),
		Int64GetDatum((int64) blocks * BLCKSZ),
		PointerGetDatum(sha256_end_in_hex(census.digest)),
		Int64GetDatum(meta.sealed_pages),
		Int64GetDatum(census.pending_pages),
		BoolGetDatum(meta.store_keys),
		BoolGetDatum(option_read_only(index)),
		Int32GetDatum(meta.version),
	};
	bool nulls[lengthof(values)] = {0};

	if (row_type->natts != lengthof(values))
		elog(ERROR, "return type has the wrong number of columns");
	index_close(index, AccessShareLock);
	relation_close(heap, AccessShareLock);
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(row_type, values, nulls)));
}

Datum
detmphf_index_verify(PG_FUNCTION_ARGS)
{
	Relation heap;
	Relation index = open_for_inspection(PG_GETARG_OID(0), &heap);
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "detmphf verify", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	SavedRole saved = role_enter_index_owner(index);

	verify_structure(index);
	verify_rows(heap, index);
	role_leave(saved);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	index_close(index, AccessShareLock);
	relation_close(heap, AccessShareLock);
	PG_RETURN_BOOL(true);
}
