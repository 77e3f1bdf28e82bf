/*
 * The detmphf index access method: its options and its callbacks.
 *
 * docs/internals/index-design.md explains how the parts work together.
 */
#ifndef DETMPHF_INDEX_INDEX_H
#define DETMPHF_INDEX_INDEX_H

#include "access/amapi.h"
#include "utils/rel.h"

#define DETMPHF_EQUAL_STRATEGY 1

/* Called once, when the library is loaded. */
extern void index_init(void);

/* options.c.  store_keys is what the next build does; the metapage says what the last did. */
extern void options_init(void);
extern bytea *detmphf_options(Datum reloptions, bool validate);
extern bool options_store_keys(const bytea *options);
extern bool option_store_keys(Relation index);
extern bool option_read_only(Relation index);

/* handler.c */
extern bool is_detmphf_method(Oid method);
extern bool is_detmphf_index(Relation relation);

/* ddl.c */
extern void ddl_checks_init(void);

/* build.c */
extern IndexBuildResult *detmphf_build_index(Relation heap, Relation index, struct IndexInfo *info);
extern void detmphf_build_empty(Relation index);
extern char *detmphf_phase_name(int64 phase);

/* insert.c */
extern bool detmphf_insert(Relation index, Datum *values, bool *nulls, ItemPointer tid, Relation heap,
						   IndexUniqueCheck check, bool unchanged, struct IndexInfo *info);

/* scan.c */
extern IndexScanDesc detmphf_begin_scan(Relation index, int key_count, int order_count);
extern void detmphf_rescan(IndexScanDesc descriptor, ScanKey keys, int key_count, ScanKey orders,
						   int order_count);
extern bool detmphf_get_tuple(IndexScanDesc descriptor, ScanDirection direction);
extern int64 detmphf_get_bitmap(IndexScanDesc descriptor, TIDBitmap *bitmap);
extern void detmphf_end_scan(IndexScanDesc descriptor);

/* vacuum.c */
extern IndexBulkDeleteResult *detmphf_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
												  IndexBulkDeleteCallback callback, void *callback_state);
extern IndexBulkDeleteResult *detmphf_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats);

/* plan.c */
extern bool detmphf_can_return(Relation index, int column);
extern void detmphf_cost_estimate(struct PlannerInfo *root, struct IndexPath *path, double loop_count,
								  Cost *startup_cost, Cost *total_cost, Selectivity *selectivity,
								  double *correlation, double *pages);

/* validate.c */
extern bool detmphf_validate(Oid opclass);

#endif
