/*
 * Building an index: scan the table, sort, cut the run into sealed pages, and
 * write the directory, the root of the pending pages and the metapage.
 */
#include "postgres.h"

#include "commands/progress.h"
#include "miscadmin.h"
#include "nodes/execnodes.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "index/amcache.h"
#include "index/page/cutter.h"
#include "index/index.h"
#include "index/build/reload.h"
#include "index/build/sorter.h"
#include "index/build/table_scan.h"
#include "index/build/bulk_write.h"
#include "pg/base/host.h"

enum
{
	PHASE_SCAN = PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE + 1,
	PHASE_SORT,
	PHASE_WRITE
};

typedef struct Build
{
	Relation index;
	MemoryContext context;
	MemoryContext row_context;
	IndexForm form;
	Sorter *sorter;
	BlockNumber max_block;
	OffsetNumber max_offset;

	Meta meta;
	BulkWriteState *writer;
	uint64 *bounds;
	Size bounds_room;
	uint64 entries_written;
} Build;

char *
detmphf_phase_name(int64 phase)
{
	switch (phase)
	{
		case PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE:
			return "initializing";
		case PHASE_SCAN:
			return "scanning table";
		case PHASE_SORT:
			return "sorting entries";
		case PHASE_WRITE:
			return "writing sealed pages";
		default:
			return NULL;
	}
}

/* The table scan's callback.  It hands the row's entry, if it has one, to the sorter. */
static void
add_row(Relation index, ItemPointer tid, Datum *values, bool *nulls, bool alive, void *state)
{
	Build *build = state;

	if (unlikely(!alive) && reload_can_leave_out(index, tid))
		return;

	MemoryContext caller = MemoryContextSwitchTo(build->row_context);
	PackedRow row;
	bool indexed = form_pack(&build->form, index, tid, values, nulls, &row);

	MemoryContextSwitchTo(caller);
	if (!build->row_context->isReset)
		MemoryContextReset(build->row_context);
	if (!indexed)
		return;
	sorter_add(build->sorter, row.word, &row.entry);
	build->meta.sealed_entries++;
	build->max_block = Max(build->max_block, row.entry.block);
	build->max_offset = Max(build->max_offset, row.entry.offset);
}

/* It has no free space, which WAL would leave out. */
static uint8 *
new_page(const Build *build)
{
	Page page = (Page) smgr_bulk_get_buf(build->writer);

	PageInit(page, BLCKSZ, 0);
	((PageHeader) page)->pd_lower = BLCKSZ;
	return (uint8 *) page;
}

static void
write_page(const Build *build, BlockNumber block, uint8 *page)
{
	CHECK_FOR_INTERRUPTS();
	smgr_bulk_write(build->writer, block, (BulkWriteBuffer) page, true);
}

/* The cutter's output.  It writes the next sealed block, and keeps its bound for the directory. */
static void
write_sealed(void *state, const uint8 *bytes, uint64 bound)
{
	Build *build = state;
	BlockNumber block = FIRST_SEALED_BLOCK + build->meta.sealed_pages;

	if (build->meta.sealed_pages == MAX_SEALED_PAGES)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" is too large", RelationGetRelationName(build->index)),
						errdetail("A detmphf index can have %u sealed pages.", build->meta.sealed_pages),
						errhint("Partition the table.")));
	if (build->meta.sealed_pages == build->bounds_room)
	{
		build->bounds_room *= 2;
		build->bounds = repalloc_huge(build->bounds, build->bounds_room * sizeof(uint64));
	}
	build->bounds[build->meta.sealed_pages++] = bound;

	uint8 *page = new_page(build);

	memcpy(page + PAGE_AT_KIND, bytes + PAGE_AT_KIND, BLCKSZ - PAGE_AT_KIND);
	page_set_checksum(page, block);
	write_page(build, block, page);
	if (build->entries_written > 0)
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, (int64) build->entries_written);
}

/* Each level's bounds replace those of the level below, leaving the top level's. */
static void
write_directory(const Build *build)
{
	const Meta *meta = &build->meta;

	for (uint32 level = 0; level + 1 < meta->levels; level++)
		for (uint32 i = 0; i < meta->level_bounds[level + 1]; i++)
		{
			const uint64 *bounds = build->bounds + (Size) i * DIRECTORY_FANOUT;
			uint32 count = meta_bounds_on_page(meta, level, i);
			uint8 *page = new_page(build);

			directory_write(page, meta->level_block[level] + i, bounds, count);
			write_page(build, meta->level_block[level] + i, page);
			build->bounds[i] = bounds[count - 1];
		}
}

/* Writes every page of the fork, from the sorted entries.  With none, the index is valid and empty. */
static void
write_index(Build *build, ForkNumber fork)
{
	Meta *meta = &build->meta;
	dm_env env;

	host_init(&env, build->context);
	meta->locator = locator_format_for(build->max_block, build->max_offset);
	build->writer = smgr_bulk_start_rel(build->index, fork);
	build->bounds_room = DIRECTORY_FANOUT;
	build->bounds = palloc(build->bounds_room * sizeof(uint64));

	Cutter *cutter = cutter_create(&env, meta->locator, write_sealed, build);
	uint64 word;
	Entry entry;

	for (; sorter_next(build->sorter, &word, &entry); build->entries_written++)
		cutter_add(cutter, word, &entry);
	cutter_finish(cutter);
	meta_derive(meta);
	write_directory(build);

	uint8 *page = new_page(build);
	PendingPage root;

	pending_create(page, meta->root_block, PAGE_NODE, &(PendingLinks){0}, &root);
	set_free_space((Page) page, &root);
	write_page(build, meta->root_block, page);

	page = new_page(build);
	meta_write(page, meta, build->bounds);
	write_page(build, META_BLOCK, page);
	smgr_bulk_finish(build->writer);
}

/* Switches to the build's memory context, and returns the caller's. */
static MemoryContext
begin_build(Build *build, Relation index)
{
	bool store_keys = option_store_keys(index);

	form_check_collations(index);
	*build = (Build){.index = index};
	form_init(&build->form, index, store_keys);
	build->meta.store_keys = store_keys;
	build->meta.columns = (uint8) IndexRelationGetNumberOfAttributes(index);
	build->meta.key_columns = (uint8) IndexRelationGetNumberOfKeyAttributes(index);
	build->context = AllocSetContextCreate(CurrentMemoryContext, "detmphf build", ALLOCSET_DEFAULT_SIZES);
	build->row_context = AllocSetContextCreate(build->context, "detmphf build row", ALLOCSET_DEFAULT_SIZES);

	MemoryContext caller = MemoryContextSwitchTo(build->context);

	build->sorter = sorter_create(maintenance_work_mem, !store_keys);
	return caller;
}

/* Frees all that the build made, and switches back to the caller's context. */
static void
end_build(Build *build, MemoryContext caller)
{
	sorter_reset(build->sorter);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(build->context);
	/* TRUNCATE can rebuild in the same file, and need not send an invalidation. */
	amcache_forget(build->index);
}

IndexBuildResult *
detmphf_build_index(Relation heap, Relation index, IndexInfo *info)
{
	if (RelationGetNumberOfBlocks(index) != 0)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));

	IndexBuildResult *result = palloc(sizeof(IndexBuildResult));
	Build build;
	MemoryContext caller = begin_build(&build, index);

	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, PHASE_SCAN);
	result->heap_tuples = scan_table_for_build(heap, index, info, add_row, &build);
	result->index_tuples = (double) build.meta.sealed_entries;

	const int fields[] = {PROGRESS_CREATEIDX_SUBPHASE, PROGRESS_CREATEIDX_TUPLES_TOTAL,
						  PROGRESS_SCAN_BLOCKS_TOTAL, PROGRESS_SCAN_BLOCKS_DONE};
	const int64 values[] = {PHASE_SORT, (int64) build.meta.sealed_entries, 0, 0};

	pgstat_progress_update_multi_param(lengthof(fields), fields, values);
	sorter_sort(build.sorter);

	pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, PHASE_WRITE);
	write_index(&build, MAIN_FORKNUM);
	end_build(&build, caller);
	return result;
}

/* Writes the init fork of an unlogged index. */
void
detmphf_build_empty(Relation index)
{
	Build build;
	MemoryContext caller = begin_build(&build, index);

	write_index(&build, INIT_FORKNUM);
	end_build(&build, caller);
}
