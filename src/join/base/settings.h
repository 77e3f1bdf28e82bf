/*
 * The settings of the join.
 */
#ifndef DETMPHF_JOIN_SETTINGS_H
#define DETMPHF_JOIN_SETTINGS_H

#define LOAD_WHEN_IT_PAYS (-1)

extern bool join_enabled;

/* After how many outer rows a join loads its inner side, or LOAD_WHEN_IT_PAYS. */
extern int join_load_after;

extern void join_define_settings(void);

#endif
