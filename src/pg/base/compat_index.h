/*
 * Differences between PostgreSQL 14 and 18 that only the index meets.
 */
#ifndef DETMPHF_COMPAT_INDEX_H
#define DETMPHF_COMPAT_INDEX_H

/* Did the current transaction make the relation's file? */
#if PG_VERSION_NUM >= 160000
#define relation_file_is_new(relation) \
	((relation)->rd_createSubid != InvalidSubTransactionId || \
	 (relation)->rd_firstRelfilelocatorSubid != InvalidSubTransactionId)
#else
#define relation_file_is_new(relation) \
	((relation)->rd_createSubid != InvalidSubTransactionId || \
	 (relation)->rd_firstRelfilenodeSubid != InvalidSubTransactionId)
#endif

#endif
