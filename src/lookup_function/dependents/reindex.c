/*
 * REINDEX, without the constants that were folded from another dictionary.
 *
 * The relation cache holds an index's expressions and predicate with their
 * constants folded.  An invalidation clears them in other backends, which cannot
 * have the index open, but not in this one if the index was built in this
 * transaction.  So they are cleared here: at once, and again when a rollback to
 * a savepoint may have brought the old dictionary back.
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "lib/ilist.h"
#include "utils/inval.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "lookup_function/dependents/reindex.h"
#include "pg/base/compat.h"
#include "pg/base/role.h"

/* Lives in the index's cache entry, which is discarded once the transaction has ended. */
typedef struct Watch
{
	dlist_node node;
	Relation index;
	MemoryContextCallback unlink;
} Watch;

static dlist_head watches = DLIST_STATIC_INIT(watches);

static void
unlink_watch(void *argument)
{
	dlist_delete(&((Watch *) argument)->node);
}

static void
watch_index(Relation index)
{
	for (MemoryContextCallback *callback = index->rd_indexcxt->reset_cbs; callback != NULL;
		 callback = callback->next)
	{
		if (callback->func == unlink_watch)
			return;
	}

	Watch *watch = MemoryContextAlloc(index->rd_indexcxt, sizeof(Watch));

	*watch = (Watch){.index = index, .unlink = {.func = unlink_watch, .arg = watch}};
	dlist_push_head(&watches, &watch->node);
	MemoryContextRegisterResetCallback(index->rd_indexcxt, &watch->unlink);
}

static void
end_subtransaction(SubXactEvent event, SubTransactionId id, SubTransactionId parent, void *argument)
{
	dlist_iter iterator;

	if (event != SUBXACT_EVENT_ABORT_SUB)
		return;
	dlist_foreach (iterator, &watches)
		forget_index_expressions(dlist_container(Watch, node, iterator.cur)->index);
}

void
reindex_init(void)
{
	RegisterSubXactCallback(end_subtransaction, NULL);
}

void
reindex_forget_constants(Oid index_id)
{
	Relation index = index_open(index_id, AccessExclusiveLock);

	forget_index_expressions(index);
	watch_index(index);
	CacheInvalidateRelcache(index);
	index_close(index, NoLock);

	/* A rollback repeats only the invalidations of commands that have ended. */
	(void) GetCurrentCommandId(true);
	CommandCounterIncrement();
}

void
reindex_afresh(Oid index_id)
{
	Relation index = index_open(index_id, AccessExclusiveLock);
	char persistence = index->rd_rel->relpersistence;
	bool ready = index->rd_index->indisready;
	bool valid = index->rd_index->indisvalid;

	index_close(index, NoLock);
	reindex_forget_constants(index_id);

	/*
	 * A failed concurrent build leaves an index that is not ready, and has no
	 * entries to speak of, or one that is ready but invalid.  Writers maintain
	 * the second kind, so it is rebuilt.  If it is unique, the table may have
	 * duplicates, so it is rebuilt unchecked and stays invalid.
	 */
	if (!ready)
		return;
	rebuild_index(index_id, !valid, persistence);
	CommandCounterIncrement();

	/* An entry that was not yet new in this transaction may have been replaced. */
	index = index_open(index_id, NoLock);
	watch_index(index);
	index_close(index, NoLock);
}
