/*
 * TRUNCATE followed by COPY would leave every row pending.  But a transaction
 * that has made an index's file already holds the locks that REINDEX needs, and
 * no one else has seen the file.  So it rebuilds the index before it commits.
 *
 * Only the index's OID is noted during the transaction.  All else is decided at
 * the end, from the relation cache, which has followed any savepoints.
 */
#include "postgres.h"

#include "access/relation.h"
#include "access/sysattr.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "commands/tablecmds.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/resowner.h"
#include "utils/snapmgr.h"

#include "index/amcache.h"
#include "index/build/reload.h"
#include "index/index.h"
#include "pg/base/compat.h"
#include "pg/base/role.h"
#include "pg/base/subtransaction.h"

#define FIRST_INDEXES 16

static HTAB *filled_indexes; /* OIDs, in the transaction's memory */
static Oid index_being_sealed;

void
reload_note_insert(Relation index)
{
	if (!relation_file_is_new(index))
		return;
	if (filled_indexes == NULL)
	{
		HASHCTL control = {.keysize = sizeof(Oid), .entrysize = sizeof(Oid), .hcxt = TopTransactionContext};

		filled_indexes = hash_create("detmphf filled indexes", FIRST_INDEXES, &control,
									 HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}
	hash_search(filled_indexes, &RelationGetRelid(index), HASH_ENTER, NULL);
}

/*
 * A build keeps the rows that its own transaction has deleted, for that
 * transaction's older snapshots.  At the commit there are none.  So a row that
 * it also inserted can go, as it would in a REINDEX after the commit.
 */
bool
reload_can_leave_out(Relation index, ItemPointer tid)
{
	if (RelationGetRelid(index) != index_being_sealed)
		return false;

	Relation heap = relation_open(index->rd_index->indrelid, NoLock);
	TupleTableSlot *slot = table_slot_create(heap, NULL);
	bool isnull;
	bool inserted_here = table_tuple_fetch_row_version(heap, tid, SnapshotAny, slot) &&
						 TransactionIdIsCurrentTransactionId(DatumGetTransactionId(
							 slot_getsysattr(slot, MinTransactionIdAttributeNumber, &isnull)));

	ExecDropSingleTupleTableSlot(slot);
	relation_close(heap, NoLock);
	return inserted_here;
}

/* ALTER INDEX ... SET TABLESPACE makes a new file too, but without the lock on the table. */
static bool
should_seal(Relation index)
{
	if (!relation_file_is_new(index) || !is_detmphf_index(index) || !index->rd_index->indisvalid)
		return false;

	Relation heap = RelationIdGetRelation(index->rd_index->indrelid);
	bool locked = CheckRelationLockedByMe(heap, ShareLock, true);

	RelationClose(heap);
	if (!locked)
		return false;

	BlockNumber blocks = RelationGetNumberOfBlocks(index);

	return meta_has_many_pending_pages(&amcache_get(index)->meta, blocks);
}

/* Returns NULL if the lock has gone with a savepoint, or the index has been dropped. */
static Relation
open_if_locked(Oid index_id)
{
	LOCKTAG tag;

	SET_LOCKTAG_RELATION(tag, MyDatabaseId, index_id);
	return lock_held_by_me(&tag, AccessExclusiveLock) ? try_relation_open(index_id, NoLock) : NULL;
}

/* Takes the index's OID, and rebuilds it as its owner.  Does nothing if it is gone or not worth sealing. */
static void
seal(void *argument)
{
	Oid index_id = *(const Oid *) argument;
	Relation index = open_if_locked(index_id);

	if (!RelationIsValid(index))
		return;
	if (!should_seal(index))
	{
		relation_close(index, NoLock);
		return;
	}

	/* Before 17, a rebuild changes to the owner but keeps the search_path of the role that commits. */
	SavedRole saved = role_enter_index_owner(index);
	char persistence = index->rd_rel->relpersistence;

	relation_close(index, NoLock);
	PushActiveSnapshot(GetTransactionSnapshot());
	index_being_sealed = index_id;
	rebuild_index(index_id, false, persistence);
	PopActiveSnapshot();
	role_leave(saved);
	CommandCounterIncrement();
}

/* The rows are right without it, so a failure, such as a full disk, must not lose them. */
static void
try_to_seal(Oid index_id)
{
	MemoryContext context = CurrentMemoryContext;
	ResourceOwner owner = CurrentResourceOwner;

	/*
	 * The server asserts that a rollback does not return to a block that has
	 * reached its COMMIT.  So it returns to this subtransaction, in which
	 * nothing else may happen.
	 */
	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(context);

	ErrorData *error = subtransaction_try(seal, &index_id);

	ReleaseCurrentSubTransaction();
	MemoryContextSwitchTo(context);
	CurrentResourceOwner = owner;
	index_being_sealed = InvalidOid;

	if (error == NULL)
		return;
	if (error->sqlerrcode == ERRCODE_QUERY_CANCELED)
		ReThrowError(error);
	ereport(WARNING, (errcode(error->sqlerrcode),
					  errmsg("could not seal index \"%s\": %s", get_rel_name(index_id), error->message),
					  errdetail("The index is correct, and its new rows stay pending."),
					  errhint("Seal them with REINDEX.")));
	FreeErrorData(error);
}

static bool
would_seal_temporary_index(const List *oids)
{
	bool found = false;

	for (int i = 0; i < list_length(oids) && !found; i++)
	{
		Relation index = open_if_locked(list_nth_oid(oids, i));

		if (!RelationIsValid(index))
			continue;
		found = RelationUsesLocalBuffers(index) && should_seal(index);
		relation_close(index, NoLock);
	}
	return found;
}

/* Seals before a commit or PREPARE.  Any event forgets the indexes that were noted. */
static void
at_transaction_event(XactEvent event, void *argument)
{
	HTAB *indexes = filled_indexes;

	filled_indexes = NULL;
	if (indexes == NULL || (event != XACT_EVENT_PRE_COMMIT && event != XACT_EVENT_PRE_PREPARE))
		return;

	HASH_SEQ_STATUS scan;
	List *oids = NIL;
	ListCell *cell;

	hash_seq_init(&scan, indexes);
	for (Oid *oid; (oid = hash_seq_search(&scan)) != NULL;)
		oids = lappend_oid(oids, *oid);
	list_sort(oids, list_oid_cmp);

	/* The last command's rows and catalog changes must be visible. */
	CommandCounterIncrement();

	/*
	 * The server does not tell which tables ON COMMIT will drop or empty.  That
	 * is its next step and can be repeated, so it is taken first.
	 */
	if (event == XACT_EVENT_PRE_COMMIT && would_seal_temporary_index(oids))
	{
		PreCommit_on_commit_actions();
		CommandCounterIncrement();
	}
	foreach (cell, oids)
		try_to_seal(lfirst_oid(cell));
	list_free(oids);
}

void
reload_init(void)
{
	RegisterXactCallback(at_transaction_event, NULL);
}
