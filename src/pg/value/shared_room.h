/*
 * Which shared copies must go, and whether a new one fits.  Removing a copy is
 * always safe: who has it mapped keeps it, and who needs it writes it again.
 */
#ifndef DETMPHF_SHARED_ROOM_H
#define DETMPHF_SHARED_ROOM_H

#include "pg/value/shared_directory.h"

/* Whether a TOAST table no longer holds the value of this version. */
typedef bool (*SharedVersionIsGone)(Oid toast_table, const char *version);

/*
 * Removes the copies of dropped databases, and of this one's dropped functions
 * and tables.  Unless is_gone is NULL, it is asked about the other copies from
 * the newcomer's table.
 */
extern void shared_room_remove_dead(const SharedName *newcomer, SharedVersionIsGone is_gone);

/* Removes the least recently used copies, until the rest fit the setting and the disk. */
extern void shared_room_trim(void);

/* The same, but it costs one system call while the disk has plenty of room. */
extern void shared_room_give_way(void);

/*
 * Trims, for a copy whose partial file the caller holds.  False if it cannot
 * fit beside the other partial files, or would leave the disk nearly full.
 */
extern bool shared_room_make(const SharedName *newcomer);

#endif
