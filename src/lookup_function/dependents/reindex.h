/*
 * Rebuilding an index whose expressions call a function that has changed.
 */
#ifndef DETMPHF_FUNCTION_REINDEX_H
#define DETMPHF_FUNCTION_REINDEX_H

extern void reindex_init(void);

/* Rebuilds the index, unless it is neither read nor written.  The table must be locked against readers. */
extern void reindex_afresh(Oid index);

/* For an index without entries: makes every backend fold its expressions again.  It needs the same lock. */
extern void reindex_forget_constants(Oid index);

#endif
