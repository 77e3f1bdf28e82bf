/*
 * The differences between PostgreSQL 14 and 18.  Include it after postgres.h.
 */
#ifndef DETMPHF_COMPAT_H
#define DETMPHF_COMPAT_H

#if PG_VERSION_NUM < 140000
#error "detmphf needs PostgreSQL 14 or later"
#endif

/* The varlena macros left postgres.h in 16. */
#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#if PG_VERSION_NUM < 150000
#define MarkGUCPrefixReserved(prefix) EmitWarningsOnPlaceholders(prefix)
#endif

/* What names a relation's file. */
#if PG_VERSION_NUM >= 160000
#define relation_file(relation) ((relation)->rd_locator)
#else
#define relation_file(relation) ((relation)->rd_node)
#endif

#define HAVE_BULK_WRITE (PG_VERSION_NUM >= 170000)

/* The layout of a generic WAL record is private to the server, but fixed within a major version. */
#define GENERIC_WAL_FORMAT_IS_KNOWN (PG_VERSION_NUM < 190000)

/* old_snapshot_threshold was removed in 17. */
#if PG_VERSION_NUM >= 170000
#define test_for_old_snapshot(snapshot, relation, page) ((void) 0)
#else
#define test_for_old_snapshot(snapshot, relation, page) TestForOldSnapshot(snapshot, relation, page)
#endif

#if PG_VERSION_NUM >= 180000
#define vacuum_delay() vacuum_delay_point(false)
#define count_index_search(scan) ((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define vacuum_delay() vacuum_delay_point()
#define count_index_search(scan) ((void) 0)
#endif

#endif
