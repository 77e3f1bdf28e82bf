/*
 * Rebuilding an index whose expressions call a function that has changed.
 */
#ifndef DETMPHF_FUNCTION_REINDEX_H
#define DETMPHF_FUNCTION_REINDEX_H

extern void reindex_init(void);
extern void reindex_afresh(Oid index);

#endif
