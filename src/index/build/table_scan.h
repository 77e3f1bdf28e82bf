/*
 * Reading a table for a build.
 */
#ifndef DETMPHF_INDEX_TABLE_SCAN_H
#define DETMPHF_INDEX_TABLE_SCAN_H

#include "access/tableam.h"

/* Gives the same rows and count as table_index_build_scan, in some order, and reports its progress. */
extern double scan_table_for_build(Relation heap, Relation index, struct IndexInfo *info,
								   IndexBuildCallback callback, void *state);

#endif
