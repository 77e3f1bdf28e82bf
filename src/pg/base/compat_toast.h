/*
 * The differences between PostgreSQL 14 and 18 in reading a TOAST table.
 */
#ifndef DETMPHF_COMPAT_TOAST_H
#define DETMPHF_COMPAT_TOAST_H

#if PG_VERSION_NUM >= 160000
#define relation_file_number(relation) ((relation)->rd_locator.relNumber)
#else
#define relation_file_number(relation) ((relation)->rd_node.relNode)
#endif

/* Until 18 the caller gave the room for the snapshot. */
#if PG_VERSION_NUM >= 180000
#define toast_snapshot(room) ((void) (room), get_toast_snapshot())
#else
#define toast_snapshot(room) (init_toast_snapshot(room), (room))
#endif

#endif
