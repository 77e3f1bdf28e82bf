/*
 * Differences between PostgreSQL versions that concern the join.
 */
#ifndef DETMPHF_COMPAT_JOIN_H
#define DETMPHF_COMPAT_JOIN_H

/* Before 15, every custom scan had to be able to project. */
#if PG_VERSION_NUM < 150000
#define CUSTOMPATH_SUPPORT_PROJECTION 0
#endif

/* From 18 on, a path counts the disabled nodes in it, which earlier versions add to its cost. */
#if PG_VERSION_NUM >= 180000
#define inherit_disabled_nodes(path, child) ((path)->disabled_nodes = (child)->disabled_nodes)
#else
#define inherit_disabled_nodes(path, child) ((void) 0)
#endif

#endif
